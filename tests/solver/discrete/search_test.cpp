#include "solver/discrete/search.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "solver/discrete/variations.hpp"
#include "tests/solver/fleet.hpp"

namespace dempc::solver::discrete {
namespace {

constexpr std::size_t tank_horizon = 7;

/// A leaking tank with a pump of three speeds and a tariff that changes. Its variables are the level and
/// the speed.
struct PumpedTank {
  explicit PumpedTank(std::uint64_t seed, const std::string& more = "")
      : fleet(scenario_for(seed, more), model::Backend::structured),
        compiled(compile(fleet.models[0])),
        situation(fleet.situation()),
        idle(2, tank_horizon) {
    idle(0, 0) = fleet.scenario.agents[0].initial[0];
  }

  static model::Scenario scenario_for(std::uint64_t seed, const std::string& more) {
    model::Random random{seed};
    const double level = random.uniform(1, 3);
    const double demand = random.uniform(0.3, 1);
    const double phase = random.uniform(0, 6);
    return test::lone_agent(tank_horizon,
                            fmt::format(R"(states: {{level: {{initial: {}, min: 0.5, max: 4}}}}
        inputs: {{speed: {{values: [0, 1, 2]}}}}
        next: {{level: 0.9 * level + speed - {}}}
        cost: (1.2 + sin(2 * t + {})) * speed + 0.1 * (level - 2)^2
        {})",
                                        level, demand, phase, more),
                            1, {"terminal=free"});
  }

  /// One for each sequence of speeds.
  [[nodiscard]] std::vector<model::Plan> all_plans(const ExactModel& exact) const {
    std::vector<model::Plan> plans(static_cast<std::size_t>(std::pow(3, tank_horizon)), idle);
    for (std::size_t index = 0; index < plans.size(); ++index) {
      for (std::size_t stage = 0, digits = index; stage < tank_horizon; ++stage, digits /= 3) {
        plans[index](1, stage) = static_cast<double>(digits % 3);
      }
      plans[index](1, tank_horizon) = plans[index](1, tank_horizon - 1);
      exact.simulate(plans[index]);
    }
    return plans;
  }

  test::Fleet fleet;
  std::shared_ptr<const CompiledModel> compiled;
  model::Situation situation;
  model::Plan idle;
};

TEST(DiscreteSearch, FindsWhatEnumerationFinds) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const PumpedTank tank(seed, seed % 2 == 0 ? "constraints: [speed + level <= 3.5]" : "");
    ExactModel exact(*tank.compiled, tank.situation);
    double least = HUGE_VAL;
    for (const model::Plan& plan : tank.all_plans(exact)) {
      least = exact.violation(plan) <= feasibility_tolerance ? std::min(least, exact.cost(plan, Goal::free))
                                                             : least;
    }
    LocalSolver solver({}, {});
    model::Random random{seed};
    Search search(exact, solver, {}, tank.idle);
    ASSERT_TRUE(search.run(thorough, random));
    EXPECT_LE(exact.violation(search.best()), feasibility_tolerance) << "seed " << seed;
    EXPECT_NEAR(exact.cost(search.best(), Goal::free), least, 1e-9) << "seed " << seed;
  }
}

TEST(DiscreteSearch, SolvesForAContinuousInputBesideTheValues) {
  // Off, the best trim is 0.7 and costs 0.98. On, it is 0.2 and costs 0.08 + 0.5 t, so it pays until t = 1.
  test::Fleet fleet(test::lone_agent(4, R"(states: {x: {}}
        inputs: {pump: {values: [0, 1]}, trim: {min: -1, max: 1}}
        next: {x: 0.5 * x + pump + trim}
        cost: (pump + trim - 1.4)^2 + trim^2 + 0.5 * t * pump)",
                                     1, {"terminal=free"}),
                    model::Backend::structured);
  ASSERT_TRUE(fleet.start());
  fleet.improve(Goal::free);
  for (std::size_t stage = 0; stage < 4; ++stage) {
    EXPECT_EQ(fleet.plans[0](1, stage), stage <= 1 ? 1 : 0);
    EXPECT_NEAR(fleet.plans[0](2, stage), stage <= 1 ? 0.2 : 0.7, 1e-5);
  }
}

TEST(PlanEvaluator, AgreesWithTheExactModelOnEveryPlan) {
  // The first level breaks the second constraint, but no input can help that.
  PumpedTank tank(3, "constraints: [speed + level <= 3.5, level <= 3.2]");
  tank.idle(0, 0) = 3.3;
  const ExactModel exact(*tank.compiled, tank.situation);
  const std::vector<model::Plan> plans = tank.all_plans(exact);
  std::vector<model::Plan> simulated = plans;
  for (model::Plan& plan : simulated) {
    std::fill_n(&plan(0, 1), tank_horizon, 0);
  }
  const std::vector<Rating> ratings = PlanEvaluator(exact, {}).simulate(simulated);
  std::set<bool> seen;
  for (std::size_t index = 0; index < plans.size(); ++index) {
    const bool feasible = exact.violation(plans[index]) <= feasibility_tolerance;
    ASSERT_TRUE(simulated[index] == plans[index]) << index;
    ASSERT_EQ(ratings[index].violation == 0, feasible) << index;
    ASSERT_NEAR(ratings[index].cost, exact.cost(plans[index], Goal::free), 1e-12) << index;
    seen.insert(feasible);
  }
  EXPECT_EQ(seen.size(), 2U);
}

TEST(Rating, PutsLimitsBeforeCostAndIgnoresRoundOff) {
  EXPECT_TRUE((Rating{.excess = 5, .cost = 9}.beats({.violation = 1})));
  EXPECT_TRUE((Rating{.cost = 9}.beats({.excess = 1})));
  EXPECT_TRUE((Rating{.cost = 1}.beats({.cost = 1.001})));
  EXPECT_FALSE((Rating{.cost = 1}.beats({.cost = 1 + 1e-12})));
}

TEST(Variations, ChangeOneValueOrSwapStagesAndKeepToTheirNumber) {
  const PumpedTank tank(1);
  const ExactModel exact(*tank.compiled, tank.situation);
  model::Plan plan = tank.idle;
  plan(1, 2) = 1.8;
  ASSERT_TRUE(snap_to_values(exact, plan));
  EXPECT_EQ(plan(1, 2), 2);
  model::Random random{1};
  EXPECT_EQ(variations_of(exact, plan, 5, random).size(), 5U);
  std::set<std::vector<double>> found;
  for (const model::Plan& variation : variations_of(exact, plan, 1000, random)) {
    EXPECT_FALSE(variation == plan);
    found.emplace(&variation(1, 0), &variation(1, tank_horizon));
  }
  // Each stage moves to the next value, or the one stage of pumping moves to any other.
  EXPECT_EQ(found.size(), tank_horizon + (tank_horizon - 1));
}

TEST(ShuffleFront, DrawsEachItemAboutEquallyOftenAndLosesNone) {
  model::Random random{1};
  std::vector<int> drawn(4);
  for (int round = 0; round < 2000; ++round) {
    std::vector<std::size_t> items{0, 1, 2, 3};
    random.shuffle_front(items, 2);
    ++drawn[items[1]];
    ASSERT_EQ(std::set(items.begin(), items.end()).size(), 4U);
  }
  for (const int count : drawn) {
    EXPECT_NEAR(count, 500, 80);
  }
}

}  // namespace
}  // namespace dempc::solver::discrete
