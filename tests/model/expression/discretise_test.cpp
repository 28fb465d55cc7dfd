#include "model/expression/discretise.hpp"

#include <gtest/gtest.h>

#include "tests/model/expression/support.hpp"

namespace dempc::model::expression_test {
namespace {

class DiscretiseTest : public testing::Test, public ThreeVariables {
 protected:
  /// x is the state, y the input and z the time.
  static Ode scalar(Formula slope) { return {.slopes = {slope.id()}, .time_slot = 2, .sample_time = 1}; }

  double next(Formula slope, int substeps, const Point& point) {
    return value_at(graph, discretise(graph, scalar(slope), {.substeps = substeps})[0], point);
  }

  Accuracy accuracy(Formula slope, const std::vector<Point>& points, int substeps = 0) {
    return integration_accuracy(graph, scalar(slope), points, substeps);
  }
};

TEST_F(DiscretiseTest, LinearModelsAreExactHoweverStiff) {
  for (const double rate : {1e-3, 1.0, 1e9}) {
    EXPECT_NEAR(next(rate * (y.square() - x), 1, {1, 2, 0}), 4 - (3 * std::exp(-rate)), 1e-14);
  }
  const Ode spring{.slopes = {y.id(), (-x).id()}, .time_slot = 2, .sample_time = 10};
  EXPECT_NEAR(value_at(graph, discretise(graph, spring, {})[1], {1, 0, 0}), -std::sin(10), 1e-14);
}

TEST_F(DiscretiseTest, OnlyConstantCoefficientsCountAsLinear) {
  for (const Formula slope : {x * y, x + z, (0 < x).choose(y, -y), x.map(Op::abs), y / x}) {
    EXPECT_FALSE(has_exact_solution(graph, scalar(slope)));
  }
}

TEST_F(DiscretiseTest, TimeAdvancesInsideTheSample) {
  EXPECT_NEAR(next(3 * z.square(), 2, {0, 0, 1}), 7, 1e-14);
  EXPECT_EQ(accuracy(3 * z.square(), {{0, 0, 1}}).integration.substeps, 1);
  EXPECT_GT(accuracy((9 * z).map(Op::sin), {{0, 0, 1}}).integration.substeps, 4);
}

TEST_F(DiscretiseTest, ChoosesTheFewestSubstepsThatSuffice) {
  const Formula slope = -x.square();
  const Accuracy chosen = accuracy(slope, {{2, 0, 0}});
  const auto error = [&](int substeps) {
    return std::abs(next(slope, substeps, {2, 0, 0}) - (2.0 / 3)) * 0.6;
  };
  EXPECT_TRUE(chosen.sufficient());
  EXPECT_LE(error(chosen.integration.substeps), 1e-6);
  EXPECT_GT(error(chosen.integration.substeps - 1), 1e-6);
  EXPECT_FALSE(accuracy(slope, {{2, 0, 0}}, 1).sufficient());
}

TEST_F(DiscretiseTest, NoticesStiffnessEvenAtAnEquilibrium) {
  EXPECT_FALSE(accuracy(-50 * x.map(Op::sinh), {{0, 0, 0}}, 17).sufficient());
  for (const double rate : {1e3, 1e8}) {
    const Accuracy chosen = accuracy(-rate * x.map(Op::sinh), {{0, 0, 0}});
    EXPECT_TRUE(chosen.sufficient() && chosen.integration.implicit) << rate;
  }
}

TEST_F(DiscretiseTest, TheImplicitIntegratorFollowsAStiffNonlinearModel) {
  // The first state falls to 1 at once. The second integrates it, so the fall itself must be right too.
  constexpr double rate = 2000;
  const Ode ode{.slopes = {(rate * x * (1 - x)).id(), x.id()}, .time_slot = 2, .sample_time = 1};
  const Point start{3, 0, 0};
  const Accuracy chosen = integration_accuracy(graph, ode, std::vector<Point>{start}, 0);
  EXPECT_TRUE(chosen.integration.implicit);
  const std::vector<NodeId> end = discretise(graph, ode, chosen.integration);
  EXPECT_NEAR(value_at(graph, end[0], start), 1, 2e-6);
  EXPECT_NEAR(value_at(graph, end[1], start), 1 + (std::log(3) / rate), 2e-6);
}

TEST_F(DiscretiseTest, AScheduleThatJumpsAtTheSamplesEndDoesNotLeakIntoIt) {
  EXPECT_NEAR(next((z < 1).map(Op::logical_not), 1, {0, 0, 0}), 0, 1e-14);
  EXPECT_NEAR(next(z.map(Op::floor), 1, {0, 0, 2}), 2, 1e-14);
}

TEST_F(DiscretiseTest, AnErrorThatNoIntegratorBringsDownIsUnusable) {
  EXPECT_FALSE(accuracy(1e3 * (2345 * z).map(Op::sin), {{0, 0, 0}}).usable());
}

TEST_F(DiscretiseTest, LeavesOutPointsWithoutASolution) {
  const Formula slope = -x.map(Op::sqrt);
  const Accuracy mixed = accuracy(slope, {{-1, 0, 0}, {0.01, 0, 0}, {4, 0, 0}});
  EXPECT_TRUE(mixed.sufficient());
  EXPECT_EQ(mixed.integration.substeps, accuracy(slope, {{4, 0, 0}}).integration.substeps);
}

}  // namespace
}  // namespace dempc::model::expression_test
