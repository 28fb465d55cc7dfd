#pragma once

#include "model/expression/graph.hpp"

namespace dempc::model {

/// A node with its graph, so that rules can be written as equations: `(1 - x.square()).map(Op::sqrt)`.
///
/// C++ leaves open in which order the two sides of an operator are built, and that order numbers the nodes.
/// It is the same in every run of one program, which is all that repeatability needs.
class Formula {
 public:
  Formula(Graph& graph, NodeId id) : graph_(&graph), id_(id) {}

  [[nodiscard]] NodeId id() const { return id_; }
  [[nodiscard]] Formula number(double value) const { return {*graph_, graph_->constant(value)}; }
  [[nodiscard]] Formula map(Op op) const { return {*graph_, graph_->apply(op, id_)}; }
  [[nodiscard]] Formula map(Op op, Formula b) const { return {*graph_, graph_->apply(op, id_, b.id_)}; }
  [[nodiscard]] Formula map(Op op, double b) const { return map(op, number(b)); }
  [[nodiscard]] Formula square() const { return map(Op::square); }
  /// With this formula as the condition.
  [[nodiscard]] Formula choose(Formula if_true, Formula if_false) const {
    return {*graph_, graph_->apply(Op::if_else, id_, if_true.id_, if_false.id_)};
  }

  friend Formula operator-(Formula a) { return a.map(Op::neg); }
  friend Formula operator+(Formula a, Formula b) { return a.map(Op::add, b); }
  friend Formula operator-(Formula a, Formula b) { return a.map(Op::sub, b); }
  friend Formula operator*(Formula a, Formula b) { return a.map(Op::mul, b); }
  friend Formula operator/(Formula a, Formula b) { return a.map(Op::div, b); }
  friend Formula operator<(Formula a, Formula b) { return a.map(Op::less, b); }
  friend Formula operator+(double a, Formula b) { return b.number(a) + b; }
  friend Formula operator-(double a, Formula b) { return b.number(a) - b; }
  friend Formula operator*(double a, Formula b) { return b.number(a) * b; }
  friend Formula operator/(double a, Formula b) { return b.number(a) / b; }
  friend Formula operator<(double a, Formula b) { return b.number(a) < b; }
  friend Formula operator<(Formula a, double b) { return a < a.number(b); }

 private:
  Graph* graph_;
  NodeId id_;
};

}  // namespace dempc::model
