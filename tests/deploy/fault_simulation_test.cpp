#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <tuple>

#include "tests/deploy/simulated_fleet.hpp"

namespace dempc::test {
namespace {

constexpr double least_gap = 0.5;
constexpr double top_speed = 0.2;
constexpr double lowered_speed = 0.15;
constexpr double most_power = 0.05;
constexpr double slack = 1e-6;

// Carts on one rail chase targets that swing through each other, so they are always pressing on a constraint.
constexpr const char* carts = R"(
format: 1
sample_time: 1
horizon: 3
steps: 0
parameters: {N: 3, speed: 0.2}
negotiation: {iterations: 2, offers: 6}
solver: {starts: 1}
models:
  cart:
    parameters: {turn: 0}
    states: {x: {min: -2, max: 2}}
    inputs: {u: {min: -speed, max: speed}}
    next: {x: x + u}
    cost: (x - 1.5 * sin(0.5 * t + turn))^2 + 0.1 * u^2
    constraints: ["j.x - x <= -0.5 for j in behind"]
agents:
  cart: {model: cart, count: N, parameters: {turn: 2.5 * i}, initial: {x: 0.6 * i - 1.5}}
links:
  behind: {chain: cart, directed: true}
)";

model::Scenario cart_scenario(model::Random& random, const std::vector<std::string>& more) {
  const auto one_of = [&](const char* a, const char* b) { return random.below(2) == 0 ? a : b; };
  std::vector<std::string> settings{fmt::format("seed={}", random.below(1000)),
                                    fmt::format("parameters.N={}", 2 + random.below(3)),
                                    one_of("negotiation.method=hierarchy", "negotiation.method=coalition"),
                                    one_of("negotiation.sync=barrier", "negotiation.sync=neighbours"),
                                    one_of("negotiation.early_stop=true", "negotiation.early_stop=false"),
                                    one_of("realtime=true", "realtime=false")};
  settings.insert(settings.end(), more.begin(), more.end());
  return model::parse_scenario(carts, "carts.yaml", settings);
}

/// Any method; now and then plans that need not rest, and under `joint` a total beside the gaps.
std::vector<std::string> cart_variant(model::Random& random) {
  const std::string method = draw_method(random);
  std::vector<std::string> settings{"negotiation.method=" + method};
  if (random.below(5) == 0) {
    settings.emplace_back("terminal=free");
  }
  if (method == "joint" && random.below(3) == 0) {
    settings.push_back(fmt::format("totals.power={{sum: u^2, over: cart, max: {}}}", most_power));
  }
  return settings;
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
       back <= id && back + 1 < fleet.traces.size(); ++back) {
    const auto rear = fleet.plan_of(back, step);
    const auto front = fleet.plan_of(back + 1, step);
    // A neighbour that is further on has applied its inputs for this step already, whatever it plans.
    for (std::size_t stage = 0; rear && front && stage <= rear->horizon(); ++stage) {
      ASSERT_GE((*front)(0, stage) - (*rear)(0, stage), least_gap - slack) << "plans of step " << step;
    }
  }
}

void check_own_limits(const SimulatedFleet& fleet) {
  for (std::size_t id = 0; id < fleet.traces.size(); ++id) {
    const std::vector<pb::Step>& steps = fleet.traces[id].steps;
    const bool rests = fleet.run_history().first().terminal == model::Terminal::rest;
    for (std::size_t k = 0; k < steps.size(); ++k) {
      const model::Scenario& in_force = fleet.run_history().at(k);
      const bool is_lowered = in_force.number > 0 && in_force.agents[id].is_due(k) && rests &&
                              in_force.negotiation.method != model::Method::central;
      ASSERT_EQ(steps[k].step(), k) << "cart " << id << " skipped or repeated a step";
      ASSERT_LE(std::abs(steps[k].input(0)), is_lowered ? lowered_speed + slack : top_speed)
          << fleet.steps_up_to(k);
      ASSERT_LE(std::abs(steps[k].state(0)), 2 + slack) << fleet.steps_up_to(k);
      if (k > 0) {
        ASSERT_NEAR(steps[k].state(0), steps[k - 1].state(0) + steps[k - 1].input(0), 1e-12);
      }
    }
  }
}

