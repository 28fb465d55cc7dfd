#include "model/expression/simplify.hpp"

#include <cmath>
#include <utility>

namespace dempc::model {
namespace {

using Simpler = std::optional<NodeId>;

bool is_commutative(Op op) {
  return op == Op::add || op == Op::mul || op == Op::hypot || op == Op::min || op == Op::max ||
         (op >= Op::equal && op <= Op::logical_or);
}

bool is_even(Op op) {
  return op == Op::square || op == Op::abs || op == Op::cos || op == Op::cosh || op == Op::hypot;
}

/// The same node for `id` and its negative, looking through `depth` levels of factors.
NodeId without_sign(Graph& graph, NodeId id, int depth) {
  const Node node = graph[id];
  if (node.op == Op::constant) {
    return graph.constant(std::abs(node.value));
  }
  if (node.op == Op::neg) {
    return without_sign(graph, node.a, depth);
  }
  if (node.op == Op::sub && (node.a > node.b || graph.constant_value(node.a) == 0.0)) {
    return graph.apply(Op::sub, node.b, node.a);
  }
  if ((node.op == Op::mul || node.op == Op::div) && depth > 0) {
    const NodeId a = without_sign(graph, node.a, depth - 1);
    const NodeId b = without_sign(graph, node.b, depth - 1);
    // Equal factors would make a square, and start this search again one level down.
    return a == b ? id : graph.apply(node.op, a, b);
  }
  return id;
}

Simpler simplify_negation(Graph& graph, const Node& operand) {
  if (operand.op == Op::neg) {
    return operand.a;
  }
  if (operand.op == Op::mul && graph.constant_value(operand.a)) {
    return graph.apply(Op::mul, graph.apply(Op::neg, operand.a), operand.b);
  }
  return std::nullopt;
}

// 0 - x stays as it is: -x would be -0 at x = 0, which turns atan2 from pi to -pi.
Simpler simplify_sum(Graph& graph, const Node& node) {
  const bool adds = node.op == Op::add;
  if (graph.constant_value(adds ? node.a : node.b) == 0.0) {
    return adds ? node.b : node.a;
  }
  if (!adds && node.a == node.b) {
    return graph.constant(0);
  }
  if (graph[node.b].op == Op::neg) {
    return graph.apply(adds ? Op::sub : Op::add, node.a, graph[node.b].a);
  }
  if (adds && graph[node.a].op == Op::neg) {
    return graph.apply(Op::sub, node.b, graph[node.a].a);
  }
  return std::nullopt;
}

/// Moves a minus sign out of a product or quotient, to where a sum can absorb it.
Simpler lift_sign(Graph& graph, const Node& node) {
  if (graph[node.a].op == Op::neg) {
    return graph.apply(Op::neg, graph.apply(node.op, graph[node.a].a, node.b));
  }
  if (graph[node.b].op == Op::neg) {
    return graph.apply(Op::neg, graph.apply(node.op, node.a, graph[node.b].a));
  }
  return std::nullopt;
}

Simpler simplify_product(Graph& graph, const Node& node) {
  const auto factor = graph.constant_value(node.a);
  if (factor == 0.0) {
    return graph.constant(0);
  }
  if (factor == 1.0) {
    return node.b;
  }
  if (factor == -1.0) {
    return graph.apply(Op::neg, node.b);
  }
  return node.a == node.b ? graph.apply(Op::square, node.a) : lift_sign(graph, node);
}

Simpler simplify_quotient(Graph& graph, const Node& node) {
  if (graph.constant_value(node.a) == 0.0) {
    return graph.constant(0);
  }
  const double divisor = graph.constant_value(node.b).value_or(0);
  int exponent = 0;
  if (std::abs(std::frexp(divisor, &exponent)) == 0.5 && std::isnormal(1 / divisor)) {
    return graph.apply(Op::mul, graph.constant(1 / divisor), node.a);
  }
  return lift_sign(graph, node);
}

Simpler simplify_power(Graph& graph, NodeId base, double exponent) {
  constexpr double largest_product = 16;
  const double size = std::abs(exponent);
  if (size != 0.5 && (size > largest_product || size != std::floor(size))) {
    return std::nullopt;
  }
  NodeId power = size == 0.5 ? graph.apply(Op::sqrt, base) : graph.constant(1);
  for (auto bits = static_cast<unsigned>(size); bits != 0; bits >>= 1U) {
    if ((bits & 1U) != 0) {
      power = graph.apply(Op::mul, power, base);
    }
    if (bits > 1) {
      base = graph.apply(Op::square, base);
    }
  }
  return exponent < 0 ? graph.apply(Op::div, graph.constant(1), power) : power;
}

Simpler simplify_logic(Graph& graph, const Node& node) {
  const auto known = graph.constant_value(node.a);
  if (!known) {
    return std::nullopt;
  }
  if ((*known != 0) == (node.op == Op::logical_or)) {
    return graph.constant(*known != 0 ? 1 : 0);
  }
  return is_condition(graph[node.b].op) ? node.b : graph.apply(Op::not_equal, node.b, graph.constant(0));
}

Simpler simplify_gate(Graph& graph, const Node& node) {
  const auto second = graph.constant_value(node.b);
  if (graph.constant_value(node.a) || (second && std::isfinite(*second))) {
    return graph.apply(Op::mul, node.a, node.b);
  }
  return lift_sign(graph, node);
}

Simpler simplify_choice(const Graph& graph, const Node& node) {
  if (const auto condition = graph.constant_value(node.a)) {
    return *condition != 0 ? node.b : node.c;
  }
  return node.b == node.c ? Simpler(node.b) : std::nullopt;
}

}  // namespace

void canonicalise(Graph& graph, Node& node) {
  constexpr int factor_depth = 3;
  if (is_even(node.op)) {
    node.a = without_sign(graph, node.a, factor_depth);
  }
  if (node.op == Op::hypot) {
    node.b = without_sign(graph, node.b, factor_depth);
  }
  const auto rank = [&](NodeId id) { return std::pair(graph[id].op != Op::constant, id); };
  if (is_commutative(node.op) && rank(node.b) < rank(node.a)) {
    std::swap(node.a, node.b);
  }
}

std::optional<NodeId> simplify(Graph& graph, const Node& node) {
  const Node first = graph[node.a];
  switch (node.op) {
    case Op::neg:
      return simplify_negation(graph, first);
    case Op::square:
      return first.op == Op::abs ? Simpler(graph.apply(Op::square, first.a)) : std::nullopt;
    case Op::abs:
      return first.op == Op::abs || first.op == Op::square ? Simpler(node.a) : std::nullopt;
    case Op::add:
    case Op::sub:
      return simplify_sum(graph, node);
    case Op::mul:
      return simplify_product(graph, node);
    case Op::div:
      return simplify_quotient(graph, node);
    case Op::pow:
      return graph.constant_value(node.b) ? simplify_power(graph, node.a, graph[node.b].value) : std::nullopt;
    case Op::hypot:
      return graph.constant_value(node.a) == 0.0 ? Simpler(graph.apply(Op::abs, node.b)) : std::nullopt;
    case Op::min:
    case Op::max:
      return node.a == node.b ? Simpler(node.a) : std::nullopt;
    case Op::gate:
      return simplify_gate(graph, node);
    case Op::logical_and:
    case Op::logical_or:
      return simplify_logic(graph, node);
    case Op::if_else:
      return simplify_choice(graph, node);
    default:
      return std::nullopt;
  }
}

}  // namespace dempc::model
