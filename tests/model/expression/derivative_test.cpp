#include "model/expression/derivative.hpp"

#include <gtest/gtest.h>

#include "model/expression/tape.hpp"
#include "model/expression/transform.hpp"
#include "tests/model/expression/support.hpp"

namespace dempc::model::expression_test {
namespace {

NodeId entry_at(Graph& graph, const std::vector<Entry>& entries, std::size_t row, std::size_t column) {
  for (const Entry& entry : entries) {
    if (entry.row == row && entry.column == column) {
      return entry.node;
    }
  }
  return graph.constant(0);
}

/// Compares `slope` with a central difference of `root`. Returns false where that difference cannot be
/// trusted, as at a corner or outside the domain.
bool check_slope(const Graph& graph, NodeId root, NodeId slope, const Point& point, std::size_t column) {
  constexpr double step = 1e-6;
  const auto moved = [&](double by) {
    Point other = point;
    other[column] += by;
    return value_at(graph, root, other);
  };
  const double ahead = (moved(step) - moved(0)) / step;
  const double behind = (moved(0) - moved(-step)) / step;
  const bool trusted = std::abs(ahead - behind) < 1e-3 && std::abs(moved(0)) < 1e3;
  if (trusted) {
    EXPECT_NEAR(value_at(graph, slope, point), (ahead + behind) / 2, 1e-5 * (1 + std::abs(ahead)));
  }
  return trusted;
}

/// Checks reverse mode, forward mode and the Hessian; returns how many of the 12 comparisons were made.
int check_derivatives(Graph& graph, NodeId root, const Point& point) {
  if (!std::isfinite(value_at(graph, root, point))) {
    return 0;
  }
  const auto reverse = jacobian(graph, std::array{root}, 3);
  const auto forward = jacobian(graph, std::array{root, root, root}, 3);
  const auto second = hessian(graph, root, 3);
  std::vector<bool> made;
  for (std::size_t i = 0; i < 3; ++i) {
    const NodeId slope = entry_at(graph, reverse, 0, i);
    made.push_back(check_slope(graph, root, slope, point, i));
    made.push_back(check_slope(graph, root, entry_at(graph, forward, 2, i), point, i));
    for (std::size_t j = 0; j <= i; ++j) {
      made.push_back(check_slope(graph, slope, entry_at(graph, second, i, j), point, j));
    }
  }
  return static_cast<int>(std::ranges::count(made, true));
}

class DerivativeTest : public testing::Test, public ThreeVariables {
 protected:
  /// All first derivatives in both modes, and all second ones.
  void expect_flat(Formula formula, const Point& point) {
    const NodeId root = formula.id();
    for (const auto& entries : {jacobian(graph, std::array{root}, 3),
                                jacobian(graph, std::array{root, root}, 3), hessian(graph, root, 3)}) {
      for (const Entry& entry : entries) {
        EXPECT_EQ(value_at(graph, entry.node, point), 0);
      }
    }
  }
};

TEST(DerivativeProperty, EveryOperationMatchesFiniteDifferences) {
  for (const Op op : all_operations()) {
    SCOPED_TRACE(static_cast<int>(op));
    ThreeVariables variables;
    auto& [graph, x, y, z] = variables;
    const Formula a = op == Op::if_else ? x < y * z : x * y + 0.3 * z;
    const NodeId exact = (z * Formula(graph, graph.apply(op, a.id(), (y - x * z).id(), (x * x).id()))).id();
    for (const NodeId root : {exact, smooth(graph, std::array{exact}, 3, graph.constant(0.7))[0]}) {
      Random random{1};
      int made = 0;
      for (int trial = 0; trial < 20; ++trial) {
        made += check_derivatives(graph, root, random_point(random, 3));
      }
      EXPECT_GE(made, 60);
    }
  }
}

TEST(DerivativeProperty, RandomExpressionsMatchFiniteDifferences) {
  int made = 0;
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    SCOPED_TRACE(seed);
    Random random{seed};
    Graph graph;
    const auto nodes = random_nodes(graph, random, 10);
    const NodeId exact = graph.apply(Op::mul, nodes[11], nodes[12]);
    const Point point = random_point(random, 3);
    made += check_derivatives(graph, exact, point);
    made += check_derivatives(graph, smooth(graph, std::array{exact}, 3, graph.constant(0.5))[0], point);
  }
  EXPECT_GT(made, 7000);
}

TEST_F(DerivativeTest, IsSparseAndSorted) {
  const auto entries = hessian(graph, (z * x + 3 * y + z.square()).id(), 3);
  ASSERT_EQ(entries.size(), 2);
  EXPECT_EQ(std::pair(entries[0].row, entries[0].column), std::pair(2UL, 0UL));
  EXPECT_EQ(graph.constant_value(entries[1].node), 2);
  EXPECT_TRUE(jacobian(graph, std::array{z.id()}, 2).empty());
}

TEST_F(DerivativeTest, IsFiniteAtTheEdgeOfADomain) {
  expect_flat((x.square() + y.square()).map(Op::sqrt), {0, 0, 0});
  expect_flat((x.square() + y.square()).map(Op::sqrt), {1e-150, 0, 0});
  expect_flat(x.map(Op::hypot, y), {0, 0, 0});
  expect_flat(x.map(Op::atan2, y), {0, 0, 0});
  expect_flat(x.map(Op::min, 1).map(Op::acos), {2, 0, 0});
  for (const double exponent : {0.3, 1.5, 2.5}) {
    expect_flat(x.map(Op::pow, exponent), {0, 0, 0});
    expect_flat(x.map(Op::pow, y), {0, exponent, 0});
  }
}

TEST_F(DerivativeTest, UnusedBranchDoesNotLeak) {
  const Formula wild = (x * y.map(Op::log)).map(Op::exp) * (z / x).map(Op::sqrt);
  for (const Point& point : {Point{0, -1, 1}, Point{-1, 0, 1}, Point{0, 0, 0}}) {
    expect_flat((0 < x).choose(wild, x.number(2)).square(), point);
    expect_flat((0 < x).choose((y < 5).choose(wild * wild, wild), x.number(2)), point);
  }
}

TEST_F(DerivativeTest, HandlesVeryDeepExpressions) {
  Formula sum = x;
  for (int i = 1; i <= 10000; ++i) {
    sum = sum + (i + x).map(Op::abs);
  }
  const auto slope = jacobian(graph, smooth(graph, std::array{sum.id()}, 1, graph.constant(0.1)), 1);
  const double at = 0.5;
  double value = 0;
  Tape(graph, std::array{slope.at(0).node}).evaluate(std::array{Column{.data = &at}}, 1, &value);
  EXPECT_EQ(value, 10001);
}

}  // namespace
}  // namespace dempc::model::expression_test
