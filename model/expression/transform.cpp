#include "model/expression/transform.hpp"

#include <algorithm>
#include <array>

namespace dempc::model {

std::vector<NodeId> substitute(const Graph& source, std::span<const NodeId> roots, Graph& target,
                               const std::function<NodeId(std::size_t slot)>& replacement) {
  const Subgraph part(source, roots);
  std::vector<NodeId> copies(part.size());
  for (std::size_t i = 0; i < part.size(); ++i) {
    const Node node = source[part.id(i)];
    const auto copy = [&](int k) {
      return k < arity(node.op) ? copies[part.position(node.operands()[k])] : 0;
    };
    if (node.op == Op::constant) {
      copies[i] = target.constant(node.value);
    } else if (node.op == Op::variable) {
      copies[i] = replacement(node.a);
    } else {
      copies[i] = target.apply(node.op, copy(0), copy(1), copy(2));
    }
  }
  std::vector<NodeId> results(roots.size());
  std::ranges::transform(roots, results.begin(), [&](NodeId root) { return copies[part.position(root)]; });
  return results;
}

std::vector<NodeId> additive_terms(Graph& graph, NodeId root,
                                   const std::function<bool(std::size_t slot)>& is_fixed) {
  const Subgraph part(graph, std::array{root});
  const auto moves = part.depends_on(graph, [&](std::size_t slot) { return !is_fixed(slot); });
  const auto fixed = [&](NodeId id) { return !moves[part.position(id)]; };

  // Weights flow from the root down, so a sum that is used many times is still split only once.
  std::vector<NodeId> weights(part.size(), graph.constant(0));
  weights.back() = graph.constant(1);
  const auto pass = [&](NodeId id, NodeId weight) {
    NodeId& total = weights[part.position(id)];
    total = graph.apply(Op::add, total, weight);
  };
  std::vector<NodeId> terms;
  for (std::size_t i = part.size(); i-- > 0;) {
    const Node node = graph[part.id(i)];
    const NodeId weight = weights[i];
    if (graph.constant_value(weight) == 0.0) {
      continue;
    }
    if (node.op == Op::add || node.op == Op::sub) {
      pass(node.a, weight);
      pass(node.b, node.op == Op::add ? weight : graph.apply(Op::neg, weight));
    } else if (node.op == Op::neg) {
      pass(node.a, graph.apply(Op::neg, weight));
    } else if (node.op == Op::mul && fixed(node.a)) {
      pass(node.b, graph.apply(Op::mul, weight, node.a));
    } else if ((node.op == Op::mul || node.op == Op::div) && fixed(node.b)) {
      pass(node.a, graph.apply(node.op, weight, node.b));
    } else if (graph.constant_value(part.id(i)) != 0.0) {
      terms.push_back(graph.apply(Op::mul, weight, part.id(i)));
    }
  }
  std::ranges::reverse(terms);
  return terms;
}

}  // namespace dempc::model
