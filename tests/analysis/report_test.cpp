#include <algorithm>

#include "analysis/report/incidents.hpp"
#include "analysis/report/progress.hpp"
#include "tests/record/scratch_run.hpp"

namespace dempc::analysis {
namespace {

struct Stretch {
  std::size_t first = 0;
  std::size_t count = 1;

  void absorb(const Stretch& later) { count += later.count; }
};

TEST(Thinned, CoversEverySampleOnceAndKeepsTheStartWhole) {
  for (const std::size_t length : {1, 39, 40, 41, 1000, 100'000}) {
    Thinned<Stretch> thinned(40);
    for (std::size_t first = 0; first < length; ++first) {
      thinned.add({.first = first});
    }
    std::size_t covered = 0;
    for (const Stretch& stretch : thinned.samples()) {
      EXPECT_EQ(stretch.first, covered);
      EXPECT_LE(stretch.count, stretch.first < 10 ? 1 : 1 + (length / 10));
      covered += stretch.count;
    }
    EXPECT_EQ(covered, length);
    EXPECT_LE(thinned.samples().size(), 40U);
    EXPECT_EQ(thinned.whole(), length <= 40);
  }
}

class Report : public record::ScratchRun {
 protected:
  /// A step in which each agent decides the listed costs, one for each iteration. A negative one is a
  /// conflict.
  static record::FleetStep step_with(const std::vector<std::vector<double>>& costs) {
    record::FleetStep step(costs.size());
    for (std::size_t agent = 0; agent < costs.size(); ++agent) {
      step[agent].record.add_stationary(0);
      for (const double cost : costs[agent]) {
        pb::Decision& decision = step[agent].decisions.emplace_back();
        decision.mutable_tag()->set_phase(pb::PHASE_STATIONARY);
        decision.mutable_tag()->set_iteration(static_cast<std::uint32_t>(step[agent].decisions.size()));
        decision.set_cost(std::abs(cost));
        decision.set_outcome(cost < 0 ? pb::Decision::CONFLICT : pb::Decision::KEPT);
      }
    }
    return step;
  }
};

TEST_F(Report, ARestingAgentsCostIsCarriedForward) {
  Progress progress(scenario, 100);
  progress.add(step_with({{9, 5, 1}, {20}}), 0);
  progress.add(step_with({{}, {10}}), 1);
  std::vector<double> totals;
  for (const IterationSample& sample : progress.iterations().samples()) {
    totals.push_back(sample.stationary_cost);
  }
  EXPECT_EQ(totals, (std::vector<double>{29, 25, 21, 11}));
}

TEST_F(Report, TheCostHasSettledOnceItStaysWithinOnePercent) {
  Progress progress(scenario, 4);
  progress.add(step_with({{300, -100, 98, 100.9, 99.5}, {0}}), 0);
  EXPECT_FALSE(progress.settled_from(pb::PHASE_STATIONARY, 0.01) || progress.conflict_free_from());
  progress.add(step_with({{100}, {0}}), 1);
  EXPECT_EQ(progress.settled_from(pb::PHASE_STATIONARY, 0.01), 4U);
  EXPECT_EQ(progress.conflict_free_from(), 3U);
}

TEST_F(Report, ConsecutiveStepsMakeOneIncident) {
  Incidents incidents;
  for (std::uint64_t number = 0; number < 9; ++number) {
    record::FleetStep step(2);
    if (number == 2 || number == 3 || number == 7) {
      step[0].record.add_missing(-1);
    }
    if (number == 3) {
      step[1].record.add_missing(-1);
    }
    incidents.add(step, number);
  }
  ASSERT_EQ(incidents.listed().size(), 2U);
  const Incident& first = incidents.listed().front();
  EXPECT_EQ(std::tuple(first.kind, first.process, first.first_step, first.last_step, first.amount),
            std::tuple("missing", -1, 2U, 3U, 2));
  EXPECT_EQ(incidents.listed().back().first_step, 7U);
}

}  // namespace
}  // namespace dempc::analysis