/// For plans that need not rest: whether two carts have negotiated their places in that step. They have if
/// they ended an earlier one with nobody missing, and with plans that reach so far and keep the gap there.
bool is_negotiated(const SimulatedFleet& fleet, std::size_t rear, std::uint64_t step) {
  const std::uint64_t horizon = fleet.run_history().first().horizon;
  for (std::uint64_t earlier = step - std::min(step, horizon); earlier < step; ++earlier) {
    std::vector<double> places;
    for (const SimulatedFleet::Trace* trace : {&fleet.traces[rear], &fleet.traces[rear + 1]}) {
      const pb::Step& record = *trace->at(earlier);
      const pb::Checkpoint& saved = trace->applied_under.at(earlier);
      if (record.missing().empty() && !record.coasted() && !record.deadline_missed() &&
          step - saved.step() <= horizon) {
        places.push_back(saved.plan(static_cast<int>(step - saved.step())));
      }
    }
    if (places.size() == 2 && places[1] - places[0] >= least_gap - (slack / 2)) {
      return true;
    }
  }
  return false;
}

/// Shows that the schedules reach the cases that matter.
struct Tally {
  int crashes = 0;
  int moves = 0;            ///< in steps with a peer missing
  int cut_transitions = 0;  ///< messages lost on the way to agreed plans
  int negotiated_gaps = 0;  ///< that were checked under `free`
  int inputs_after_removal = 0;
};

void check_cart_gaps(const SimulatedFleet& fleet, Tally& tally) {
  const bool rests = fleet.run_history().first().terminal == model::Terminal::rest;
  for (std::size_t rear = 0; rear + 1 < fleet.traces.size(); ++rear) {
    for (const pb::Step& step : fleet.traces[rear].steps) {
      const pb::Step* front = fleet.traces[rear + 1].at(step.step());
      if (front != nullptr && (rests || is_negotiated(fleet, rear, step.step()))) {
        ASSERT_GE(front->state(0) - step.state(0), least_gap - slack) << fleet.steps_up_to(step.step());
        tally.negotiated_gaps += static_cast<int>(!rests);
      }
    }
  }
}

/// A cart that its neighbours press on may be unable to keep to its share, and must then say so.
void check_power(const SimulatedFleet& fleet) {
  for (const pb::Step& first : fleet.traces.front().steps) {
    double power = 0;
    bool is_reported = false;
    for (const SimulatedFleet::Trace& trace : fleet.traces) {
      if (const pb::Step* step = trace.at(first.step())) {
        power += step->input(0) * step->input(0);
        is_reported = is_reported || step->violation() > 0;
      }
    }
    ASSERT_TRUE(power <= most_power + slack || is_reported) << fleet.steps_up_to(first.step());
  }
}

void check_carts(SimulatedFleet& fleet, Tally& tally) {
  const model::Scenario& scenario = fleet.run_history().first();
  const bool has_promise = scenario.negotiation.method != model::Method::central;
  if (has_promise && scenario.terminal == model::Terminal::rest) {
    fleet.on_commit = [&](model::AgentId id, std::uint64_t step) { check_commit(fleet, id, step); };
  }
  fleet.on_loss = [&](const pb::Message& message) {
    tally.cut_transitions += static_cast<int>(!message.commit().target().empty());
  };
  ASSERT_TRUE(fleet.run_until_healed()) << fleet.last_steps();
  check_own_limits(fleet);
  if (has_promise) {
    check_cart_gaps(fleet, tally);
  }
  if (!scenario.totals.empty()) {
    check_power(fleet);
  }
  for (const auto& trace : fleet.traces) {
    EXPECT_TRUE(!scenario.realtime || trace.has_left ||
                trace.steps.size() >= static_cast<std::size_t>(fleet.samples_passed()));
  }
  tally.crashes += fleet.crashes;
  tally.moves += fleet.commits_with_a_peer_missing();
  tally.inputs_after_removal += fleet.inputs_after_removal();
}

