#include "solver/problem/corners.hpp"

#include "model/expression/formula.hpp"
#include "model/expression/transform.hpp"
#include "solver/problem/rebuild.hpp"

namespace dempc::solver {

using model::Formula;
using model::Node;
using model::NodeId;
using model::Op;

Rounded round_corners(model::Graph& graph, std::span<const NodeId> roots, NodeId width,
                      std::size_t first_free, bool probes) {
  const auto no_leaf = [](NodeId) { return false; };

  // To pass through model::smooth untouched, a magnitude travels as atan2(argument, mark).
  const Formula mark(graph, graph.variable(first_free));
  const auto marked = rebuild(graph, roots, no_leaf, [&](NodeId, const Node& node) {
    const Formula a(graph, node.a);
    const Formula b(graph, node.b);
    if (node.op == Op::min || node.op == Op::max) {
      const Formula gap = (a - b).map(Op::atan2, mark);
      return (0.5 * (node.op == Op::max ? a + b + gap : a + b - gap)).id();
    }
    return node.op == Op::abs ? a.map(Op::atan2, mark).id() : add_node(graph, node);
  });

  Rounded rounded;
  const auto smoothed = model::smooth(graph, marked, first_free, width);
  rounded.roots = rebuild(graph, smoothed, no_leaf, [&](NodeId, const Node& node) {
    if (node.op != Op::atan2 || node.b != mark.id()) {
      return add_node(graph, node);
    }
    const Formula magnitude =
        (Formula(graph, node.a).square() + Formula(graph, width).square()).map(Op::sqrt);
    const Formula probe(graph,
                        probes ? graph.variable(first_free + rounded.corners.size()) : graph.constant(0));
    rounded.corners.push_back({.argument = node.a, .magnitude = magnitude.id()});
    return (magnitude + probe).id();
  });
  return rounded;
}

}  // namespace dempc::solver
