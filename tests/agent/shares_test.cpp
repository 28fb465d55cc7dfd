#include "agent/safety/shares.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <numeric>

#include "model/random.hpp"
#include "model/totals.hpp"
#include "proto/topologies.hpp"
#include "record/revisions.hpp"

namespace dempc::agent {
namespace {

constexpr const char* loads_under_a_limit = R"(
format: 1
sample_time: 1
horizon: 2
parameters: {N: 3, limit: 6}
steps: 0
models:
  load: {inputs: {u: {}}, cost: u^2}
agents:
  load: {model: load, count: N}
totals:
  all: {sum: u, over: load, max: limit * (1 + 0.5 * sin(t))}
)";

class SharesTest : public testing::Test {
 protected:
  SharesTest() {
    for (model::AgentId id = 0; id < 3; ++id) {
      held.emplace_back(history, history.first(), id, history.first().topology.get());
    }
  }

  static double upper(const Shares& shares, double time = 0) {
    return shares.ends(std::array{time, time + 1, time + 2}).front();
  }
  static double limit_in(const model::Scenario& scenario, double time) {
    return model::evaluate_total(scenario, scenario.totals[0], time).max;
  }
  /// The same offset at every stage.
  Shares moved(model::AgentId id, double offset, bool is_complete, const model::Topology& topology) {
    model::Plan offsets(2, 2);
    std::fill_n(&offsets(0, 0), 3, offset);
    return held[id].with_offsets(offsets, {is_complete}, topology, times);
  }
  const model::Scenario& offer(const std::vector<std::string>& overrides) {
    const model::Scenario changed = model::changed_scenario(history.first(), "update.yaml", overrides);
    history.offer(record::next_revision(history, record::files_of(changed), "update.yaml"));
    return history.newest();
  }

  model::History history{model::parse_scenario(loads_under_a_limit)};
  model::LocalModels models{history.first()};
  std::array<double, 3> times{0, 1, 2};
  std::vector<Shares> held;
};

TEST_F(SharesTest, StartAsAnEqualSplitThatFollowsTheLimit) {
  EXPECT_NEAR(upper(held[0]), 2, 1e-12);
  EXPECT_NEAR(upper(held[0], 7), 2 + std::sin(7), 1e-12);
  EXPECT_EQ(held[0].ends(times)[3], -model::no_limit);
  EXPECT_EQ(upper(Shares(history, history.first(), 0, nullptr)), 0) << "a newcomer has none";
}

TEST_F(SharesTest, AnyMixOfAnAgreementThatIsBrokenOffKeepsTheLimit) {
  model::Random random{1};
  int narrowed = 0;
  for (int agreement = 0; agreement < 200; ++agreement) {
    const double first = random.uniform(-2, 2);
    const double second = random.uniform(-2, 2);
    const std::array offsets{first, second, -first - second};
    const bool commits = random.below(2) == 0;
    for (model::AgentId id = 0; id < held.size(); ++id) {
      const Shares next = moved(id, offsets.at(id), true, *history.first().topology);
      if (commits || random.below(2) == 0) {  // all have prepared before any commits
        held[id].narrow(next);
      }
      if (commits && random.below(2) == 0) {
        held[id] = next;
      }
    }
    const double time = random.uniform(0, 100);
    const double sum = upper(held[0], time) + upper(held[1], time) + upper(held[2], time);
    ASSERT_LE(sum, limit_in(history.first(), time) + 1e-9);
    narrowed += static_cast<int>(sum < limit_in(history.first(), time) - 0.1);
  }
  EXPECT_GT(narrowed, 50);
}

TEST_F(SharesTest, AGroupWithoutAMemberLeavesItsShareAloneForEver) {
  // The third has left the topology, so an equal split is now half of the limit.
  const auto two = proto::topology_of(offer({"parameters.N=3"}), models, {0, 1});
  const double budget = held[0].offsets(*two, times)(0, 0) + held[1].offsets(*two, times)(0, 0);
  EXPECT_NEAR(budget, -2, 1e-12);
  model::Plan gives = held[0].offsets(*two, times);
  model::Plan takes = held[1].offsets(*two, times);
  for (std::size_t stage = 0; stage < times.size(); ++stage) {
    gives(0, stage) -= 0.7;
    takes(0, stage) += 0.7;
  }
  const Shares smaller = held[0].with_offsets(gives, {false}, *two, times);
  const Shares larger = held[1].with_offsets(takes, {false}, *two, times);
  EXPECT_NEAR(upper(larger), 2.7, 1e-12);
  for (const double time : {0.0, 11.0, 500.0}) {
    EXPECT_NEAR(upper(smaller, time) + upper(larger, time) + upper(held[2], time),
                limit_in(history.first(), time), 1e-9);
  }
}

TEST_F(SharesTest, ThoseThatStayBearAllOfALoweredLimitBesideARemovedAgent) {
  const model::Scenario& lowered = offer({"parameters.N=2", "parameters.limit=3"});
  const auto topology = proto::topology_of(lowered, models, {0, 1}, {.shares = {1}, .held = {}});
  for (const double time : {0.0, 11.0, 500.0}) {
    EXPECT_NEAR(upper(held[0].revised(*topology), time) + upper(held[1].revised(*topology), time) +
                    upper(held[2], time),
                limit_in(lowered, time), 1e-9);
  }
}

TEST_F(SharesTest, APreparedAgentKeepsToBothRevisionsAlsoAfterARestart) {
  const model::Scenario& update = offer({"totals.all.max=6"});
  held[0].narrow(held[0].revised(*update.topology));
  pb::Checkpoint checkpoint;
  held[0].write(checkpoint);
  Shares restarted(history, history.first(), 0, nullptr);
  restarted.read(checkpoint);
  EXPECT_NEAR(upper(restarted, 1), 2, 1e-12);
  EXPECT_NEAR(upper(restarted, 4), 2 + std::sin(4), 1e-12);

  checkpoint.mutable_allotments(1)->set_edition(9);
  held[1].read(checkpoint);
  EXPECT_NEAR(upper(held[1], 1), 2 + std::sin(1), 1e-12) << "a checkpoint that does not fit changes nothing";
}

TEST_F(SharesTest, ACheckpointOfTheReleaseIsRead) {
  pb::Checkpoint checkpoint;
  for (const double offset : {0.25, 0.5, 0.75, 0.0, 0.0, 0.0}) {
    checkpoint.add_shares(offset);
  }
  checkpoint.add_members(2);
  held[0].read(checkpoint);
  EXPECT_NEAR(upper(held[0]), 3.25, 1e-12);
  held[0].shift();
  EXPECT_NEAR(upper(held[0]), 3.5, 1e-12);
}

}  // namespace
}  // namespace dempc::agent
