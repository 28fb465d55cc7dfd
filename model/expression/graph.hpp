#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

namespace dempc::model {

/// A node of a Graph. Operands always have smaller ids than the node that uses them.
using NodeId = std::uint32_t;

/// Comparisons and logic give 0 or 1; any value but 0 is true. `min` and `max` pass a NaN on. `gate` is a
/// product that is 0 wherever its first operand is, even if the second is not finite.
// clang-format off
enum class Op : std::uint8_t {
  constant, variable,
  neg, square, sqrt, abs, exp, log, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, floor, logical_not,
  add, sub, mul, div, pow, atan2, hypot, min, max, gate,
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

  /// Compares `value` bit by bit, so that a NaN equals itself.
  bool operator==(const Node& other) const;
  [[nodiscard]] std::array<NodeId, 3> operands() const { return {a, b, c}; }
};

/// How many operands `op` takes.
int arity(Op op);

/// Whether `op` gives only 0 or 1.
bool is_condition(Op op);

/// The value of an operation on numbers.
double compute(Op op, double a, double b = 0, double c = 0);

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
  NodeId intern(const Node& node);
  [[nodiscard]] std::size_t bucket(const Node& node) const;

  std::vector<Node> nodes_;
  std::vector<NodeId> buckets_;  ///< a hash table of ids with linear probing, at most half full
};

/// The nodes that some roots depend on. Ascending ids put operands first, so a pass over an expression is
/// a loop however deep it is, and takes no longer in a large graph than in a small one.
class Subgraph {
 public:
  Subgraph(const Graph& graph, std::span<const NodeId> roots);

  [[nodiscard]] std::size_t size() const { return ids_.size(); }
  [[nodiscard]] NodeId id(std::size_t position) const { return ids_[position]; }
  [[nodiscard]] std::size_t position(NodeId id) const;

  /// By position: whether the node depends on a slot for which `chosen` holds.
  [[nodiscard]] std::vector<bool> depends_on(const Graph& graph,
                                             const std::function<bool(std::size_t slot)>& chosen) const;

 private:
  std::vector<NodeId> ids_;
};

}  // namespace dempc::model
