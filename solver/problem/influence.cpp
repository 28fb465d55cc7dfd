#include "solver/problem/influence.hpp"

#include "solver/problem/rebuild.hpp"

namespace dempc::solver {

using model::Formula;
using model::Node;
using model::NodeId;
using model::Op;

Influence::Influence(model::Graph& graph, std::span<const NodeId> roots, std::span<const int> signs,
                     std::size_t variables)
    : graph_(&graph) {
  const Formula never(graph, graph.constant(0));
  varies_ = varying_nodes(graph, variables);
  const std::size_t size = graph.size();
  for (NodeId id = 0; id < size; ++id) {
    never_negative_.push_back(shows_no_negative(graph[id]));
  }
  raises_.assign(size, never.id());
  lowers_.assign(size, never.id());
  for (std::size_t root = 0; root < roots.size(); ++root) {
    pass(roots[root], never.number(signs[root] > 0 ? 1 : 0), never.number(signs[root] < 0 ? 1 : 0));
  }
  for (auto id = static_cast<NodeId>(size); id-- > 0;) {
    if (varies_[id] && (raises_[id] != never.id() || lowers_[id] != never.id())) {
      pass_through(id);
    }
  }
}

bool Influence::shows_no_negative(const Node& node) const {
  switch (node.op) {
    case Op::constant:
      return node.value >= 0;
    case Op::add:
    case Op::mul:
    case Op::div:
    case Op::min:
      return never_negative_[node.a] && never_negative_[node.b];
    case Op::max:
      return never_negative_[node.a] || never_negative_[node.b];
    case Op::if_else:
      return never_negative_[node.b] && never_negative_[node.c];
    default:
      return node.op == Op::square || node.op == Op::abs || node.op == Op::exp || node.op == Op::sqrt ||
             model::is_condition(node.op);
  }
}

void Influence::pass(NodeId operand, Formula raises, Formula lowers) {
  raises_[operand] = this->raises(operand).map(Op::logical_or, raises).id();
  lowers_[operand] = this->lowers(operand).map(Op::logical_or, lowers).id();
}

void Influence::pass_through_factor(NodeId id, NodeId operand, NodeId factor) {
  const Formula value(*graph_, factor);
  const Formula positive = 0 < value;
  const Formula negative = never_negative_[factor] ? value.number(0) : value < 0;
  const auto either = [](Formula a, Formula b, Formula c, Formula d) {
    return a.map(Op::logical_and, b).map(Op::logical_or, c.map(Op::logical_and, d));
  };
  pass(operand, either(raises(id), positive, lowers(id), negative),
       either(raises(id), negative, lowers(id), positive));
}

/// Only convex and affine steps keep a direction. Below any other, a slack could grow at no cost.
void Influence::pass_through(NodeId id) {
  const Node node = (*graph_)[id];
  const Formula up = raises(id);
  const Formula down = lowers(id);
  const Formula any = up.map(Op::logical_or, down);
  const bool grows_with_base =
      node.op == Op::square || (node.op == Op::pow && graph_->constant_value(node.b).value_or(0) >= 1);
  if (node.op == Op::add || node.op == Op::sub) {
    pass(node.a, up, down);
    pass(node.b, node.op == Op::add ? up : down, node.op == Op::add ? down : up);
  } else if (node.op == Op::neg) {
    pass(node.a, down, up);
  } else if ((node.op == Op::mul || node.op == Op::div) && !varies_[node.b]) {
    pass_through_factor(id, node.a, node.b);
  } else if (node.op == Op::mul && !varies_[node.a]) {
    pass_through_factor(id, node.b, node.a);
  } else if (node.op == Op::if_else && !varies_[node.a]) {
    const Formula taken = Formula(*graph_, node.a).map(Op::not_equal, 0);
    const Formula other = taken.map(Op::logical_not);
    pass(node.b, up.map(Op::logical_and, taken), down.map(Op::logical_and, taken));
    pass(node.c, up.map(Op::logical_and, other), down.map(Op::logical_and, other));
  } else {
    const bool convex =
        node.op == Op::max || node.op == Op::exp || (grows_with_base && never_negative_[node.a]);
    for_each_operand(
        node, [&](NodeId operand) { pass(operand, node.op == Op::min ? up : any, convex ? down : any); });
  }
}

}  // namespace dempc::solver
