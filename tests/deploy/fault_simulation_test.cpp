#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <string>

#include "tests/deploy/simulated_fleet.hpp"

namespace dempc::test {
namespace {

constexpr double least_gap = 0.5;
constexpr double top_speed = 0.2;
constexpr double slack = 1e-6;

// Carts on one rail chase targets that swing through each other, so they are always pressing on a constraint.
constexpr const char* carts = R"(
format: 1
sample_time: 1
horizon: 3
steps: 0
parameters: {N: 3}
negotiation: {iterations: 2, offers: 6}
solver: {starts: 1}
models:
  cart:
    parameters: {turn: 0}
    states: {x: {min: -2, max: 2}}
    inputs: {u: {min: -0.2, max: 0.2}}
    next: {x: x + u}
    cost: (x - 1.5 * sin(0.5 * t + turn))^2 + 0.1 * u^2
    constraints: ["j.x - x <= -0.5 for j in behind"]
agents:
  cart: {model: cart, count: N, parameters: {turn: 2.5 * i}, initial: {x: 0.6 * i - 1.5}}
links:
  behind: {chain: cart, directed: true}
)";

model::Scenario cart_scenario(model::Random& random) {
  const auto one_of = [&](const char* a, const char* b) { return random.below(2) == 0 ? a : b; };
  return model::parse_scenario(
      carts, "carts.yaml",
      {fmt::format("seed={}", random.below(1000)), fmt::format("parameters.N={}", 2 + random.below(3)),
       one_of("negotiation.method=hierarchy", "negotiation.method=coalition"),
       one_of("negotiation.sync=barrier", "negotiation.sync=neighbours"),
       one_of("negotiation.early_stop=true", "negotiation.early_stop=false"),
       one_of("realtime=true", "realtime=false")});
}

Faults random_faults(model::Random& random) {
  const auto maybe = [&](double most) { return random.below(3) == 0 ? 0 : random.uniform(0, most); };
  return {.loss = maybe(0.1),
          .duplication = maybe(0.1),
          .delay = maybe(0.1),
          .crash = maybe(0.004),
          .coordinator_crash = maybe(0.03),
          .partition = maybe(0.12),
          .slow_solver = maybe(0.01),
          .until = 80};
}

/// At every commit, not only in the closed loop: the plan is clear of those that the neighbours are bound to.
void check_commit(const SimulatedFleet& fleet, model::AgentId id, std::uint64_t step) {
  for (model::AgentId back = std::max<model::AgentId>(id, 1) - 1;
       back <= id && back + 1 < fleet.histories.size(); ++back) {
    const auto rear = fleet.plan_of(back, step);
    const auto front = fleet.plan_of(back + 1, step);
    // A neighbour that is further on has applied its inputs for this step already, whatever it plans.
    for (std::size_t stage = 0; rear && front && stage <= rear->horizon(); ++stage) {
      ASSERT_GE((*front)(0, stage) - (*rear)(0, stage), least_gap - slack) << "plans of step " << step;
    }
  }
}

void check_closed_loop(const SimulatedFleet& fleet) {
  for (std::size_t id = 0; id < fleet.histories.size(); ++id) {
    const std::vector<pb::Step>& steps = fleet.histories[id].steps;
    for (std::size_t k = 0; k < steps.size(); ++k) {
      ASSERT_EQ(steps[k].step(), k) << "cart " << id << " skipped or repeated a step";
      ASSERT_LE(std::abs(steps[k].input(0)), top_speed);
      ASSERT_LE(std::abs(steps[k].state(0)), 2 + slack);
      if (k > 0) {
        ASSERT_NEAR(steps[k].state(0), steps[k - 1].state(0) + steps[k - 1].input(0), 1e-12);
      }
      if (id > 0 && k < fleet.histories[id - 1].steps.size()) {
        ASSERT_GE(steps[k].state(0) - fleet.histories[id - 1].steps[k].state(0), least_gap - slack)
            << "step " << k;
      }
    }
  }
}

struct Tally {
  int crashes = 0;
  int moves = 0;
};

void check_schedule(std::uint64_t seed, Tally& tally) {
  SCOPED_TRACE(fmt::format("schedule {}", seed));
  model::Random random{seed};
  const model::Scenario scenario = cart_scenario(random);
  const Faults faults = random_faults(random);
  SimulatedFleet fleet(scenario, faults, seed);
  fleet.on_commit = [&](model::AgentId id, std::uint64_t step) { check_commit(fleet, id, step); };
  ASSERT_TRUE(fleet.run_until_healed()) << fleet.last_steps();
  check_closed_loop(fleet);
  if (scenario.realtime) {
    for (const auto& history : fleet.histories) {
      EXPECT_GE(history.steps.size(),
                static_cast<std::size_t>(fleet.now() / SimulatedFleet::ticks_per_sample));
    }
  }
  tally.crashes += fleet.crashes;
  tally.moves += fleet.commits_with_a_peer_missing();
}

TEST(FaultSimulation, EveryScheduleIsSafeAndHeals) {
  const std::uint64_t schedules = schedules_to_run();
  Tally tally;
  for (std::uint64_t seed = 1; seed <= schedules && !HasFailure(); ++seed) {
    check_schedule(seed, tally);
  }
  fmt::print("{} schedules, {} crashes, {} commits in steps with a peer missing\n", schedules, tally.crashes,
             tally.moves);
  EXPECT_GT(tally.crashes, 0);
  EXPECT_GT(tally.moves, 0);
}

TEST(FaultSimulation, PartsOfAFleetThatWentOnAtTheirOwnPaceMeetAgain) {
  Tally tally;
  check_schedule(6963, tally);  // one end of the chain gains hundreds of steps while its only peer is cut off
  EXPECT_GT(tally.moves, 0);
}

TEST(FaultSimulation, ALateMessageGivesARestartedAgentNoRightOfWay) {
  Tally tally;
  check_schedule(7625, tally);
  EXPECT_GT(tally.crashes, 0);
}

TEST(FaultSimulation, TheOrderOfArrivalChangesNothing) {
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    model::Random random{seed};
    model::Scenario scenario = cart_scenario(random);
    scenario.realtime = false;
    scenario.steps = 12;
    SimulatedFleet one(scenario, {}, 1);
    SimulatedFleet other(scenario, {}, 2);
    one.run(1000);
    other.run(1000);
    for (std::size_t id = 0; id < scenario.agents.size(); ++id) {
      ASSERT_EQ(one.histories[id].steps.size(), scenario.steps);
      for (std::size_t k = 0; k < scenario.steps; ++k) {
        const pb::Step& step = one.histories[id].steps[k];
        EXPECT_EQ(step.input(0), other.histories[id].steps.at(k).input(0)) << "seed " << seed;
        EXPECT_TRUE(step.missing().empty() && !step.coasted()) << "seed " << seed;
      }
    }
  }
}

}  // namespace
}  // namespace dempc::test
