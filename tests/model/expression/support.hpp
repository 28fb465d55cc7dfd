#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "model/expression/formula.hpp"
#include "model/expression/graph.hpp"
#include "model/random.hpp"

namespace dempc::model::expression_test {

using Point = std::vector<double>;

/// Evaluates node by node with the C library, independently of Tape.
inline double value_at(const Graph& graph, NodeId root, const Point& point) {
  std::vector<double> values(root + 1);
  for (NodeId id = 0; id <= root; ++id) {
    const Node& node = graph[id];
    if (node.op == Op::variable) {
      values[id] = node.a < point.size() ? point[node.a] : 0;
    } else {
      values[id] = node.op == Op::constant ? node.value
                                           : compute(node.op, values[node.a], values[node.b], values[node.c]);
    }
  }
  return values[root];
}

inline std::vector<Op> all_operations() {
  std::vector<Op> operations;
  for (auto code = static_cast<int>(Op::neg); code <= static_cast<int>(Op::if_else); ++code) {
    operations.push_back(static_cast<Op>(code));
  }
  return operations;
}

inline Point random_point(Random& random, std::size_t size) {
  Point point(size);
  for (double& value : point) {
    value = random.uniform(-1.5, 1.5);
  }
  return point;
}

/// Three variables, then `count` nodes that each use earlier ones.
inline std::vector<NodeId> random_nodes(Graph& graph, Random& random, std::size_t count) {
  const std::vector<Op> every = all_operations();
  const std::vector<Op> common{Op::add, Op::sub, Op::mul, Op::neg};
  std::vector<NodeId> nodes{graph.variable(0), graph.variable(1), graph.variable(2)};
  const auto pick = [&] {
    return random.below(6) == 0 ? graph.constant(random.uniform(-2, 2)) : nodes[random.below(nodes.size())];
  };
  for (std::size_t i = 0; i < count; ++i) {
    const std::vector<Op>& choices = random.below(2) == 0 ? every : common;
    const Op op = choices[random.below(choices.size())];
    const std::array operands{pick(), pick(), pick()};
    nodes.push_back(graph.apply(op, operands[0], operands[1], operands[2]));
  }
  return nodes;
}

struct ThreeVariables {
  Graph graph;
  Formula x{graph, graph.variable(0)};
  Formula y{graph, graph.variable(1)};
  Formula z{graph, graph.variable(2)};
};

}  // namespace dempc::model::expression_test
