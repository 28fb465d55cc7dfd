#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <string>

#include "tests/deploy/simulated_fleet.hpp"

namespace dempc::test {
namespace {

// Rovers chase targets that swing through the middle, so they meet, press on their gap and part. Their homes
// lie beyond the targets' reach, but a rover that is cut off may stand near one for long.
constexpr const char* rovers = R"(
format: 1
sample_time: 1
horizon: 3
steps: 0
parameters: {N: 3, swing: 1.3}
negotiation: {iterations: 2, offers: 4}
solver: {starts: 1}
models:
  rover:
    parameters: {turn: 0}
    states: {x: {}, y: {}}
    inputs: {u: {min: -0.3, max: 0.3}, v: {min: -0.3, max: 0.3}}
    next: {x: x + u, y: y + v}
    let: {out: swing * cos(0.3 * t)}
    cost: (x - out * cos(turn))^2 + (y - out * sin(turn))^2 + 0.1 * (u^2 + v^2)
    constraints: ["(x - j.x)^2 + (y - j.y)^2 >= 0.25 for j in near"]
    position: [x, y]
agents:
  rover:
    model: rover
    count: N
    parameters: {turn: 1.2 * i}
    initial: {x: 1.5 * cos(1.2 * i), y: 1.5 * sin(1.2 * i)}
links:
  near: {all: rover, within: 1.5}
)";

// Each load wants more than its part of the limit, and can always draw nothing.
constexpr const char* lodgers = R"(
format: 1
sample_time: 1
horizon: 3
steps: 0
terminal: free
parameters: {N: 3, limit: 1.2}
solver: {starts: 1}
models:
  load:
    parameters: {turn: 0}
    states: {x: {}}
    inputs: {u: {min: 0, max: 5}}
    next: {x: 0.5 * x + u}
    cost: (u - 1.5 - sin(0.9 * t + turn))^2 + 0.1 * x^2
agents:
  load: {model: load, count: N, parameters: {turn: 2.5 * i}}
totals:
  all: {sum: u, over: load, max: limit}
)";

/// Shows that the schedules reach the cases that matter.
struct Changes {
  int entries = 0;
  int exits = 0;
  int updates = 0;
  int crashes = 0;
  int tight = 0;  ///< samples at the gap or the limit
};

/// Null outside the fleet. One that an update has removed goes on until it hears of that, which no fleet can
/// help.
const pb::Step* step_inside(const SimulatedFleet& fleet, std::size_t id, std::uint64_t step) {
  const model::Scenario& revision = fleet.run_history().at(step);
  return id < revision.agents.size() && revision.agents[id].leaves == 0 ? nullptr
                                                                        : fleet.histories[id].at(step);
}

struct Schedule {
  explicit Schedule(std::uint64_t number) : seed(number), random{number} {}

  const char* one_of(const char* a, const char* b) { return random.below(2) == 0 ? a : b; }
  double maybe(double most) { return random.below(3) == 0 ? 0 : random.uniform(0, most); }

  /// The second agent may join late, and the third leave.
  std::vector<std::string> settings(const std::string& group) {
    std::vector<std::string> chosen{fmt::format("seed={}", random.below(1000)),
                                    fmt::format("parameters.N={}", count),
                                    one_of("negotiation.sync=barrier", "negotiation.sync=neighbours"),
                                    one_of("realtime=true", "realtime=false")};
    if (random.below(2) == 0) {
      chosen.push_back(fmt::format("agents.{}.joins=if_else(i == 2, {}, 0)", group, 1 + random.below(10)));
    }
    if (random.below(2) == 0) {
      chosen.push_back(fmt::format("agents.{}.leaves=if_else(i == 3, {}, 1e6)", group, 1 + random.below(10)));
    }
    return chosen;
  }

  /// `scale` is below 1 where a step has many messages.
  Faults faults(double scale) {
    return {.loss = maybe(0.1 * scale),
            .duplication = maybe(0.1),
            .delay = maybe(0.1 * scale),
            .crash = maybe(0.004 * scale),
            .coordinator_crash = maybe(0.03),
            .partition = maybe(0.12),
            .slow_solver = maybe(0.01),
            .until = 50,
            .agreement = maybe(0.3),
            .latency = 0.04 * scale};
  }

