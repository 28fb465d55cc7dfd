#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "model/expression/graph.hpp"

namespace dempc::solver {

template <class Node, class Visit>
void for_each_operand(Node& node, Visit visit) {
  const std::array operands{&node.a, &node.b, &node.c};
  std::for_each_n(operands.begin(), model::arity(node.op), [&](auto* operand) { visit(*operand); });
}

/// Of each node, whether it reads one of the first `variables` slots.
inline std::vector<bool> varying_nodes(const model::Graph& graph, std::size_t variables) {
  std::vector<bool> varies(graph.size());
  for (model::NodeId id = 0; id < varies.size(); ++id) {
    varies[id] = graph[id].op == model::Op::variable && graph[id].a < variables;
    for_each_operand(graph[id], [&](model::NodeId operand) { varies[id] = varies[id] || varies[operand]; });
  }
  return varies;
}

/// Maps `roots` node by node, operands first. `replace(id, node)` gets a node whose operands have been
/// mapped, and may add to the graph. Nothing below a node for which `is_leaf(id)` holds is visited for it.
template <class IsLeaf, class Replace>
std::vector<model::NodeId> rebuild(const model::Graph& graph, std::span<const model::NodeId> roots,
                                   IsLeaf is_leaf, Replace replace) {
  std::vector<bool> needed(graph.size());
  for (const model::NodeId root : roots) {
    needed[root] = true;
  }
  for (auto id = static_cast<model::NodeId>(needed.size()); id-- > 0;) {
    if (needed[id] && !is_leaf(id)) {
      for_each_operand(graph[id], [&](model::NodeId operand) { needed[operand] = true; });
    }
  }
  std::vector<model::NodeId> mapped(needed.size());
  for (model::NodeId id = 0; id < needed.size(); ++id) {
    if (needed[id]) {
      model::Node node = graph[id];
      for_each_operand(node, [&](model::NodeId& operand) { operand = mapped[operand]; });
      mapped[id] = replace(id, node);
    }
  }
  std::vector<model::NodeId> results(roots.size());
  std::ranges::transform(roots, results.begin(), [&](model::NodeId root) { return mapped[root]; });
  return results;
}

/// `node` in `graph`, which holds its operands.
inline model::NodeId add_node(model::Graph& graph, const model::Node& node) {
  if (node.op == model::Op::constant) {
    return graph.constant(node.value);
  }
  return node.op == model::Op::variable ? graph.variable(node.a)
                                        : graph.apply(node.op, node.a, node.b, node.c);
}

}  // namespace dempc::solver
