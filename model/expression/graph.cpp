#include "model/expression/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <queue>

#include "model/expression/simplify.hpp"

namespace dempc::model {
namespace {

constexpr NodeId empty_bucket = std::numeric_limits<NodeId>::max();

std::uint64_t hash_node(const Node& node) {
  auto hash = std::bit_cast<std::uint64_t>(node.value);
  for (const NodeId part : {static_cast<NodeId>(node.op), node.a, node.b, node.c}) {
    hash = (hash ^ (hash >> 32U) ^ part) * 0x9e3779b97f4a7c15U;
  }
  return hash >> 32U;
}

}  // namespace

bool Node::operator==(const Node& other) const {
  return op == other.op && a == other.a && b == other.b && c == other.c &&
         std::bit_cast<std::uint64_t>(value) == std::bit_cast<std::uint64_t>(other.value);
}

NodeId Graph::constant(double value) {
  return intern({.value = std::isnan(value) ? std::numeric_limits<double>::quiet_NaN() : value});
}

NodeId Graph::variable(std::size_t slot) {
  return intern({.op = Op::variable, .a = static_cast<NodeId>(slot)});
}

NodeId Graph::apply(Op op, NodeId a, NodeId b, NodeId c) {
  const int count = arity(op);
  const auto first = constant_value(a);
  const auto second = count > 1 ? constant_value(b) : 0.0;
  if (count < 3 && first && second) {
    return constant(compute(op, *first, *second));
  }
  Node node{.op = op, .a = a, .b = count > 1 ? b : 0, .c = count > 2 ? c : 0};
  canonicalise(*this, node);
  const auto simpler = simplify(*this, node);
  return simpler ? *simpler : intern(node);
}

std::optional<double> Graph::constant_value(NodeId id) const {
  return nodes_[id].op == Op::constant ? std::optional(nodes_[id].value) : std::nullopt;
}

std::vector<std::size_t> Graph::slots(std::span<const NodeId> roots) const {
  const Subgraph part(*this, roots);
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < part.size(); ++i) {
    if (const Node& node = nodes_[part.id(i)]; node.op == Op::variable) {
      found.push_back(node.a);
    }
  }
  std::ranges::sort(found);
  return found;
}

std::size_t Graph::bucket(const Node& node) const {
  const std::size_t mask = buckets_.size() - 1;
  std::size_t index = hash_node(node) & mask;
  while (buckets_[index] != empty_bucket && nodes_[buckets_[index]] != node) {
    index = (index + 1) & mask;
  }
  return index;
}

NodeId Graph::intern(const Node& node) {
  if (2 * nodes_.size() >= buckets_.size()) {
    buckets_.assign(std::max<std::size_t>(16, 2 * buckets_.size()), empty_bucket);
    for (NodeId id = 0; id < nodes_.size(); ++id) {
      buckets_[bucket(nodes_[id])] = id;
    }
  }
  NodeId& id = buckets_[bucket(node)];
  if (id == empty_bucket) {
    id = static_cast<NodeId>(nodes_.size());
    nodes_.push_back(node);
  }
  return id;
}

Subgraph::Subgraph(const Graph& graph, std::span<const NodeId> roots) {
  // The largest id comes out first, so repeats come out in a row.
  std::priority_queue<NodeId> open(roots.begin(), roots.end());
  while (!open.empty()) {
    const NodeId next = open.top();
    open.pop();
    if (ids_.empty() || ids_.back() != next) {
      ids_.push_back(next);
      for (int k = 0; k < arity(graph[next].op); ++k) {
        open.push(graph[next].operands()[k]);
      }
    }
  }
  std::ranges::reverse(ids_);
}

std::size_t Subgraph::position(NodeId id) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(ids_, id) - ids_.begin());
}

std::vector<bool> Subgraph::depends_on(const Graph& graph,
                                       const std::function<bool(std::size_t slot)>& chosen) const {
  std::vector<bool> depends(size());
  for (std::size_t i = 0; i < size(); ++i) {
    const Node& node = graph[ids_[i]];
    bool found = node.op == Op::variable && chosen(node.a);
    for (int k = 0; k < arity(node.op) && !found; ++k) {
      found = depends[position(node.operands()[k])];
    }
    depends[i] = found;
  }
  return depends;
}

}  // namespace dempc::model
