#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <string>

#include "model/totals.hpp"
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
parameters: {N: 3, swing: 1.3, speed: 0.3}
negotiation: {iterations: 2, offers: 4}
solver: {starts: 1}
models:
  rover:
    parameters: {turn: 0}
    states: {x: {}, y: {}}
    inputs: {u: {min: -speed, max: speed}, v: {min: -speed, max: speed}}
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
  int entries_that_give = 0;  ///< the newcomer fell back on a share below 0
  int exits = 0;
  int updates = 0;
  int crashes = 0;
  int inputs_after_removal = 0;
  int tight = 0;  ///< samples at the gap or the limit
};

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

  /// `scale` is 1 on the common network.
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
            .latency = 0.12 * scale};
  }

  /// In half the schedules an update adds or removes the last agent, and makes the `change`.
  void play(SimulatedFleet& fleet, std::vector<std::string> change, Changes& changes) {
    if (random.below(2) == 0) {
      change.push_back(fmt::format("parameters.N={}", count + (2 * random.below(2)) - 1));
      fleet.offer_update(random.uniform(1, 0.6 * fleet.faults().until), change);
    }
    ASSERT_TRUE(fleet.run_until_healed()) << fleet.last_steps();
    const model::History& run = fleet.run_history();
    for (model::AgentId id = 0; id < fleet.traces.size(); ++id) {
      const SimulatedFleet::Trace& trace = fleet.traces[id];
      for (std::size_t k = 0; k < trace.steps.size(); ++k) {
        const pb::Step& step = trace.steps[k];
        ASSERT_EQ(step.step(), trace.steps.front().step() + k) << "agent " << id << " missed an input";
        ASSERT_TRUE(run.scenario(step.edition()).agents[id].is_due(step.step())) << "agent " << id;
        ASSERT_TRUE(step.coasted() || step.deadline_missed() ||
                    step.edition() == run.at(step.step()).number ||
                    !run.at(step.step()).agents[id].is_due(step.step()))
            << "agent " << id << " negotiated under another revision in step " << step.step();
        changes.entries += static_cast<int>(step.enters());
        changes.entries_that_give += static_cast<int>(step.enters() && step.repaired() && step.input(0) < 0);
      }
      changes.exits += static_cast<int>(trace.has_left);
    }
    changes.updates += static_cast<int>(run.in_force().number > 0);
    changes.crashes += fleet.crashes;
    changes.inputs_after_removal += fleet.inputs_after_removal();
  }

  std::uint64_t seed;
  model::Random random;
  std::size_t count = 3 + random.below(2);
};

void check_gaps(const SimulatedFleet& fleet, Changes& changes) {
  for (std::size_t one = 0; one < fleet.traces.size(); ++one) {
    for (const pb::Step& step : fleet.traces[one].steps) {
      for (std::size_t other = 0; other < one; ++other) {
        if (const pb::Step* there = fleet.traces[other].at(step.step())) {
          const double gap = std::hypot(step.state(0) - there->state(0), step.state(1) - there->state(1));
          ASSERT_GE(gap, 0.5 - 1e-5) << "rovers " << other << " and " << one << "\n"
                                     << fleet.steps_up_to(step.step());
          changes.tight += static_cast<int>(gap < 0.501);
        }
      }
    }
  }
}

/// The limit in force counts, whether or not all have heard of it.
void check_limit(const SimulatedFleet& fleet, Changes& changes) {
  // The simulation ends while some have yet to apply their last inputs, which may be negative.
  std::uint64_t end = model::never;
  for (const SimulatedFleet::Trace& trace : fleet.traces) {
    end = trace.has_left || trace.steps.empty() ? end : std::min(end, trace.steps.back().step() + 1);
  }
  for (const pb::Step& first : std::span(fleet.traces.front().steps).first(end)) {
    double sum = 0;
    for (const SimulatedFleet::Trace& trace : fleet.traces) {
      const pb::Step* step = trace.at(first.step());
      sum += step != nullptr ? step->input(0) : 0;
    }
    const model::Scenario& in_force = fleet.run_history().at(first.step());
    const double limit =
        model::evaluate_total(in_force, in_force.totals[0], static_cast<double>(first.step())).max;
    ASSERT_LE(sum, limit + 1e-6) << fleet.steps_up_to(first.step());
    changes.tight += static_cast<int>(sum > limit - 1e-3);
  }
}

/// `watch` may set the fleet's hooks.
void check_rovers(std::uint64_t seed, Network network, Changes& changes,
                  const std::function<void(SimulatedFleet&)>& watch = {}) {
  Schedule schedule(seed);
  std::vector<std::string> settings = schedule.settings("rover");
  const std::string method = draw_method(schedule.random);
  settings.push_back("negotiation.method=" + method);
  const model::Scenario scenario = model::parse_scenario(rovers, "rovers.yaml", settings);
  const std::optional<Faults> faults =
      faults_on(network, scenario.negotiation.method, schedule.faults(1), schedule.random);
  if (!faults) {
    return;
  }
  SimulatedFleet fleet(scenario, *faults, seed);
  if (watch) {
    watch(fleet);
  }
  schedule.play(fleet,
                {"parameters.swing=1.1", schedule.one_of("parameters.speed=0.3", "parameters.speed=0.2")},
                changes);
  if (method != "central") {  // the one method that promises nothing between agents
    check_gaps(fleet, changes);
  }
}

