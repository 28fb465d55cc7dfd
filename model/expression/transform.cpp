#include "model/expression/transform.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>

namespace dempc::model {

namespace {

/// The copy of a node, given those of its operands.
template <typename CopyOf>
NodeId copy_node(const Node& node, Graph& target, const std::function<NodeId(std::size_t slot)>& replacement,
                 CopyOf copy_of) {
  if (node.op == Op::constant) {
    return target.constant(node.value);
  }
  if (node.op == Op::variable) {
    return replacement(node.a);
  }
  const int count = arity(node.op);
  return target.apply(node.op, copy_of(node.a), count > 1 ? copy_of(node.b) : 0,
                      count > 2 ? copy_of(node.c) : 0);
}

/// What a tree of additions adds up; nothing if that is `most` terms or more, as where sums share parts.
std::vector<NodeId> summands_of(const Graph& graph, NodeId sum, std::size_t most) {
  std::vector<NodeId> terms;
  for (std::vector<NodeId> open{sum}; !open.empty() && terms.size() < most;) {
    const NodeId id = open.back();
    open.pop_back();
    if (graph[id].op == Op::add) {
      open.insert(open.end(), {graph[id].a, graph[id].b});
    } else {
      terms.push_back(id);
    }
  }
  return terms.size() < most ? terms : std::vector<NodeId>();
}

}  // namespace

std::vector<NodeId> substitute(const Graph& source, std::span<const NodeId> roots, Graph& target,
                               const std::function<NodeId(std::size_t slot)>& replacement) {
  const Subgraph part(source, roots);
  std::vector<NodeId> copies(part.size());
  const auto copy_of = [&](NodeId id) { return copies[part.position(id)]; };
  for (std::size_t i = 0; i < part.size(); ++i) {
    copies[i] = copy_node(Node(source[part.id(i)]), target, replacement, copy_of);
  }
  std::vector<NodeId> results(roots.size());
  std::ranges::transform(roots, results.begin(), copy_of);
  return results;
}

std::vector<NodeId> substitute_sorting_sums(const Graph& source, std::span<const NodeId> roots, Graph& target,
                                            const std::function<NodeId(std::size_t slot)>& replacement) {
  constexpr std::size_t fewest_sorted = 8;
  // From the roots down, so that the partial sums within a long one are never made.
  std::vector<bool> needed(source.size());
  std::ranges::for_each(roots, [&](NodeId root) { needed[root] = true; });
  std::map<NodeId, std::vector<NodeId>> sums;
  const auto need = [&](NodeId id) { needed[id] = true; };
  for (auto id = static_cast<NodeId>(source.size()); id-- > 0;) {
    if (!needed[id]) {
      continue;
    }
    std::vector<NodeId> terms =
        source[id].op == Op::add ? summands_of(source, id, source.size()) : std::vector<NodeId>();
    if (terms.size() >= fewest_sorted) {
      std::ranges::for_each(sums[id] = std::move(terms), need);
    } else {
      std::ranges::for_each_n(source[id].operands().begin(), arity(source[id].op), need);
    }
  }
  std::vector<NodeId> copies(needed.size());
  const auto copy_of = [&](NodeId id) { return copies[id]; };
  for (NodeId id = 0; id < copies.size(); ++id) {
    if (const auto sum = needed[id] ? sums.find(id) : sums.end(); sum != sums.end()) {
      std::vector<NodeId>& terms = sum->second;
      std::ranges::transform(terms, terms.begin(), copy_of);
      std::ranges::sort(terms);
      copies[id] = std::accumulate(terms.begin() + 1, terms.end(), terms.front(),
                                   [&](NodeId a, NodeId b) { return target.apply(Op::add, a, b); });
    } else if (needed[id]) {
      copies[id] = copy_node(Node(source[id]), target, replacement, copy_of);
    }
  }
  std::vector<NodeId> results(roots.size());
  std::ranges::transform(roots, results.begin(), copy_of);
  return results;
}

NodeId substitute_by_depth(const Graph& source, NodeId root, Graph& target,
                           const std::function<NodeId(std::size_t slot)>& replacement) {
  std::map<NodeId, NodeId> copies;
  for (std::vector<NodeId> path{root}; !path.empty();) {
    const Node node = source[path.back()];
    const std::array<NodeId, 3> operands = node.operands();
    const std::span used = std::span(operands).first(static_cast<std::size_t>(arity(node.op)));
    if (const auto next = std::ranges::find_if(used, [&](NodeId id) { return !copies.contains(id); });
        next != used.end()) {
      path.push_back(*next);
      continue;
    }
    const NodeId copy = copy_node(node, target, replacement, [&](NodeId id) { return copies[id]; });
    copies[path.back()] = copy;
    path.pop_back();
  }
  return copies[root];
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
