#include "model/expression/graph.hpp"

#include <gtest/gtest.h>

#include <numbers>

#include "tests/model/expression/support.hpp"

namespace dempc::model::expression_test {
namespace {

class GraphTest : public testing::Test, public ThreeVariables {};

TEST_F(GraphTest, SharesEqualNodesAndFoldsConstants) {
  EXPECT_EQ((x * y + z).id(), (z + y * x).id());
  EXPECT_EQ(graph.constant_value((2 * x.number(3)).map(Op::pow, 2).id()), 36);
  EXPECT_EQ(graph.constant(std::nan("")), graph.constant(-std::nan("1")));
  EXPECT_EQ((1 * (0 + x) / x.number(1)).map(Op::pow, 1).id(), x.id());
  EXPECT_EQ(graph.constant_value((0 * x).id()), 0);
  EXPECT_EQ(x.map(Op::pow, 0.5).id(), x.map(Op::sqrt).id());
  EXPECT_EQ(x.number(2).choose(y, z).id(), y.id());
  EXPECT_EQ(graph.slots(std::array{(z * x + 0 * y).id()}), (std::vector<std::size_t>{0, 2}));
}

TEST_F(GraphTest, DistancesDoNotDependOnWhoseViewItIs) {
  const Formula w(graph, graph.variable(3));
  EXPECT_EQ((4 - ((x - z).map(Op::pow, 2) + (y - w).map(Op::pow, 2))).id(),
            (4 - ((z - x).map(Op::pow, 2) + (w - y) * (w - y))).id());
  EXPECT_EQ((x - z).map(Op::abs).id(), (z - x).map(Op::abs).id());
  EXPECT_EQ((x - z).map(Op::hypot, y - w).id(), (z - x).map(Op::hypot, w - y).id());
  EXPECT_EQ(((x - z) / x.number(3)).square().id(), ((z - x) / x.number(3)).square().id());
  EXPECT_EQ((x - z).map(Op::pow, 6).id(), (z - x).map(Op::pow, 6).id());
  EXPECT_NE((x - z).map(Op::pow, 3).id(), (z - x).map(Op::pow, 3).id());
}

TEST_F(GraphTest, KeepsTheSignOfZeroThatAtan2Sees) {
  EXPECT_EQ(value_at(graph, (0 - x).map(Op::atan2, -1).id(), {0}), std::numbers::pi);
  EXPECT_EQ(value_at(graph, (y - x).map(Op::atan2, -1).id(), {1, 1}), std::numbers::pi);
}

TEST_F(GraphTest, MinAndMaxPassNanOn) {
  for (const Op op : {Op::min, Op::max}) {
    EXPECT_TRUE(std::isnan(compute(op, std::nan(""), 1)));
    EXPECT_TRUE(std::isnan(compute(op, 1, std::nan(""))));
  }
}

TEST(GraphProperty, SimplificationKeepsValues) {
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    Random random{seed};
    Graph graph;
    auto nodes = random_nodes(graph, random, 6);
    for (const double special : {0.0, 1.0, -1.0, 2.0, 0.5, -0.5, -3.0, 7.0}) {
      nodes.push_back(graph.constant(special));
    }
    const Point point = random_point(random, 3);
    for (const Op op : all_operations()) {
      const std::array ids{nodes[random.below(nodes.size())], nodes[random.below(nodes.size())], nodes[3]};
      const double a = value_at(graph, ids[0], point);
      const double b = value_at(graph, ids[1], point);
      const double expected = compute(op, a, b, value_at(graph, ids[2], point));
      if (std::isfinite(a + b + expected)) {
        EXPECT_NEAR(value_at(graph, graph.apply(op, ids[0], ids[1], ids[2]), point), expected,
                    1e-14 * std::abs(expected))
            << "seed " << seed << ", op " << static_cast<int>(op);
      }
    }
  }
}

}  // namespace
}  // namespace dempc::model::expression_test