void check_lodgers(std::uint64_t seed, Network network, Changes& changes,
                   const std::function<void(SimulatedFleet&)>& watch = {}) {
  Schedule schedule(seed);
  std::vector<std::string> settings = schedule.settings("load");
  settings.emplace_back(schedule.one_of("terminal=free", "terminal=rest"));
  if (schedule.random.below(3) == 0) {  // a share of a limit that varies may fall below 0
    settings.insert(settings.end(),
                    {"totals.all.max=limit * (1 + 0.3 * sin(t))", "models.load.inputs.u.min=-5"});
  }
  const bool is_central = schedule.random.below(9) == 0;
  settings.emplace_back(is_central ? "negotiation.method=central" : "negotiation.method=joint");
  const model::Scenario scenario = model::parse_scenario(lodgers, "lodgers.yaml", settings);
  const Faults faults = schedule.faults(network == Network::common ? 1 : 0.15);
  SimulatedFleet fleet(scenario,
                       network == Network::common && !is_central ? with_long_samples(faults) : faults, seed);
  if (watch) {
    watch(fleet);
  }
  schedule.play(fleet, {schedule.one_of("parameters.limit=1.5", "parameters.limit=0.8")}, changes);
  if (!is_central) {
    check_limit(fleet, changes);
  }
}

void run_schedules(const char* kind, const std::function<void(std::uint64_t, Network, Changes&)>& check) {
  const std::vector<std::uint64_t> seeds = seeds_to_run(100);
  Changes changes;
  for (const std::uint64_t seed : seeds) {
    for (const Network network : {Network::common, Network::better}) {
      SCOPED_TRACE(fmt::format("schedule {}, network {}", seed, fmt::underlying(network)));
      check(seed, network, changes);
    }
    if (stops_at_failure()) {
      return;
    }
  }
  fmt::print(
      "{} schedules of {}, {} crashes, {} entries, {} exits, {} updates, {} inputs after a removal, {} tight "
      "samples\n",
      seeds.size(), kind, changes.crashes, changes.entries, changes.exits, changes.updates,
      changes.inputs_after_removal, changes.tight);
  EXPECT_GT(std::min({changes.crashes, changes.entries, changes.exits, changes.updates, changes.tight}), 0);
}

TEST(FaultSimulation, AllPairsKeepTheirGapAsNeighboursComeAndGo) {
  run_schedules("rovers", [](std::uint64_t seed, Network network, Changes& changes) {
    check_rovers(seed, network, changes);
  });
}

TEST(FaultSimulation, ARemovedAgentThatMissedItsTopologyLeavesAllTheSame) {
  Changes earlier;
  check_rovers(24, Network::common, earlier);
  Changes changes;
  bool was_told = false;
  check_rovers(62, Network::common, changes, [&](SimulatedFleet& fleet) {
    fleet.on_delivery = [&](const pb::Message& message, model::AgentId id, bool /*is_outdated*/) {
      const pb::Lineup& topology = message.lineup();
      was_told = was_told || (topology.purpose() == pb::Lineup::FINAL && topology.excluded() &&
                              fleet.run_history().in_force().agents[id].leaves == 0);
    };
  });
  EXPECT_GT(changes.inputs_after_removal, 0) << "no rover goes on after its removal";
  EXPECT_FALSE(was_told) << "it learns of that by a topology, and not by the update alone";
}

TEST(FaultSimulation, ANewcomerThatIsRestartedInItsAdmissionGetsAnAnswer) {
  Changes changes;
  std::map<std::uint64_t, int> first_lives;  // in which the newcomer was called, by step
  bool is_called_in_two_lives = false;
  check_rovers(602, Network::common, changes, [&](SimulatedFleet& fleet) {
    fleet.on_delivery = [&](const pb::Message& message, model::AgentId id, bool /*is_outdated*/) {
      const SimulatedFleet::Trace& trace = fleet.traces[id];
      if (id == 1 && message.has_lineup() && trace.steps.empty()) {
        const int first = first_lives.try_emplace(message.tag().step(), trace.lives).first->second;
        is_called_in_two_lives = is_called_in_two_lives || first < trace.lives;
      }
    };
  });
  EXPECT_TRUE(is_called_in_two_lives);
}

TEST(FaultSimulation, ANewcomerThatOthersCountOnDoesNotTakeItsEntryBack) {
  for (const std::uint64_t seed : {40U, 99U, 151U}) {
    Changes changes;
    check_lodgers(seed, Network::better, changes);
    EXPECT_GT(changes.entries_that_give, 0) << "schedule " << seed;
  }
  // These broke a total by the same fault, but their newcomers now take another course.
  for (const std::uint64_t seed : {238U, 306U, 519U, 2344U}) {
    Changes changes;
    check_lodgers(seed, Network::better, changes);
  }
}

TEST(FaultSimulation, ANewcomerThatLagsBehindAnUpdateEntersOnlyAfterIt) {
  Changes changes;
  bool lags = false;  // it has yet to reach its `joins`, and an update of a later step is in force
  check_lodgers(3198, Network::common, changes, [&](SimulatedFleet& fleet) {
    fleet.on_delivery = [&](const pb::Message& /*message*/, model::AgentId id, bool /*is_outdated*/) {
      const model::History& run = fleet.run_history();
      const std::uint64_t joins = run.first().agents[1].joins;
      const std::uint64_t reached = fleet.traces[1].journal.checkpoint.value_or(pb::Checkpoint()).step();
      lags = lags || (id == 1 && reached < joins && run.at(joins).number < run.in_force().number);
    };
  });
  EXPECT_TRUE(lags);
  EXPECT_GT(changes.entries, 0);
}

TEST(FaultSimulation, TotalsHoldAsMembersComeAndGo) {
  run_schedules("loads that change", [](std::uint64_t seed, Network network, Changes& changes) {
    check_lodgers(seed, network, changes);
  });
}

}  // namespace
}  // namespace dempc::test
