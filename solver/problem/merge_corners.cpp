#include "solver/problem/merge_corners.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "model/expression/formula.hpp"
#include "solver/problem/polynomial.hpp"
#include "solver/problem/rebuild.hpp"

namespace dempc::solver {
namespace {

using model::Formula;
using model::Graph;
using model::Node;
using model::NodeId;
using model::Op;

/// A term that takes more steps to multiply out stays as it is written.
constexpr std::size_t most_expansion_steps = 1000;

/// A term that is `below` + `slope` * max(`argument`, 0).
struct Bend {
  Polynomial argument;
  Polynomial below;
  Polynomial slope;
  bool is_conditional = false;  ///< it was written with a comparison
};

/// Multiplies a term out on both sides of the first corner or comparison in it.
class Expansion {
 public:
  Expansion(Graph& graph, Polynomial::IsUnknown varies) : graph_(&graph), varies_(std::move(varies)) {}

  std::optional<Bend> bend_of(NodeId term) {
    Polynomial below = expand(term, -1);
    if (!argument_) {
      return std::nullopt;
    }
    std::optional<Polynomial> slope = (expand(term, 1) - below).divided_by(*argument_, varies_);
    if (!slope || steps_ > most_expansion_steps) {
      return std::nullopt;
    }
    return Bend{.argument = *argument_,
                .below = std::move(below),
                .slope = *std::move(slope),
                .is_conditional = is_conditional_};
  }

 private:
  /// Where the argument has the sign `side`. With 0, corners and comparisons stay as they are.
  Polynomial expand(NodeId id, int side) {
    const Node node = (*graph_)[id];
    if (++steps_ > most_expansion_steps) {
      return {};
    }
    switch (node.op) {
      case Op::constant:
        return Polynomial(node.value);
      case Op::neg:
        return Polynomial() - expand(node.a, side);
      case Op::add:
      case Op::sub:
      case Op::mul:
        return combine(node, side);
      case Op::div:
        return varies_(node.b) ? Polynomial(1, {id}) : expand(node.a, side) * inverse(node.b);
      default:
        return (side != 0 && varies_(id) ? branch(node, side) : std::nullopt).value_or(Polynomial(1, {id}));
    }
  }

  Polynomial combine(const Node& node, int side) {
    const Polynomial left = expand(node.a, side);
    const Polynomial right = expand(node.b, side);
    if (node.op != Op::mul) {
      return node.op == Op::add ? left + right : left - right;
    }
    steps_ += left.size() * right.size();
    return steps_ > most_expansion_steps ? Polynomial() : left * right;
  }

  Polynomial inverse(NodeId id) {
    const std::optional<double> number = graph_->constant_value(id);
    return number ? Polynomial(1 / *number) : Polynomial(1, {(1 / Formula(*graph_, id)).id()});
  }

  /// What a corner or a condition is on that side. Nothing if the side does not settle it.
  std::optional<Polynomial> branch(const Node& node, int side) {
    if (node.op == Op::if_else || node.op == Op::logical_not) {
      const std::optional<double> holds = expand(node.a, side).number();
      if (!holds) {
        return std::nullopt;
      }
      return node.op == Op::if_else ? expand(*holds != 0 ? node.b : node.c, side)
                                    : Polynomial(*holds != 0 ? 0 : 1);
    }
    const bool compares = node.op == Op::less || node.op == Op::less_equal;
    if (!compares && node.op != Op::abs && node.op != Op::max && node.op != Op::min) {
      return std::nullopt;
    }
    const Polynomial first = expand(node.a, 0);
    const Polynomial second = node.op == Op::abs ? Polynomial() - first : expand(node.b, 0);
    argument_ = argument_.value_or(first - second);
    const std::optional<Polynomial> ratio = (first - second).divided_by(*argument_, varies_);
    const double sign = ratio ? side * ratio->number().value_or(0) : 0;
    if (sign == 0) {
      return std::nullopt;
    }
    is_conditional_ = is_conditional_ || compares;
    if (compares) {
      return Polynomial(sign < 0 ? 1 : 0);
    }
    return (sign > 0) == (node.op != Op::min) ? first : second;
  }

