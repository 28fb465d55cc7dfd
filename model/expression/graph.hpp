#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

namespace dempc::model {

/// A node of a Graph. Operands always have smaller ids than the node that uses them.
using NodeId = std::uint32_t;

/// Comparisons and logic give 0 or 1; any value but 0 is true.
// clang-format off
enum class Op : std::uint8_t {
  constant, variable,
  neg, square, sqrt, abs, exp, log, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, logical_not,
  add, sub, mul, div, pow, atan2, hypot, min, max,
  less, less_equal, equal, not_equal, logical_and, logical_or,
  if_else,
};
// clang-format on

struct Node {
  Op op = Op::constant;
  NodeId a = 0;  ///< first operand; of a variable, its slot
  NodeId b = 0;
  NodeId c = 0;
  double value = 0;  ///< of a constant

  bool operator==(const Node&) const = default;
};

/// How many operands `op` takes.
int arity(Op op);

/// Expressions over numbered slots, with equal subexpressions shared and constants folded.
///
///   Graph graph;
///   const NodeId gap = graph.apply(Op::sub, graph.variable(0), graph.variable(1));
///   const NodeId cost = graph.apply(Op::square, gap);  // the same node as (slot 1 - slot 0)^2
class Graph {
 public:
  NodeId constant(double value);
  NodeId variable(std::size_t slot);
  NodeId apply(Op op, NodeId a, NodeId b = 0, NodeId c = 0);

  [[nodiscard]] const Node& operator[](NodeId id) const { return nodes_[id]; }
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }
  [[nodiscard]] std::optional<double> constant_value(NodeId id) const;

  /// The slots that `roots` depend on, ascending.
  [[nodiscard]] std::vector<std::size_t> slots(std::span<const NodeId> roots) const;

  bool operator==(const Graph& other) const { return nodes_ == other.nodes_; }

 private:
  struct Hash {
    std::size_t operator()(const Node& node) const;
  };

  std::vector<Node> nodes_;
  std::unordered_map<Node, NodeId, Hash> known_;
};

}  // namespace dempc::model
