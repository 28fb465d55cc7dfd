#include "model/expression/derivative.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "model/expression/chain_rule.hpp"

namespace dempc::model {
namespace {

/// The derivatives of one node that are not identically zero, as (column, node) by ascending column.
using Gradient = std::vector<std::pair<std::size_t, NodeId>>;

/// Calls `combine` with the two derivatives of each column that either gradient has.
template <class Combine>
Gradient merge_gradients(Graph& graph, const Gradient& first, const Gradient& second, Combine combine) {
  const NodeId zero = graph.constant(0);
  Gradient merged;
  auto a = first.begin();
  auto b = second.begin();
  while (a != first.end() || b != second.end()) {
    const bool in_a = a != first.end() && (b == second.end() || a->first <= b->first);
    const bool in_b = b != second.end() && (a == first.end() || b->first <= a->first);
    const std::size_t column = in_a ? a->first : b->first;
    const NodeId slope = combine(in_a ? (a++)->second : zero, in_b ? (b++)->second : zero);
    if (graph.constant_value(slope) != 0.0) {
      merged.emplace_back(column, slope);
    }
  }
  return merged;
}

/// The gradient of node `id` from those of its (last) two operands.
Gradient push_forward(Graph& graph, NodeId id, const Gradient& first, const Gradient& second) {
  const Op op = graph[id].op;
  return merge_gradients(graph, first, second, [&](NodeId a, NodeId b) {
    if (is_selection(op)) {
      return graph.apply(Op::if_else, takes_first(graph, id), a, b);
    }
    const NodeId by_a = graph.constant_value(a) == 0.0 ? a : chain(graph, id, 0, a, false);
    const NodeId by_b = graph.constant_value(b) == 0.0 ? b : chain(graph, id, 1, b, false);
    return graph.apply(Op::add, by_a, by_b);
  });
}

/// One sweep from the slots to the roots, which carries all columns.
std::vector<Gradient> forward_mode(Graph& graph, std::span<const NodeId> roots, std::size_t unknowns) {
  const Subgraph part(graph, roots);
  const Gradient none;
  std::vector<Gradient> gradients(part.size());
  for (std::size_t i = 0; i < part.size(); ++i) {
    const Node node = graph[part.id(i)];
    const auto of_operand = [&](int k) -> const Gradient& {
      return passes_slope(node.op, k) ? gradients[part.position(node.operands()[k])] : none;
    };
    if (node.op == Op::variable && node.a < unknowns) {
      gradients[i] = {{node.a, graph.constant(1)}};
    } else {
      const int first = node.op == Op::if_else ? 1 : 0;
      gradients[i] = push_forward(graph, part.id(i), of_operand(first), of_operand(first + 1));
    }
  }
  std::vector<Gradient> rows;
  rows.reserve(roots.size());
  for (const NodeId root : roots) {
    rows.push_back(gradients[part.position(root)]);
  }
  return rows;
}

/// One sweep from a root to the slots. Below a selection an adjoint is 0 where the branch is unused, and
/// is gated so that it stays 0 whatever the branch holds.
Gradient reverse_mode(Graph& graph, NodeId root, std::size_t unknowns) {
  const Subgraph part(graph, std::array{root});
  const auto varies = part.depends_on(graph, [&](std::size_t slot) { return slot < unknowns; });
  std::vector<NodeId> adjoints(part.size(), graph.constant(0));
  std::vector<bool> gated(part.size());
  adjoints.back() = graph.constant(1);
  Gradient gradient;
  for (std::size_t i = part.size(); i-- > 0;) {
    const Node node = graph[part.id(i)];
    if (!varies[i] || graph.constant_value(adjoints[i]) == 0.0) {
      continue;
    }
    if (node.op == Op::variable) {
      gradient.emplace_back(node.a, adjoints[i]);
    }
    for (int k = 0; k < arity(node.op); ++k) {
      const std::size_t operand = part.position(node.operands()[k]);
      if (varies[operand] && passes_slope(node.op, k)) {
        const NodeId share = chain(graph, part.id(i), k, adjoints[i], gated[i]);
        adjoints[operand] = graph.apply(Op::add, adjoints[operand], share);
        gated[operand] = gated[operand] || gated[i] || is_selection(node.op) || node.op == Op::gate;
      }
    }
  }
  std::ranges::sort(gradient);
  return gradient;
}

}  // namespace

std::vector<Entry> jacobian(Graph& graph, std::span<const NodeId> roots, std::size_t unknowns) {
  // A tie goes to forward mode, whose nodes a Hessian of the same expressions shares.
  std::vector<Gradient> rows;
  if (2 * roots.size() < unknowns || roots.size() == 1) {
    for (const NodeId root : roots) {
      rows.push_back(reverse_mode(graph, root, unknowns));
    }
  } else {
    rows = forward_mode(graph, roots, unknowns);
  }
  std::vector<Entry> entries;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const auto& [column, node] : rows[row]) {
      entries.push_back({.row = row, .column = column, .node = node});
    }
  }
  return entries;
}

std::vector<Entry> hessian(Graph& graph, NodeId root, std::size_t unknowns) {
  const Gradient gradient = reverse_mode(graph, root, unknowns);
  std::vector<NodeId> slopes;
  slopes.reserve(gradient.size());
  for (const auto& [column, node] : gradient) {
    slopes.push_back(node);
  }
  const std::vector<Gradient> rows = forward_mode(graph, slopes, unknowns);
  std::vector<Entry> entries;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (const auto& [column, node] : rows[i]) {
      if (column <= gradient[i].first) {
        entries.push_back({.row = gradient[i].first, .column = column, .node = node});
      }
    }
  }
  return entries;
}

}  // namespace dempc::model
