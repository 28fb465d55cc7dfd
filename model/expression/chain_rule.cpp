#include "model/expression/chain_rule.hpp"

#include "model/expression/formula.hpp"

namespace dempc::model {
namespace {

/// 1 / root, or 0 where its cube, which a second derivative holds, would overflow.
Formula guarded_inverse(Formula root) {
  return (root < 1e-100).choose(root.number(0), 1 / root);
}

Formula unary_partial(Op op, Formula a, Formula result) {
  switch (op) {
    case Op::neg:
      return a.number(-1);
    case Op::square:
      return 2 * a;
    case Op::sqrt:
      return 0.5 * guarded_inverse(result);
    case Op::abs:
      return (0 < a) - (a < 0);
    case Op::exp:
      return result;
    case Op::log:
      return 1 / a;
    case Op::sin:
      return a.map(Op::cos);
    case Op::cos:
      return -a.map(Op::sin);
    case Op::tan:
      return 1 + result.square();
    case Op::asin:
      return guarded_inverse((1 - a.square()).map(Op::sqrt));
    case Op::acos:
      return -guarded_inverse((1 - a.square()).map(Op::sqrt));
    case Op::atan:
      return 1 / (1 + a.square());
    case Op::sinh:
      return a.map(Op::cosh);
    case Op::cosh:
      return a.map(Op::sinh);
    case Op::tanh:
      return 1 - result.square();
    default:
      return a.number(0);
  }
}

Formula power_partial(Formula base, Formula exponent, Formula result, bool by_base) {
  const Formula at_zero = base.map(Op::equal, 0);
  if (!by_base) {
    return at_zero.choose(base.number(0), result * base.map(Op::log));
  }
  const Formula steep = at_zero.map(Op::logical_and, exponent < 1);
  return steep.choose(base.number(0), exponent * base.map(Op::pow, -1 + exponent));
}

Formula binary_partial(Op op, Formula a, Formula b, Formula result, bool by_first) {
  switch (op) {
    case Op::add:
      return a.number(1);
    case Op::sub:
      return a.number(by_first ? 1 : -1);
    case Op::mul:
    case Op::gate:
      return by_first ? b : a;
    case Op::div:
      return by_first ? 1 / b : -(result * (1 / b));
    case Op::pow:
      return power_partial(a, b, result, by_first);
    case Op::atan2:
      return (by_first ? b : -a) * guarded_inverse(a.square() + b.square());
    case Op::hypot:
      return (by_first ? a : b) * guarded_inverse(result);
    default:
      return a.number(0);
  }
}

/// A node as a number times the rest.
struct Scaled {
  double factor = 1;
  NodeId rest = 0;
};

Scaled split_factor(Graph& graph, NodeId id) {
  const Node node = graph[id];
  if (node.op == Op::constant) {
    return {.factor = node.value, .rest = graph.constant(1)};
  }
  if (node.op == Op::mul && graph.constant_value(node.a)) {
    return {.factor = graph[node.a].value, .rest = node.b};
  }
  return {.rest = id};
}

/// Gathers constant factors, of which the chain rule strings up many, where that saves an operation.
NodeId slope_product(Graph& graph, Op op, NodeId a, NodeId b) {
  if (!graph.constant_value(a) && !graph.constant_value(b)) {
    return graph.apply(op, a, b);
  }
  const Scaled first = split_factor(graph, a);
  const Scaled second = split_factor(graph, b);
  const NodeId rest = graph.apply(Op::mul, first.rest, second.rest);
  return graph.apply(Op::mul, graph.constant(first.factor * second.factor), rest);
}

}  // namespace

bool passes_slope(Op op, int operand) {
  return operand < arity(op) && !is_condition(op) && (op != Op::if_else || operand > 0);
}

bool is_selection(Op op) {
  return op == Op::min || op == Op::max || op == Op::if_else;
}

NodeId takes_first(Graph& graph, NodeId selection) {
  const Node node = graph[selection];
  if (node.op == Op::if_else) {
    return node.a;
  }
  return node.op == Op::min ? graph.apply(Op::less_equal, node.a, node.b)
                            : graph.apply(Op::less_equal, node.b, node.a);
}

NodeId chain(Graph& graph, NodeId id, int operand, NodeId seed, bool gated) {
  const Node node = graph[id];
  if (is_selection(node.op)) {
    const bool first = operand == arity(node.op) - 2;
    const NodeId zero = graph.constant(0);
    return graph.apply(Op::if_else, takes_first(graph, id), first ? seed : zero, first ? zero : seed);
  }
  if (node.op == Op::gate && operand == 1) {
    return slope_product(graph, Op::gate, node.a, seed);
  }
  const Formula a(graph, node.a);
  const Formula result(graph, id);
  const Formula partial = arity(node.op) == 1
                              ? unary_partial(node.op, a, result)
                              : binary_partial(node.op, a, {graph, node.b}, result, operand == 0);
  return slope_product(graph, gated || node.op == Op::gate ? Op::gate : Op::mul, seed, partial.id());
}

}  // namespace dempc::model
