#include "solver/joint/interior_point_policy.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

namespace dempc::solver::joint {
namespace {

/// Answers a policy's orders with made-up reports.
class JointPolicy : public testing::Test {
 protected:
  using Kind = Order::Kind;

  /// The old plans cost 10.
  void open(std::uint32_t flags = 0, double violation = 0) {
    order = policy.open(
        {.flags = flags | Report::movable, .members = 2, .cost = 10, .violation = violation, .cost_scale = 1},
        true);
  }
  Kind answer(const Report& report) {
    order = policy.next(report);
    return order.kind;
  }
  /// Every point is centred, and every step may be taken whole. The test of optimality finds `gap`, of a cost
  /// of 1.
  void converge(double gap = 0, std::uint32_t flags = 0) {
    for (int sweep = 0; sweep < 100 && order.kind != Kind::finish; ++sweep) {
      const double before = order.barrier;
      answer({.flags = flags, .gap = order.tests ? gap : 0, .size_of_cost = 1, .primal_fall = 1});
      ASSERT_LE(order.barrier, before);
    }
    ASSERT_EQ(order.kind, Kind::finish);
    ASSERT_TRUE(order.converged);
  }
  /// Whether the policy answers the report of a finished solve by going on with it.
  bool polishes_after(const Report& report) {
    const Kind kind = answer(report);
    return kind == Kind::move || kind == Kind::refactor;
  }
  /// From a point that costs 1, a step that promises to gain it all.
  void take_step(double longest) {
    ASSERT_EQ(answer({.cost = 1}), Kind::solve);
    answer({.slope = -1000, .primal_fall = 1 / longest});
  }