  Graph* graph_;
  Polynomial::IsUnknown varies_;
  std::optional<Polynomial> argument_;
  bool is_conditional_ = false;
  std::size_t steps_ = 0;
};

/// The cost as a sum of terms, each with a weight that reads no unknown.
std::map<NodeId, Formula> weighted_terms(Graph& graph, NodeId cost, const Polynomial::IsUnknown& varies) {
  std::map<NodeId, Formula> terms;
  std::map<NodeId, Formula> open{{cost, Formula(graph, graph.constant(1))}};
  const auto pass = [&open](NodeId operand, Formula weight) {
    if (const auto [entry, is_new] = open.try_emplace(operand, weight); !is_new) {
      entry->second = entry->second + weight;
    }
  };
  // The highest id comes first, so all that use a node have passed their weights to it.
  while (!open.empty()) {
    const auto [id, weight] = *open.rbegin();
    open.erase(id);
    const Node node = varies(id) ? graph[id] : Node();
    if (node.op == Op::add || node.op == Op::sub) {
      pass(node.a, weight);
      pass(node.b, node.op == Op::add ? weight : -weight);
    } else if (node.op == Op::neg) {
      pass(node.a, -weight);
    } else if ((node.op == Op::mul || node.op == Op::div) && !varies(node.b)) {
      pass(node.a, weight.map(node.op, Formula(graph, node.b)));
    } else if (node.op == Op::mul && !varies(node.a)) {
      pass(node.b, weight * Formula(graph, node.a));
    } else {
      terms.emplace(id, weight);
    }
  }
  return terms;
}

/// The terms that bend at one place. Their sum is `straight` + `slope` * max(`argument`, 0).
struct SharedCorner {
  Polynomial argument;
  Formula straight;
  Formula slope;
  std::vector<NodeId> terms = {};
  bool is_conditional = false;
  bool may_open_downwards = false;  ///< one of the terms

  [[nodiscard]] bool needs_merging() const {
    return is_conditional || (may_open_downwards && terms.size() > 1);
  }

  /// False if the term bends elsewhere.
  bool add(Graph& graph, NodeId term, Formula weight, const Bend& bend, const Polynomial::IsUnknown& varies) {
    const std::optional<Polynomial> quotient = bend.argument.divided_by(argument, varies);
    const double ratio = quotient ? quotient->number().value_or(0) : 0;
    if (ratio == 0) {
      return false;
    }
    // max(r g, 0) = min(r, 0) g + |r| max(g, 0)
    const Polynomial below = bend.below + (bend.slope * Polynomial(std::min(ratio, 0.0)) * argument);
    straight = straight + (weight * Formula(graph, below.add_to(graph)));
    const Formula own_slope =
        weight * Formula(graph, (bend.slope * Polynomial(std::abs(ratio))).add_to(graph));
    slope = slope + own_slope;
    may_open_downwards = may_open_downwards || graph.constant_value(own_slope.id()).value_or(-1) < 0;
    terms.push_back(term);
    is_conditional = is_conditional || bend.is_conditional;
    return true;
  }
};

}  // namespace

NodeId merge_corners(Graph& graph, NodeId cost, std::size_t variables) {
  const std::vector<bool> varying = varying_nodes(graph, variables);
  const Polynomial::IsUnknown varies = [&varying](NodeId id) { return id < varying.size() && varying[id]; };
  // A cost with nothing to merge leaves the graph, and with it the order of evaluation, as it is.
  Graph extended = graph;
  const Formula zero(extended, extended.constant(0));
  std::map<NodeId, Formula> terms = weighted_terms(extended, cost, varies);
  std::vector<SharedCorner> corners;
  for (const auto& [term, weight] : terms) {
    const std::optional<Bend> bend = Expansion(extended, varies).bend_of(term);
    for (std::size_t index = 0; bend && index <= corners.size(); ++index) {
      const bool is_new = index == corners.size();
      if (is_new) {
        corners.push_back({.argument = bend->argument, .straight = zero, .slope = zero});
      }
      if (corners[index].add(extended, term, weight, *bend, varies) || is_new) {
        break;
      }
    }
  }
  std::erase_if(corners, [](const SharedCorner& one) { return !one.needs_merging(); });
  if (corners.empty()) {
    return cost;
  }
  Formula sum = zero;
  for (const SharedCorner& corner : corners) {
    const Formula argument(extended, corner.argument.add_to(extended));
    sum = sum + corner.straight + (corner.slope * argument.map(Op::max, 0));
    std::ranges::for_each(corner.terms, [&terms](NodeId term) { terms.erase(term); });
  }
  for (const auto& [term, weight] : terms) {
    sum = sum + (weight * Formula(extended, term));
  }
  graph = std::move(extended);
  return sum.id();
}

}  // namespace dempc::solver
