#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string>

#include "proto/tag.hpp"
#include "tests/deploy/simulated_fleet.hpp"

namespace dempc::test {
namespace {

constexpr double within = 1e-6;

/// Points in the plane with nonlinear drag, a bumpy cost that is no sum of pairs, and a gap to keep.
struct Swarm {
  static constexpr double gap = 0.4;
  static constexpr double push = 0.5;

  explicit Swarm(std::uint64_t seed, const std::string& method) {
    model::Random random{seed};
    drag = random.uniform(0, 0.2);
    const std::array<const char*, 4> shapes = {"chain: dot", "ring: dot", "all: dot",
                                               "grid: dot, columns: 2"};
    const std::size_t count = 3 + random.below(3);
    const char* shape = shapes.at(random.below(shapes.size()));
    const double ripple = random.uniform(1, 5);
    const std::size_t horizon = 2 + random.below(3);
    const char* sync = random.below(2) == 0 ? "barrier" : "neighbours";
    const char* directed = random.below(2) == 0 ? "true" : "false";
    scenario =
        model::parse_scenario(fmt::format(R"(
format: 1
seed: {}
sample_time: 1
horizon: {}
steps: 3
negotiation: {{method: {}, sync: {}, iterations: 3, offers: 8}}
models:
  dot:
    states: {{x: {{min: -2, max: 2}}, y: {{}}}}
    inputs: {{a: {{min: -0.5, max: 0.5}}, b: {{min: -0.5, max: 0.5}}}}
    next: {{x: x + a - {} * sin(x), y: y + b}}
    cost: x^2 + y^2 + 0.3 * cos({} * (x - mean(j.y for j in near))) + 0.1 * (a^2 + b^2)
    constraints:
      - x^2 + y^2 <= 4
      - (x - j.x)^2 + (y - j.y)^2 >= 0.16 for j in all
agents:
  dot: {{model: dot, count: {}, initial: {{x: cos(i), y: sin(i)}}}}
links:
  near: {{{}, directed: {}}}
  all: {{all: dot}}
)",
                                          seed, horizon, method, sync, drag, ripple, count, shape, directed));
  }

  void expect_feasible(const model::Plan& plan) const {
    for (std::size_t k = 0; k <= plan.horizon(); ++k) {
      const std::size_t next = std::min(k + 1, plan.horizon());
      EXPECT_NEAR(plan(0, next), plan(0, k) + plan(2, k) - (drag * std::sin(plan(0, k))), within);
      EXPECT_NEAR(plan(1, next), plan(1, k) + plan(3, k), within);
      EXPECT_LE(std::max(std::abs(plan(2, k)), std::abs(plan(3, k))), push + within);
      EXPECT_LE(std::hypot(plan(0, k), plan(1, k)), 2 + within);
    }
  }

  [[nodiscard]] bool apart(const double* a, const double* b) const {
    const std::size_t stages = scenario.horizon + 1;
    for (std::size_t k = 0; k < stages; ++k) {
      if (std::pow(a[k] - b[k], 2) + std::pow(a[stages + k] - b[stages + k], 2) < (gap * gap) - within) {
        return false;
      }
    }
    return true;
  }

  double drag = 0;
  model::Scenario scenario;
};

class Negotiation : public testing::TestWithParam<const char*> {};

TEST_P(Negotiation, EveryCommittedPlanIsFeasible) {
  int commits = 0;
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    SCOPED_TRACE(seed);
    const Swarm swarm(seed, GetParam());
    SimulatedFleet fleet(swarm.scenario, {}, seed);
    fleet.on_commit = [&](model::AgentId id, std::uint64_t step) {
      if (const auto plan = fleet.plan_of(id, step)) {
        swarm.expect_feasible(*plan);
        ++commits;
      }
    };
    fleet.run(1000);
    EXPECT_EQ(fleet.traces.back().steps.size(), swarm.scenario.steps);
  }
  EXPECT_GT(commits, 100);
}

/// For each round, each plan that an agent might follow in it or after it, with that agent: what it had
/// committed before, and what it commits there.
std::map<proto::Tag, std::vector<std::pair<model::AgentId, const double*>>> possible_plans(
    const SimulatedFleet& fleet) {
  std::map<proto::Tag, std::vector<std::pair<model::AgentId, const double*>>> plans;
  for (model::AgentId id = 0; id < fleet.traces.size(); ++id) {
    const double* before = nullptr;
    for (const pb::Message& message : fleet.traces[id].published) {
      if (!message.has_commit()) {
        continue;
      }
      const proto::Tag round = proto::read_tag(message.tag()).at(0);
      if (round.phase != pb::PHASE_OPENING) {
        plans[round].emplace_back(id, before);
        plans[round].emplace_back(id, message.commit().plan().data());
      }
      before = message.commit().plan().data();
    }
  }
  return plans;
}

TEST_P(Negotiation, NoMixOfOldAndNewPlansBreaksAConstraint) {
  int pairs = 0;
  for (std::uint64_t seed = 11; seed <= 20; ++seed) {
    const Swarm swarm(seed, GetParam());
    SimulatedFleet fleet(swarm.scenario, {}, seed);
    fleet.run(1000);
    for (const auto& [round, plans] : possible_plans(fleet)) {
      for (const auto& [one, plan] : plans) {
        for (const auto& [other, other_plan] : plans) {
          if (one < other) {
            EXPECT_TRUE(swarm.apart(plan, other_plan)) << "seed " << seed << ", step " << round.step;
            ++pairs;
          }
        }
      }
    }
  }
  EXPECT_GT(pairs, 1000);
}

INSTANTIATE_TEST_SUITE_P(Methods, Negotiation, testing::Values("hierarchy", "coalition", "joint"));

TEST(Coalitions, NoIterationRaisesTheTotalCost) {
  int falls = 0;
  for (std::uint64_t seed = 21; seed <= 35; ++seed) {
    const Swarm swarm(seed, "coalition");
    SimulatedFleet fleet(swarm.scenario, {}, seed);
    fleet.run(1000);
    std::map<proto::Tag, double> change;
    for (const auto& trace : fleet.traces) {
      for (std::size_t i = 1; i < trace.decisions.size(); ++i) {
        const pb::Decision& decision = trace.decisions[i];
        EXPECT_LE(decision.outcome(), pb::Decision::ACCEPTED);
        if (decision.tag().iteration() > 1) {
          change[proto::read_tag(decision.tag())] += decision.cost() - trace.decisions[i - 1].cost();
        }
      }
    }
    for (const auto& [iteration, amount] : change) {
      EXPECT_LE(amount, 1e-12) << "seed " << seed << ", step " << iteration.step;
      falls += static_cast<int>(amount < -1e-3);
    }
  }
  EXPECT_GT(falls, 30);
}

}  // namespace
}  // namespace dempc::test