  /// In half the schedules an update adds or removes the last agent, and makes the `change`.
  void play(SimulatedFleet& fleet, const std::string& change, Changes& changes) {
    if (random.below(2) == 0) {
      fleet.offer_update(random.uniform(1, 30),
                         {change, fmt::format("parameters.N={}", count + (2 * random.below(2)) - 1)});
    }
    ASSERT_TRUE(fleet.run_until_healed()) << fleet.last_steps();
    const model::History& run = fleet.run_history();
    for (model::AgentId id = 0; id < fleet.histories.size(); ++id) {
      const SimulatedFleet::History& history = fleet.histories[id];
      for (std::size_t k = 0; k < history.steps.size(); ++k) {
        const pb::Step& step = history.steps[k];
        ASSERT_EQ(step.step(), history.steps.front().step() + k) << "agent " << id << " missed an input";
        ASSERT_TRUE(run.scenario(step.edition()).agents[id].is_due(step.step())) << "agent " << id;
        ASSERT_TRUE(step.coasted() || step.deadline_missed() ||
                    step.edition() == run.at(step.step()).number ||
                    step_inside(fleet, id, step.step()) == nullptr)
            << "agent " << id << " negotiated under another edition in step " << step.step();
        changes.entries += static_cast<int>(step.enters());
      }
      changes.exits += static_cast<int>(history.has_left);
    }
    changes.updates += static_cast<int>(run.in_force().number > 0);
    changes.crashes += fleet.crashes;
  }

  std::uint64_t seed;
  model::Random random;
  std::size_t count = 3 + random.below(2);
};

void check_gaps(const SimulatedFleet& fleet, Changes& changes) {
  for (std::size_t one = 0; one < fleet.histories.size(); ++one) {
    for (const pb::Step& step : fleet.histories[one].steps) {
      for (std::size_t other = 0; other < one; ++other) {
        if (const pb::Step* there = step_inside(fleet, other, step.step());
            there != nullptr && step_inside(fleet, one, step.step()) != nullptr) {
          const double gap = std::hypot(step.state(0) - there->state(0), step.state(1) - there->state(1));
          ASSERT_GE(gap, 0.5 - 1e-5) << "rovers " << other << " and " << one << "\n"
                                     << fleet.steps_up_to(step.step());
          changes.tight += static_cast<int>(gap < 0.501);
        }
      }
    }
  }
}

void check_limit(const SimulatedFleet& fleet, Changes& changes) {
  for (const pb::Step& first : fleet.histories.front().steps) {
    double sum = 0;
    for (std::size_t id = 0; id < fleet.histories.size(); ++id) {
      const pb::Step* step = step_inside(fleet, id, first.step());
      sum += step != nullptr ? step->input(0) : 0;
    }
    const double limit = fleet.run_history().at(first.step()).number > 0 ? 1.5 : 1.2;
    ASSERT_LE(sum, limit + 1e-6) << fleet.steps_up_to(first.step());
    changes.tight += static_cast<int>(sum > limit - 1e-3);
  }
}

void check_rovers(std::uint64_t seed, Changes& changes) {
  SCOPED_TRACE(fmt::format("schedule {}", seed));
  Schedule schedule(seed);
  std::vector<std::string> settings = schedule.settings("rover");
  const bool is_joint = schedule.random.below(8) == 0;
  settings.push_back(
      fmt::format("negotiation.method={}", is_joint ? "joint" : schedule.one_of("hierarchy", "coalition")));
  Faults faults = schedule.faults(1);
  if (is_joint) {  // it makes no promise for a commit that reaches only one of two agents
    settings.emplace_back("realtime=false");
    faults = {.duplication = faults.duplication,
              .coordinator_crash = faults.coordinator_crash,
              .until = 20,
              .latency = 4e-3};
  }
  const model::Scenario scenario = model::parse_scenario(rovers, "rovers.yaml", settings);
  SimulatedFleet fleet(scenario, faults, seed);
  schedule.play(fleet, "parameters.swing=1.1", changes);
  check_gaps(fleet, changes);
}

void check_lodgers(std::uint64_t seed, Changes& changes) {
  SCOPED_TRACE(fmt::format("schedule {}", seed));
  Schedule schedule(seed);
  const model::Scenario scenario = model::parse_scenario(lodgers, "lodgers.yaml", schedule.settings("load"));
  SimulatedFleet fleet(scenario, schedule.faults(0.15), seed);
  schedule.play(fleet, "parameters.limit=1.5", changes);
  check_limit(fleet, changes);
}

void run_schedules(void (*check)(std::uint64_t, Changes&)) {
  const std::uint64_t schedules = schedules_to_run() / 4;
  Changes changes;
  for (std::uint64_t seed = 1; seed <= schedules && !testing::Test::HasFailure(); ++seed) {
    check(seed, changes);
  }
  fmt::print("{} schedules, {} crashes, {} entries, {} exits, {} updates, {} tight samples\n", schedules,
             changes.crashes, changes.entries, changes.exits, changes.updates, changes.tight);
  EXPECT_GT(std::min({changes.crashes, changes.entries, changes.exits, changes.updates, changes.tight}), 0);
}

TEST(FaultSimulation, AllPairsKeepTheirGapAsNeighboursComeAndGo) {
  run_schedules(check_rovers);
}

TEST(FaultSimulation, ARemovedAgentThatMissedItsTopologyLeavesAllTheSame) {
  Changes changes;
  check_rovers(24, changes);
  EXPECT_EQ(changes.updates, 1);
}

TEST(FaultSimulation, TotalsHoldAsMembersComeAndGo) {
  run_schedules(check_lodgers);
}

}  // namespace
}  // namespace dempc::test
