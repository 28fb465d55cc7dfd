#include "model/expression/transform.hpp"

#include <gtest/gtest.h>

#include "model/expression/derivative.hpp"
#include "tests/model/expression/support.hpp"

namespace dempc::model::expression_test {
namespace {

class TransformTest : public testing::Test, public ThreeVariables {
 protected:
  /// With x and y unknown, and z as the width.
  NodeId rounded(Formula formula) { return smooth(graph, std::array{formula.id()}, 2, z.id())[0]; }

  /// Each has its corner at x = 0 when y = 0.
  std::vector<Formula> corners() {
    return {x.map(Op::abs),
            x.map(Op::max, y),
            x.map(Op::min, 0),
            x.map(Op::hypot, y),
            (x.square() + y.square()).map(Op::sqrt),
            (x < y).choose(1 + x, x.square()),
            (x < y).map(Op::logical_or, 5 < x),
            (x < y).map(Op::logical_not).map(Op::logical_and, x < 5)};
  }
};

TEST_F(TransformTest, SubstitutesIntoAnotherGraph) {
  Graph target;
  const auto copies = substitute(graph, std::array{(x * y + z).id(), y.id()}, target, [&](std::size_t slot) {
    return slot == 1 ? target.constant(3) : target.variable(slot / 2);
  });
  EXPECT_EQ(value_at(target, copies[0], {2, 5}), 11);
  EXPECT_EQ(target.constant_value(copies[1]), 3);
}

TEST_F(TransformTest, SplitsTermsBelowFixedFactors) {
  const Formula cost = z * (x.square() - y) / x.number(3) - x * (x + y);
  const auto terms = additive_terms(graph, cost.id(), [](std::size_t slot) { return slot == 2; });
  ASSERT_EQ(terms.size(), 3);
  double sum = 0;
  for (const NodeId term : terms) {
    sum += value_at(graph, term, {2, 7, 6});
  }
  EXPECT_DOUBLE_EQ(sum, -24);
}

TEST_F(TransformTest, SplitsASharedSumOnce) {
  Formula sum = x + y;
  for (int i = 0; i < 100; ++i) {
    sum = sum + sum;
  }
  EXPECT_EQ(additive_terms(graph, sum.id(), [](std::size_t) { return false; }).size(), 2);
}

TEST_F(TransformTest, RoundingIsExactAwayFromCornersAndWithoutWidth) {
  for (const Formula corner : corners()) {
    for (const Point& point : {Point{0.11, 0, 0.1}, Point{-0.11, 0, 0.1}, Point{0, 0, 0}}) {
      EXPECT_DOUBLE_EQ(value_at(graph, rounded(corner), point), value_at(graph, corner.id(), point));
    }
  }
  EXPECT_EQ(smooth(graph, std::array{y.map(Op::abs).id()}, 1, z.id())[0], y.map(Op::abs).id());
}

TEST_F(TransformTest, RoundingHasTwoContinuousDerivatives) {
  auto formulas = corners();
  formulas.push_back(x.map(Op::sqrt));
  for (const Formula corner : formulas) {
    const NodeId root = rounded(corner);
    for (const NodeId node :
         {root, jacobian(graph, std::array{root}, 1).at(0).node, hessian(graph, root, 1).at(0).node}) {
      for (const double joint : {-1.0, 0.0, 1.0}) {
        const double at_joint = value_at(graph, node, {joint, 0, 1});
        EXPECT_NEAR(value_at(graph, node, {joint - 1e-8, 0, 1}), at_joint, 1e-6);
        EXPECT_NEAR(value_at(graph, node, {joint + 1e-8, 0, 1}), at_joint, 1e-6);
      }
    }
  }
}

TEST_F(TransformTest, RoundingStaysDefined) {
  for (const Formula formula : {x.map(Op::sqrt), x.map(Op::pow, 0.25), x.map(Op::max, 0).map(Op::pow, 1.5),
                                (0 < x).choose(x * x.map(Op::log), y)}) {
    const NodeId root = rounded(formula);
    for (const double at : {0.0, -1e-300, -0.05, -0.1 + 1e-9, -3.0}) {
      EXPECT_TRUE(std::isfinite(value_at(graph, root, {at, 0, 0.1})));
      EXPECT_TRUE(std::isfinite(value_at(graph, hessian(graph, root, 1).at(0).node, {at, 0, 0.1})));
    }
  }
  EXPECT_DOUBLE_EQ(value_at(graph, rounded(x.map(Op::sqrt)), {1e-300, 0, 0.1}), 0.0375);
}

}  // namespace
}  // namespace dempc::model::expression_test
