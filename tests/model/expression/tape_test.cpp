#include "model/expression/tape.hpp"

#include <gtest/gtest.h>

#include <bit>
#include <limits>
#include <numbers>

#include "model/expression/program.hpp"
#include "tests/model/expression/support.hpp"

namespace dempc::model::expression_test {
namespace {

bool same_bits(double a, double b) {
  return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b) ||
         (std::isnan(a) && std::isnan(b));
}

/// Compares `op` on a tape with the C library, for all pairs of `first` and `second`.
void expect_library_values(Op op, const Point& first, const Point& second) {
  Graph graph;
  const Tape tape(graph,
                  std::array{graph.apply(op, graph.variable(0), graph.variable(1), graph.constant(7))});
  Point out(first.size());
  for (const double b : second) {
    tape.evaluate(std::array{Column{.data = first.data(), .stride = 1}, Column{.data = &b}}, out.size(),
                  out.data());
    for (std::size_t k = 0; k < out.size(); ++k) {
      const double expected = compute(op, first[k], b, 7);
      const double ulp = std::nextafter(std::abs(expected), INFINITY) - std::abs(expected);
      ASSERT_TRUE(same_bits(out[k], expected) || std::abs(out[k] - expected) <= 2 * ulp)
          << "op " << static_cast<int>(op) << " of " << first[k] << " and " << b << " gave " << out[k];
    }
  }
}

TEST(TapeTest, EmptyTapeWritesNothing) {
  const Tape tape;
  tape.evaluate({}, 5, nullptr);
  EXPECT_EQ(tape.outputs(), 0);
}

TEST(TapeTest, EveryOperationHandlesSpecialValues) {
  using Limits = std::numeric_limits<double>;
  Point values{Limits::quiet_NaN()};
  for (const double size : {0.0, Limits::denorm_min(), 1e-300, 0.5, 1.0, std::numbers::pi, 709.7, 720.0,
                            745.0, 1e6, 1e200, Limits::max(), Limits::infinity()}) {
    values.insert(values.end(), {size, -size});
  }
  for (const Op op : all_operations()) {
    expect_library_values(op, values, values);
  }
}

TEST(TapeTest, ElementaryFunctionsAreWithinTwoUlp) {
  Random random{1};
  Point values;
  for (int i = 0; i < 20000; ++i) {
    const double scale = std::exp(random.uniform(-6, 12));
    values.insert(values.end(), {scale * random.uniform(-1, 1), i * std::numbers::pi / 2});
  }
  for (const Op op : {Op::exp, Op::log, Op::sin, Op::cos, Op::hypot}) {
    expect_library_values(op, values, {0.7});
  }
}

TEST(TapeProperty, LanesAndVectorWidthDoNotChangeABit) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Random random{seed};
    Graph graph;
    auto outputs = random_nodes(graph, random, 20 * seed);
    std::erase_if(outputs, [&](NodeId) { return random.below(3) > 0; });
    const Program program = compile_program(graph, outputs);
    const std::size_t lanes = seed + 1;
    const Point points = random_point(random, 3 * lanes);
    const auto run = [&](std::size_t first, std::size_t count, Vectors vectors) {
      const auto column = [&](std::size_t slot) {
        return Column{.data = &points[(3 * first) + slot], .stride = 3};
      };
      Point out(outputs.size() * count);
      run_program(program, std::array{column(0), column(1), column(2)}, count, out.data(), vectors);
      return out;
    };
    const Point wide = run(0, lanes, Vectors::widest);
    ASSERT_TRUE(std::ranges::equal(wide, run(0, lanes, Vectors::baseline), same_bits)) << seed;
    for (std::size_t k = 0; k < lanes; ++k) {
      const Point alone = run(k, 1, Vectors::widest);
      for (std::size_t o = 0; o < outputs.size(); ++o) {
        ASSERT_TRUE(same_bits(wide[(o * lanes) + k], alone[o])) << seed;
      }
    }
  }
}

TEST(TapeProperty, ArithmeticIsRoundedAsWritten) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Random random{seed};
    Graph graph;
    std::vector<NodeId> nodes{graph.variable(0), graph.variable(1), graph.constant(0.3),
                              graph.constant(-1.7)};
    for (std::size_t i = 0; i < 100 * seed; ++i) {
      const std::array operands{nodes[random.below(nodes.size())], nodes[random.below(nodes.size())]};
      const std::array choices{Op::add, Op::sub, Op::mul, Op::mul, Op::square, Op::atan};
      nodes.push_back(graph.apply(choices[random.below(choices.size())], operands[0], operands[1]));
    }
    std::erase_if(nodes, [&](NodeId) { return random.below(8) > 0; });
    const Point point = random_point(random, 2);
    Point out(nodes.size());
    Tape(graph, nodes)
        .evaluate(std::array{Column{.data = point.data()}, Column{.data = &point[1]}}, 1, out.data());
    for (std::size_t o = 0; o < nodes.size(); ++o) {
      ASSERT_TRUE(same_bits(out[o], value_at(graph, nodes[o], point))) << seed;
    }
  }
}

}  // namespace
}  // namespace dempc::model::expression_test
