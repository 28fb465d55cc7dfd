#include "solver/planner.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <thread>

#include "tests/solver/fleet.hpp"

namespace dempc::solver::test {
namespace {

model::Scenario cart(const std::string& cost = "(x - 1)^2 + u^2") {
  return lone_agent(6, R"(
    states: {x: {min: -2, max: 2}, v: {}}
    inputs: {u: {min: -1, max: 1}}
    ode: {x: v, v: u}
    cost: )" + cost);
}

class Planners : public testing::TestWithParam<model::Backend> {};

TEST_P(Planners, LeaveTheAlignedStartForTheCorner) {
  Fleet fleet(example("plates"), GetParam());
  ASSERT_TRUE(fleet.start());
  ASSERT_EQ(fleet.improve(Goal::stationary, 4), Outcome::solved);
  EXPECT_NEAR(std::abs(fleet.plans[4].stationary_point(0)), 0.125, 1e-5);
  // Its neighbour's overlap falls with slope 1/8 on one side and rises with 1/8 on the other.
  fleet.plans[6] = fleet.plans[4];
  ASSERT_EQ(fleet.improve(Goal::stationary, 5), Outcome::solved);
  EXPECT_NEAR(fleet.cost(Goal::stationary, 5), 0.015625, 1e-6);
}

TEST_P(Planners, KeepClearOfBothPlansOfAPeer) {
  Fleet fleet(example("vehicles", {"parameters.N=2", "parameters.radius=0.6"}), GetParam());
  ASSERT_TRUE(fleet.start());
  model::Plan other = fleet.plans[1];
  for (std::size_t stage = 0; stage <= other.horizon(); ++stage) {
    other(0, stage) = 0.1;
    other(1, stage) = 0.1;
  }
  model::Situation situation = fleet.situation();
  situation.parties[1].also_avoid = &other;
  const Answer answer = fleet.planners[0].improve(Goal::stationary, situation, fleet.plans[0], {1});
  ASSERT_EQ(answer.outcome, Outcome::solved);
  fleet.plans[0] = answer.plan.value_or(model::Plan());
  EXPECT_NEAR(fleet.cost(Goal::stationary), 0.25, 1e-6);
  EXPECT_LE(fleet.breach(), 1e-8);
  fleet.plans[1] = other;
  EXPECT_LE(fleet.breach(), 1e-8);
}

TEST_P(Planners, FindTheNearestPlanToAFarTarget) {
  Fleet fleet(cart(), GetParam());
  ASSERT_TRUE(fleet.start());
  model::Plan target = fleet.plans[0];
  target(0, 6) = -1e6;
  const Answer answer =
      fleet.planners[0].nearest(Goal::stationary, fleet.situation(), fleet.plans[0], target);
  ASSERT_EQ(answer.outcome, Outcome::solved);
  fleet.plans[0] = answer.plan.value_or(model::Plan());
  EXPECT_NEAR(fleet.plans[0].stationary_point(0), -2, 1e-5);
  EXPECT_LE(fleet.breach(), 1e-8);
}

TEST_P(Planners, KeepAMarginFromALimitThatTheTargetTouches) {
  Fleet fleet(lone_agent(3, R"(
    states: {x: {}}
    inputs: {u: {min: 0}, v: {}}
    next: {x: 0.5 * x}
    constraints: [v <= 0]
    cost: u^2 + v^2)"),
              GetParam());
  ASSERT_TRUE(fleet.start());
  const model::Plan target(3, 3);
  Scales scales = fleet.planners[0].last_scales(fleet.situation(), target);
  scales.variables = {1, 1, 2};
  for (const double margin : {1e-1, 1e-3, 1e-5}) {
    const Answer answer = fleet.planners[0].nearest(Goal::trajectory, fleet.situation(), target, target,
                                                    {.scales = &scales, .margin = margin});
    ASSERT_EQ(answer.outcome, Outcome::solved);
    const model::Plan plan = answer.plan.value_or(target);
    // u^2 / 2 - margin^2 log(u) is least at u = margin.
    EXPECT_NEAR(plan(1, 1), margin, 0.05 * margin);
    EXPECT_NEAR(plan(2, 1), -2 * margin, 0.1 * margin);
  }
}

TEST_P(Planners, RepairKeepsTheStationaryPointIfItCan) {
  Fleet fleet(cart(), GetParam());
  ASSERT_TRUE(fleet.start());
  fleet.improve(Goal::stationary);
  const double point = fleet.plans[0].stationary_point(0);
  fleet.plans[0](0, 0) = 2.2;  // past its bound
  ASSERT_EQ(fleet.repair(), Outcome::solved);
  EXPECT_EQ(fleet.plans[0](0, 0), 2.2);
  EXPECT_EQ(fleet.plans[0].stationary_point(0), point);
  EXPECT_LE(fleet.breach(), 1e-8);
}

TEST_P(Planners, RepairViolatesLeastAndRecovers) {
  Fleet fleet(cart(), GetParam());
  ASSERT_TRUE(fleet.start());
  fleet.plans[0](0, 0) = 2;
  fleet.plans[0](1, 0) = 2;  // full braking takes it to 4
  ASSERT_EQ(fleet.repair(), Outcome::violating);
  EXPECT_NEAR(fleet.breach(), 2, 1e-5);
  EXPECT_GE(fleet.plans[0](2, 0), -1);
  EXPECT_NEAR(fleet.plans[0](0, 1), 4 + (fleet.plans[0](2, 0) / 2), 1e-8);
  for (int step = 0; step < 5; ++step) {
    fleet.advance();
    fleet.repair();
  }
  EXPECT_LE(fleet.breach(), feasibility_tolerance);
}

TEST_P(Planners, FirstPlanStaysWhereItIs) {
  Fleet fleet(lone_agent(4, R"(
    states: {x: {initial: 1}}
    inputs: {u: {min: -1, max: 1}}
    next: {x: 0.5 * x + u}
    cost: x^2)"),
              GetParam());
  ASSERT_TRUE(fleet.start());
  EXPECT_NEAR(fleet.plans[0](0, 2), 1, 1e-4);
  EXPECT_NEAR(fleet.plans[0].stationary_point(1), 0.5, 1e-6);
}

TEST_P(Planners, FirstPlanSaysWhenNothingIsStationary) {
  Fleet fleet(lone_agent(4, R"(
    states: {x: {}}
    inputs: {u: {min: 0.5, max: 1}}
    next: {x: x + u}
    cost: x^2)"),
              GetParam());
  EXPECT_EQ(fleet.planners[0].first_plan(fleet.situation(), std::vector{0.0}, {1}).outcome,
            Outcome::violating);
}

TEST_P(Planners, StopAtOnceWhenInterrupted) {
  Fleet fleet(cart(), GetParam());
  ASSERT_TRUE(fleet.start());
  int asked = 0;
  fleet.planners[0] = Planner(fleet.models[0], fleet.scenario.solver, [&asked] { return ++asked == 2; });
  EXPECT_EQ(fleet.improve(Goal::stationary), Outcome::interrupted);
  EXPECT_EQ(asked, 2);
  EXPECT_EQ(fleet.improve(Goal::stationary), Outcome::solved);
  asked = 0;
  fleet.plans[0](1, 0) = 0.5;
  EXPECT_EQ(fleet.repair(), Outcome::interrupted);
  EXPECT_EQ(asked, 2);
}

TEST_P(Planners, OneNanSpoilsNoLaterCall) {
  Fleet fleet(example("plates"), GetParam());
  ASSERT_TRUE(fleet.start());
  const std::vector<model::Plan> sound = fleet.plans;
  fleet.plans[1](0, 5) = NAN;
  EXPECT_EQ(fleet.improve(Goal::stationary), Outcome::failed);
  fleet.plans[0](0, 0) = NAN;
  EXPECT_EQ(fleet.planners[0].violation(fleet.situation(), fleet.plans[0]), INFINITY);
  EXPECT_EQ(fleet.improve(Goal::trajectory), Outcome::failed);
  EXPECT_EQ(fleet.repair(), Outcome::failed);

  fleet.plans = sound;
  fleet.plans[0](2, 3) = NAN;
  EXPECT_EQ(fleet.repair(), Outcome::solved);
  EXPECT_EQ(fleet.improve(Goal::stationary), Outcome::solved);
  EXPECT_NEAR(fleet.cost(Goal::stationary), 0.046875, 1e-7);
}

TEST_P(Planners, AWildMeasurementSpoilsNoLaterCall) {
  Fleet fleet(example("plates"), GetParam());
  ASSERT_TRUE(fleet.start());
  const model::Plan sound = fleet.plans[0];
  for (const double wild : {1e300, -1e35, 1e9}) {
    fleet.plans[0](0, 0) = wild;
    EXPECT_EQ(fleet.repair(), Outcome::violating) << wild;
    EXPECT_LE(std::abs(fleet.plans[0](2, 0)), 0.25);
    EXPECT_EQ(fleet.improve(Goal::stationary), Outcome::failed) << wild;
    fleet.plans[0] = sound;
    EXPECT_EQ(fleet.improve(Goal::stationary), Outcome::solved) << wild;
    EXPECT_NEAR(fleet.cost(Goal::stationary), 0.046875, 1e-7) << wild;
  }
}

TEST_P(Planners, HeadForANewStationaryPointAtOnce) {
  Fleet fleet(cart(), GetParam());
  ASSERT_TRUE(fleet.start());
  ASSERT_EQ(fleet.improve(Goal::stationary), Outcome::solved);
  EXPECT_GT(fleet.plans[0](0, 3), 0.65);
}

INSTANTIATE_TEST_SUITE_P(Solver, Planners, testing::Values(model::Backend::structured, model::Backend::ipopt),
                         [](const auto& named) {
                           return named.param == model::Backend::ipopt ? "ipopt" : "structured";
                         });

TEST(Planner, SolvesNothingTwice) {
  Fleet fleet(cart(), model::Backend::structured);
  ASSERT_TRUE(fleet.start());
  for (const Goal goal : {Goal::stationary, Goal::trajectory}) {
    const model::Plan before = fleet.plans[0];
    EXPECT_FALSE(fleet.planners[0].settled(goal, fleet.situation(), before));
    ASSERT_EQ(fleet.improve(goal), Outcome::solved);
    fleet.planners[0].take_effort();
    const model::Plan answer = std::exchange(fleet.plans[0], before);
    EXPECT_EQ(fleet.improve(goal), Outcome::solved);
    EXPECT_EQ(fleet.plans[0], answer);
    EXPECT_TRUE(fleet.planners[0].settled(goal, fleet.situation(), answer));
    EXPECT_EQ(fleet.improve(goal), Outcome::unchanged);
    EXPECT_TRUE(fleet.planners[0].take_effort().solve_us.empty());
  }
}

TEST(Planner, SearchesAgainWhenAPeerMoves) {
  Fleet fleet(example("plates"), model::Backend::structured);
  ASSERT_TRUE(fleet.start());
  fleet.improve(Goal::stationary, 0);
  fleet.improve(Goal::stationary, 5);
  EXPECT_EQ(fleet.improve(Goal::stationary, 0), Outcome::unchanged);
  ASSERT_EQ(fleet.improve(Goal::stationary, 1), Outcome::solved);
  EXPECT_NE(fleet.improve(Goal::stationary, 0), Outcome::unchanged);
}

TEST(Planner, RestsOnlyWhileTheCostIgnoresTheTime) {
  Fleet still(cart("x^2 + u^2"), model::Backend::structured);
  Fleet moving(cart("(x - max(0, t - 6))^2 + u^2"), model::Backend::structured);
  for (Fleet* fleet : {&still, &moving}) {
    ASSERT_TRUE(fleet->start());
    EXPECT_EQ(fleet->improve(Goal::stationary), Outcome::no_better);
    fleet->advance();
  }
  EXPECT_EQ(still.improve(Goal::stationary), Outcome::unchanged);
  EXPECT_EQ(moving.improve(Goal::stationary), Outcome::solved);
}

TEST(Planner, MakesAsManySolvesAsTheSettingsAsk) {
  Fleet fleet(example("plates", {"solver.starts=7"}), model::Backend::structured);
  ASSERT_TRUE(fleet.start());
  fleet.improve(Goal::stationary);
  EXPECT_EQ(fleet.planners[0].take_effort().solve_us.size(), 7 + 1);  // and one for the path
}

TEST(Planner, AnswersDoNotDependOnWhatTheThreadSolvedBefore) {
  const auto run = [](const std::string& name) {
    Fleet fleet(example(name), model::Backend::structured);
    fleet.start();
    for (std::size_t agent = 0; agent < fleet.plans.size(); ++agent) {
      fleet.improve(Goal::stationary, agent);
      fleet.improve(Goal::trajectory, agent);
    }
    return fleet.plans;
  };
  std::vector<model::Plan> fresh;
  std::thread thread([&] { fresh = run("vehicles"); });
  run("wind_farm");
  const std::vector<model::Plan> used = run("vehicles");
  thread.join();
  EXPECT_EQ(used, fresh);
}

}  // namespace
}  // namespace dempc::solver::test