void check_schedule(std::uint64_t seed, Network network, Tally& tally) {
  SCOPED_TRACE(fmt::format("schedule {}, network {}", seed, fmt::underlying(network)));
  model::Random random{seed};
  model::Random variant{seed, 1};
  const model::Scenario scenario = cart_scenario(random, cart_variant(variant));
  Faults drawn = random_faults(random);
  drawn.agreement = variant.below(3) == 0 ? 0 : variant.uniform(0, 0.3);
  const std::optional<Faults> faults = faults_on(network, scenario.negotiation.method, drawn, variant);
  if (!faults) {
    return;
  }
  SimulatedFleet fleet(scenario, *faults, seed);
  // In a quarter of them an update lowers the speed, and removes the front cart unless only one would stay.
  if (variant.below(4) == 0) {
    fleet.offer_update(
        variant.uniform(1, 0.625 * faults->until),
        {fmt::format("parameters.speed={}", lowered_speed),
         fmt::format("parameters.N={}", std::max<std::size_t>(scenario.agents.size() - 1, 2))});
  }
  check_carts(fleet, tally);
}

TEST(FaultSimulation, EveryScheduleIsSafeAndHeals) {
  const std::vector<std::uint64_t> seeds = seeds_to_run(300);
  Tally tally;
  for (const std::uint64_t seed : seeds) {
    check_schedule(seed, Network::common, tally);
    check_schedule(seed, Network::better, tally);
    if (stops_at_failure()) {
      return;
    }
  }
  fmt::print(
      "{} schedules of carts, {} crashes, {} commits in steps with a peer missing, {} lost on the way to "
      "agreed plans, {} negotiated gaps under `free`, {} inputs after a removal\n",
      seeds.size(), tally.crashes, tally.moves, tally.cut_transitions, tally.negotiated_gaps,
      tally.inputs_after_removal);
  EXPECT_GT(std::min({tally.crashes, tally.moves, tally.cut_transitions, tally.negotiated_gaps}), 0);
}

TEST(FaultSimulation, PartsOfAFleetThatWentOnAtTheirOwnPaceMeetAgain) {
  std::uint64_t longest_lead = 0;
  for (const std::uint64_t seed : {99U, 6963U}) {
    model::Random random{seed};
    const model::Scenario scenario = cart_scenario(random, {});
    SimulatedFleet fleet(scenario, random_faults(random), seed);
    Tally tally;
    check_carts(fleet, tally);
    longest_lead = std::max(longest_lead, fleet.longest_lead);
  }
  EXPECT_GT(longest_lead, 100) << "no end of the chain gains so many steps while its peer is cut off";
}

TEST(FaultSimulation, ALateMessageGivesARestartedAgentNoRightOfWay) {
  constexpr std::uint64_t seed = 7625;
  model::Random random{seed};
  const model::Scenario scenario = cart_scenario(random, {});
  SimulatedFleet fleet(scenario, random_faults(random), seed);
  // A restarted cart gets a plan that was sent to its earlier life, and then misses that peer.
  std::vector<std::tuple<model::AgentId, int, std::uint64_t>> late_plans;
  fleet.on_delivery = [&](const pb::Message& message, model::AgentId id, bool is_outdated) {
    if (is_outdated && (message.has_commit() || message.has_proposal())) {
      late_plans.emplace_back(id, message.sender(), fleet.traces[id].steps.size());
    }
  };
  Tally tally;
  check_carts(fleet, tally);
  EXPECT_TRUE(std::ranges::any_of(late_plans, [&](const auto& late) {
    const auto [id, sender, next_step] = late;
    return std::ranges::count(fleet.traces[id].steps.at(next_step + 1).missing(), sender) > 0;
  }));
}

TEST(FaultSimulation, TheOrderOfArrivalChangesNothing) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    model::Random random{seed};
    model::Scenario scenario = cart_scenario(random, cart_variant(random));
    scenario.realtime = false;
    scenario.steps = 12;
    SimulatedFleet one(scenario, {}, 1);
    SimulatedFleet other(scenario, {}, 2);
    one.run(1000);
    other.run(1000);
    for (std::size_t id = 0; id < scenario.agents.size(); ++id) {
      ASSERT_EQ(one.traces[id].steps.size(), scenario.steps);
      for (std::size_t k = 0; k < scenario.steps; ++k) {
        const pb::Step& step = one.traces[id].steps[k];
        EXPECT_EQ(step.input(0), other.traces[id].steps.at(k).input(0)) << "seed " << seed;
        EXPECT_TRUE(step.missing().empty() && !step.coasted()) << "seed " << seed;
      }
    }
  }
}

}  // namespace
}  // namespace dempc::test
