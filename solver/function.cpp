#include "solver/function.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "model/expression/derivative.hpp"
#include "model/expression/transform.hpp"

namespace dempc::solver {
namespace {

using model::Graph;
using model::Node;
using model::NodeId;
using model::Op;

constexpr unsigned on_own_variables = 1;
constexpr unsigned on_time = 2;

unsigned slot_dependence(const model::LocalModel& model, std::size_t slot) {
  if (slot < model.self().variables()) {
    return on_own_variables;
  }
  const bool of_peer = std::ranges::any_of(model.parties, [slot](const model::Block& block) {
    return slot >= block.first_slot && slot < block.first_slot + block.variables();
  });
  return of_peer ? 0 : on_time;
}

template <class Visit>
void for_each_operand(const Node& node, Visit visit) {
  const std::array operands{node.a, node.b, node.c};
  std::for_each_n(operands.begin(), model::arity(node.op), visit);
}

std::vector<unsigned> dependences(const model::LocalModel& model) {
  std::vector<unsigned> found(model.graph.size());
  for (NodeId id = 0; id < found.size(); ++id) {
    const Node& node = model.graph[id];
    if (node.op == Op::variable) {
      found[id] = slot_dependence(model, node.a);
    }
    for_each_operand(node, [&](NodeId operand) { found[id] |= found[operand]; });
  }
  return found;
}

/// Copies `roots` into `target`, with a slot from `first_given` on for each largest part that is given.
std::vector<NodeId> split_off_givens(const model::LocalModel& model, std::span<const NodeId> roots,
                                     std::size_t first_given, Graph& target, Function& function) {
  const Graph& source = model.graph;
  const std::vector<unsigned> depends = dependences(model);
  std::vector<bool> needed(source.size());
  for (const NodeId root : roots) {
    needed[root] = true;
  }
  for (auto id = static_cast<NodeId>(source.size()); id-- > 0;) {
    if (needed[id] && (depends[id] & on_own_variables) != 0) {
      for_each_operand(source[id], [&](NodeId operand) { needed[operand] = true; });
    }
  }

  std::vector<NodeId> copy(source.size());
  std::vector<NodeId> givens;
  for (NodeId id = 0; id < source.size(); ++id) {
    const Node& node = source[id];
    if (!needed[id]) {
      continue;
    }
    if (node.op == Op::constant) {
      copy[id] = target.constant(node.value);
    } else if ((depends[id] & on_own_variables) == 0) {
      copy[id] = target.variable(first_given + givens.size());
      givens.push_back(id);
      function.timed.push_back((depends[id] & on_time) != 0);
    } else if (node.op == Op::variable) {
      copy[id] = target.variable(node.a);
    } else {
      const int count = model::arity(node.op);
      copy[id] =
          target.apply(node.op, copy[node.a], count > 1 ? copy[node.b] : 0, count > 2 ? copy[node.c] : 0);
    }
  }
  function.givens = model::Tape(source, givens);

  std::vector<NodeId> copied;
  for (const NodeId root : roots) {
    copied.push_back(copy[root]);
  }
  return copied;
}

}  // namespace

Function compile_function(const model::LocalModel& model, std::span<const NodeId> roots) {
  const std::size_t variables = model.self().variables();
  const std::size_t width_slot = variables;
  const std::size_t first_multiplier = width_slot + 1;

  Function function;
  function.roots = roots.size();
  Graph graph;
  const auto exact = split_off_givens(model, roots, first_multiplier + roots.size(), graph, function);
  const auto rounded = model::smooth(graph, exact, variables, graph.variable(width_slot));
  function.has_corners = std::ranges::binary_search(graph.slots(rounded), width_slot);
  function.values = model::Tape(graph, rounded);

  std::vector<NodeId> outputs = rounded;
  for (const model::Entry& entry : model::jacobian(graph, rounded, variables)) {
    function.jacobian.push_back({.row = entry.row, .column = entry.column});
    outputs.push_back(entry.node);
  }
  NodeId lagrangian = graph.constant(0);
  for (std::size_t root = 0; root < rounded.size(); ++root) {
    const NodeId term = graph.apply(Op::mul, graph.variable(first_multiplier + root), rounded[root]);
    lagrangian = graph.apply(Op::add, lagrangian, term);
  }
  std::vector<NodeId> drift;
  for (const model::Entry& entry : model::hessian(graph, lagrangian, variables + 1)) {
    if (entry.row < width_slot) {
      function.hessian.push_back({.row = entry.row, .column = entry.column});
      outputs.push_back(entry.node);
    } else if (entry.column < width_slot) {
      function.drift.push_back(entry.column);
      drift.push_back(entry.node);
    }
  }
  outputs.insert(outputs.end(), drift.begin(), drift.end());
  function.derivatives = model::Tape(graph, outputs);
  return function;
}

}  // namespace dempc::solver
