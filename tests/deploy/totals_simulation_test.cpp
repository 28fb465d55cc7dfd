#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "tests/deploy/simulated_fleet.hpp"

namespace dempc::test {
namespace {

// Loads want more than two overlapping limits allow, and each at its own time, so shares change hands in
// every step. With `sign` -1 they press on the lower limits instead. Every load can always keep to its
// shares.
constexpr const char* loads = R"(
format: 1
sample_time: 1
horizon: 3
steps: 0
terminal: free
parameters: {N: 3, sign: 1}
solver: {starts: 1}
models:
  load:
    parameters: {turn: 0}
    states: {x: {}}
    inputs: {u: {min: -5, max: 5}}
    next: {x: 0.5 * x + u}
    cost: (sign * u - 1 - sin(0.9 * t + turn))^2 + 0.1 * x^2
agents:
  load: {model: load, count: N, parameters: {turn: 2.5 * i}}
links:
  row: {chain: load}
totals:
  all: {sum: u, over: load, max: N * (0.4 + 0.1 * sin(t))}
  some: {sum: u, over: [load1, load2], max: 0.9}
)";

model::Scenario scenario_of_loads(model::Random& random) {
  const auto one_of = [&](const char* a, const char* b) { return random.below(2) == 0 ? a : b; };
  std::vector<std::string> settings{fmt::format("parameters.N={}", 2 + random.below(4)),
                                    one_of("terminal=free", "terminal=rest"),
                                    one_of("negotiation.sync=barrier", "negotiation.sync=neighbours"),
                                    one_of("realtime=true", "realtime=false")};
  if (random.below(4) == 0) {
    settings.emplace_back("models.load.next.x=0.5 * x + u + 0.1 * sum(j.x for j in row)");
  }
  if (random.below(3) == 0) {
    settings.insert(settings.end(),
                    {"parameters.sign=-1", "totals.some={sum: u, over: [load1, load2], min: -0.9}",
                     "totals.all={sum: u, over: load, min: -N * (0.4 + 0.1 * sin(t))}"});
  }
  if (random.below(8) == 0) {
    settings.insert(settings.end(), {"terminal=free", "models.load.inputs.u.values=[-5, -1, 0, 1, 5]"});
  }
  if (random.below(8) == 0) {
    settings.insert(settings.end(), {"models.load.sensors.seen={reads: x, noise: 0.01}",
                                     "models.load.drift={x: 0.01, turn: 0.01}"});
  }
  return model::parse_scenario(loads, "loads.yaml", settings);
}

/// On the better network most faults are rarer, but not those of the agreement.
Faults faults_for_totals(model::Random& random, Network network) {
  const bool is_common = network == Network::common;
  const auto maybe = [&](double most) { return random.below(3) == 0 ? 0 : random.uniform(0, most); };
  const Faults faults{.loss = maybe(is_common ? 0.1 : 0.01),
                      .duplication = maybe(is_common ? 0.1 : 0.05),
                      .delay = maybe(is_common ? 0.1 : 0.01),
                      .crash = maybe(is_common ? 0.004 : 0.001),
                      .coordinator_crash = maybe(0.03),
                      .partition = maybe(0.12),
                      .slow_solver = maybe(0.01),
                      .until = 40,
                      .agreement = maybe(0.3),
                      .latency = is_common ? 0.12 : 0.02};
  return is_common ? with_long_samples(faults) : faults;
}

/// Shows that the schedules reach the cases that matter.
struct Coverage {
  int tight_samples = 0;
  int retreats = 0;          ///< a member fell back to its share
  int agreements_apart = 0;  ///< in a step with a peer missing
  int crashes = 0;
};

void check_totals(const model::Scenario& scenario, const SimulatedFleet& fleet, Coverage& coverage) {
  const double sign = scenario.totals.front().has_max ? 1 : -1;
  const std::size_t steps =
      std::ranges::min(fleet.traces, {}, [](const auto& one) { return one.steps.size(); }).steps.size();
  for (std::size_t step = 0; step < steps; ++step) {
    double all = 0;
    for (const SimulatedFleet::Trace& trace : fleet.traces) {
      ASSERT_EQ(trace.steps[step].step(), step);
      const double input = trace.steps[step].input(0);
      ASSERT_TRUE(!scenario.has_values || std::ranges::count(scenario.agents[0].values[0], input) == 1)
          << input;
      all += sign * input;
      coverage.retreats += static_cast<int>(trace.steps[step].repaired());
    }
    const double limit = static_cast<double>(fleet.traces.size()) * (0.4 + (0.1 * std::sin(step)));
    ASSERT_LE(all, limit + 1e-6) << "step " << step;
    ASSERT_LE(sign * (fleet.traces[0].steps[step].input(0) + fleet.traces[1].steps[step].input(0)),
              0.9 + 1e-6)
        << "step " << step;
    coverage.tight_samples += static_cast<int>(all > limit - 1e-3);
  }
}

void check_schedule(std::uint64_t seed, Network network, Coverage& coverage) {
  SCOPED_TRACE(fmt::format("schedule {}, network {}", seed, fmt::underlying(network)));
  model::Random random{seed};
  const model::Scenario scenario = scenario_of_loads(random);
  SimulatedFleet fleet(scenario, faults_for_totals(random, network), seed);
  ASSERT_TRUE(fleet.run_until_healed()) << fleet.last_steps();
  check_totals(scenario, fleet, coverage);
  coverage.agreements_apart += fleet.commits_with_a_peer_missing();
  coverage.crashes += fleet.crashes;
}

TEST(FaultSimulation, EveryScheduleKeepsTheTotalsAndHeals) {
  const std::vector<std::uint64_t> seeds = seeds_to_run(200);
  Coverage coverage;
  for (const std::uint64_t seed : seeds) {
    check_schedule(seed, Network::common, coverage);
    check_schedule(seed, Network::better, coverage);
    if (stops_at_failure()) {
      return;
    }
  }
  fmt::print(
      "{} schedules with totals, {} crashes, {} samples at the limit, {} retreats to a share, {} commits "
      "with a peer missing\n",
      seeds.size(), coverage.crashes, coverage.tight_samples, coverage.retreats, coverage.agreements_apart);
  EXPECT_GT(
      std::min({coverage.crashes, coverage.tight_samples, coverage.retreats, coverage.agreements_apart}), 0);
}

TEST(FaultSimulation, ATradeThatIsCutShortBreaksNoTotal) {
  Coverage unused;
  check_schedule(531, Network::better, unused);
  constexpr std::uint64_t seed = 22;
  model::Random random{seed};
  const model::Scenario scenario = scenario_of_loads(random);
  ASSERT_TRUE(scenario.has_values);
  SimulatedFleet fleet(scenario, faults_for_totals(random, Network::better), seed);
  std::set<std::uint64_t> cut_short;  // the steps in which an order to trade is lost
  fleet.on_loss = [&](const pb::Message& message) {
    if (message.sweep().order().kind() == pb::Order::TRADE) {
      cut_short.insert(message.tag().step());
    }
  };
  ASSERT_TRUE(fleet.run_until_healed());
  check_totals(scenario, fleet, unused);
  EXPECT_TRUE(std::ranges::any_of(cut_short, [&](std::uint64_t step) {
    return std::ranges::any_of(fleet.traces, [&](const auto& trace) { return trace.at(step)->repaired(); });
  })) << "no load falls back on its share after such a step";
}

TEST(FaultSimulation, ASolveThatIsCutShortLeavesTheShiftedPlans) {
  const model::Scenario scenario = model::parse_scenario(
      loads, "loads.yaml", {"realtime=true", "steps=40", "totals.all.max=1.2", "totals.some.max=9"});
  SimulatedFleet fleet(scenario, {.slow_solver = 0.05, .until = 1000, .latency = 1e-3}, 1);
  int followed = 0;
  std::vector<std::optional<model::Plan>> before(scenario.agents.size());
  for (std::uint64_t step = 0; step < scenario.steps; ++step) {
    fleet.run((static_cast<double>(step) + 0.9) * fleet.faults().sample);
    for (model::AgentId id = 0; id < before.size(); ++id) {
      const pb::Step& record = fleet.traces[id].steps.at(step);
      if (record.deadline_missed() && !record.repaired() && before[id]) {
        EXPECT_EQ(record.input(0), (*before[id])(1, 0)) << "step " << step;
        ++followed;
      }
      before[id] = fleet.plan_of(id, step + 1);
    }
  }
  EXPECT_GT(followed, 5);
}

}  // namespace
}  // namespace dempc::test