  OptimalityJudge judge;
  InteriorPointPolicy policy{false, judge};
  Order order;
};

TEST_F(JointPolicy, AbandonsAfterASetupThatIsNotFinite) {
  open(Report::undefined);
  EXPECT_EQ(order.kind, Kind::abandon);
}

TEST_F(JointPolicy, CommitsCheaperPlans) {
  open();
  converge();
  EXPECT_EQ(answer({.cost = 9}), Kind::commit);
  EXPECT_FALSE(order.keep_old);
  EXPECT_TRUE(policy.found_feasible());
}

TEST_F(JointPolicy, KeepsOldPlansThatAreNoDearer) {
  open();
  converge();
  EXPECT_EQ(answer({.cost = 10}), Kind::commit);
  EXPECT_TRUE(order.keep_old);
}

TEST_F(JointPolicy, TakesDearerPlansIfTheOldOnesBreakATotal) {
  open();
  converge();
  EXPECT_EQ(answer({.flags = Report::overran, .cost = 11}), Kind::commit);
  EXPECT_FALSE(order.keep_old);
}

TEST_F(JointPolicy, PolishesPlansThatFailTheExactCheckAndThenKeepsTheOld) {
  open();
  converge();
  const double penalty_weight = order.penalty_weight;
  double raised = 0;
  int polishes = 0;
  for (; polishes < 10 && polishes_after({.cost = 1, .violation = 1e-5}); ++polishes) {
    converge();
    raised = order.penalty_weight;
  }
  EXPECT_GT(polishes, 0);
  EXPECT_GT(raised, penalty_weight);
  EXPECT_EQ(order.kind, Kind::resume) << "other scales may do";
  while (order.kind < Kind::prepare && !HasFatalFailure()) {
    converge();
    answer({.cost = 1, .violation = 1e-5});
  }
  EXPECT_EQ(order.kind, Kind::commit);
  EXPECT_TRUE(order.keep_old);
  EXPECT_FALSE(order.converged);
}

TEST_F(JointPolicy, SolvesAgainWithFittedScalesUntilThePlansPassTheTest) {
  open();
  converge(1e-2);
  ASSERT_EQ(answer({.cost = 9, .cost_scale = 1}), Kind::resume);
  EXPECT_TRUE(order.refits);
  converge(1e-7);
  EXPECT_EQ(answer({.cost = 8, .cost_scale = 1}), Kind::commit);
  EXPECT_TRUE(order.converged);
  EXPECT_TRUE(order.refits) << "those scales stay";
}

TEST_F(JointPolicy, SaysSoIfThePlansNeverPassTheTest) {
  open();
  do {
    converge(1e-2);
  } while (answer({.cost = 9, .cost_scale = 1}) == Kind::resume && !HasFatalFailure());
  EXPECT_EQ(order.kind, Kind::commit);
  EXPECT_FALSE(order.keep_old);
  EXPECT_FALSE(order.converged);
}

TEST_F(JointPolicy, GoesBackToFeasiblePlansIfSolvingAgainLosesThem) {
  open();
  converge(1e-2);
  ASSERT_EQ(answer({.cost = 9, .cost_scale = 1}), Kind::resume);
  do {
    converge();
  } while (polishes_after({.cost = 1, .violation = 1}) && !HasFatalFailure());
  ASSERT_EQ(order.kind, Kind::finish);
  EXPECT_TRUE(order.undoes);
  EXPECT_EQ(answer({.cost = 9}), Kind::commit);
  EXPECT_FALSE(order.keep_old);
  EXPECT_FALSE(order.converged);
}

TEST_F(JointPolicy, TakesTheLeastOverrunUnlessOtherValuesMightAvoidIt) {
  for (const bool pinned : {false, true}) {
    policy = InteriorPointPolicy(false, judge);
    open(pinned ? Report::pinned : 0U, 1);
    converge(0, Report::gives_way);
    while (polishes_after({.overrun = 1}) && !HasFatalFailure()) {
      converge(0, Report::gives_way);
    }
    EXPECT_EQ(order.kind, pinned ? Kind::abandon : Kind::commit);
    EXPECT_FALSE(policy.found_feasible());
  }
}

TEST_F(JointPolicy, UnderAHardTotalCommitsOnlyAfterAllHavePrepared) {
  for (const bool prepared : {true, false}) {
    policy = InteriorPointPolicy(false, judge);
    open(Report::shares);
    converge();
    EXPECT_EQ(answer({.cost = 9}), Kind::prepare);
    EXPECT_EQ(answer({.flags = prepared ? 0U : Report::undefined}), prepared ? Kind::commit : Kind::abandon);
  }
}

TEST_F(JointPolicy, DampsMoreForEachWrongPivot) {
  open();
  for (int pivot = 0; pivot < 3; ++pivot) {
    const double before = order.damping;
    EXPECT_EQ(answer({.flags = Report::indefinite}), Kind::refactor);
    EXPECT_GT(order.damping, 2 * before);
  }
  EXPECT_EQ(answer({}), Kind::solve);
}

TEST_F(JointPolicy, RaisesAPenaltyWeightThatBindsBeforeItLowersTheBarrier) {
  open();
  const Order first = order;
  answer({.flags = Report::penalty_binds});
  EXPECT_EQ(answer({.primal_fall = 1}), Kind::refactor);
  EXPECT_GT(order.penalty_weight, first.penalty_weight);
  EXPECT_EQ(order.barrier, first.barrier);
}

TEST_F(JointPolicy, BacktracksFromWorsePointsAndThenRecentres) {
  open();
  take_step(0.8);
  ASSERT_EQ(order.kind, Kind::move);
  EXPECT_DOUBLE_EQ(order.primal_length, 0.8);
  double length = order.primal_length;
  while (answer({.cost = 2}) == Kind::retreat) {
    ASSERT_LT(order.primal_length, length);
    length = order.primal_length;
  }
  EXPECT_LT(length, 1e-3);
  EXPECT_EQ(order.kind, Kind::recentre);
}

TEST_F(JointPolicy, StartsColdIfTheWarmStartJams) {
  open();
  const Order first = order;
  EXPECT_TRUE(first.warm);
  take_step(1e-3);
  EXPECT_EQ(order.kind, Kind::start);
  EXPECT_FALSE(order.warm);
  EXPECT_GT(order.barrier, first.barrier);
}

TEST_F(JointPolicy, GivesUpAfterThreeAttempts) {
  open();
  const Report failure{.flags = Report::undefined};
  const std::vector kinds{answer(failure), answer(failure), answer(failure), answer(failure),
                          answer(failure)};
  EXPECT_EQ(kinds, (std::vector{Kind::start, Kind::start, Kind::retreat, Kind::finish, Kind::abandon}));
  EXPECT_FALSE(order.converged);
}

TEST_F(JointPolicy, SolvesOnceMoreIfTheScaleOfTheCostWasFarTooCoarse) {
  open();
  converge();
  EXPECT_EQ(answer({.cost = 9, .cost_scale = 1e-5}), Kind::resume);
  EXPECT_EQ(order.cost_scale, 1e-5);
  converge();
  EXPECT_EQ(answer({.cost = 9, .cost_scale = 1e-10}), Kind::commit);
}

TEST(JointReport, AddsSumsAndMaximaAndKeepsNoFigureOnceOneIsNotFinite) {
  Report report{.flags = Report::cold, .members = 1, .cost = 2, .violation = 3};
  report.add({.flags = Report::shares, .members = 2, .cost = 5, .violation = 1});
  EXPECT_EQ(report.flags, Report::cold | Report::shares);
  EXPECT_EQ(report.cost, 7);
  EXPECT_EQ(report.violation, 3);
  report.add({.violation = NAN});
  report.add({.violation = 1});
  report.keep_finite();
  EXPECT_TRUE(report.has(Report::undefined));
  EXPECT_EQ(report.members, 3);
  EXPECT_EQ(report.cost, 0);
}

}  // namespace
}  // namespace dempc::solver::joint
