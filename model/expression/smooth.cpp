#include <algorithm>
#include <limits>

#include "model/expression/formula.hpp"
#include "model/expression/transform.hpp"

// Each corner is replaced, within the width only, by the polynomial that meets the exact function there with
// two derivatives. Unlike sqrt(x^2 + width^2) or a softplus, that leaves no bias anywhere else.

namespace dempc::model {
namespace {

/// Stands for sqrt(s) on [0, 1].
Formula root_cap(Formula s) {
  return 0.375 + s * (0.75 - 0.125 * s);
}

Formula rounded_abs(Formula x, Formula width) {
  const Formula exact = x.map(Op::abs);
  return (exact < width).choose(width * root_cap((x * (1 / width)).square()), exact);
}

Formula rounded_sqrt(Formula x, Formula width, bool never_negative) {
  const Formula s = x * (1 / width.square());
  Formula cap = root_cap(s);
  if (!never_negative) {
    cap = (x < 0).choose(0.375 / (1 + s * (-2 + (13.0 / 3) * s)), cap);
  }
  const Formula applies = (x < width.square()).map(Op::logical_and, 0 < width);
  return applies.choose(width * cap, x.map(Op::sqrt));
}

/// Written as `a` plus a term of one sign, so that rounding cannot take max(0, x) below 0.
Formula rounded_extreme(Op op, Formula a, Formula b, Formula width) {
  const Formula lead = op == Op::max ? b - a : a - b;
  const Formula s = 1 + lead * (1 / width);
  const Formula ramp = (0.0625 * width) * (s.square() * (s * (4 - s)));
  return (lead.map(Op::abs) < width).choose(op == Op::max ? a + ramp : a - ramp, a.map(op, b));
}

/// Rises from 0 to 1 as `b` passes `a`.
Formula rounded_less(Op op, Formula a, Formula b, Formula width) {
  const Formula s = (b - a) * (1 / width);
  const Formula step = 0.5 + s * (0.9375 + s.square() * (-0.625 + 0.1875 * s.square()));
  return ((b - a).map(Op::abs) < width).choose(step, a.map(op, b));
}

/// Blends the branches where `truth` is between 0 and 1, unless one of them is not defined there.
Formula rounded_choice(Formula condition, Formula truth, Formula a, Formula b) {
  const Formula blend = b + truth * (a - b);
  const Formula undecided = 0 < truth * (1 - truth);
  const Formula defined = blend.map(Op::abs) < std::numeric_limits<double>::infinity();
  return undecided.map(Op::logical_and, defined).choose(blend, condition.choose(a, b));
}

class Smoother {
 public:
  Smoother(Graph& graph, std::span<const NodeId> roots, std::size_t unknowns, NodeId width)
      : graph_(&graph), part_(graph, roots), width_(graph, width) {
    const auto varies = part_.depends_on(graph, [&](std::size_t slot) { return slot < unknowns; });
    for (std::size_t i = 0; i < part_.size(); ++i) {
      const NodeId id = part_.id(i);
      never_negative_.push_back(cannot_be_negative(graph[id]));
      rounded_.push_back(varies[i] && graph[id].op != Op::variable ? round(id).id() : id);
    }
  }

  [[nodiscard]] Formula rounded(NodeId id) const { return {*graph_, rounded_[part_.position(id)]}; }

 private:
  [[nodiscard]] bool never_negative(NodeId id) const { return never_negative_[part_.position(id)]; }

  [[nodiscard]] bool cannot_be_negative(const Node& node) const {
    if (node.op == Op::add || node.op == Op::mul || node.op == Op::div) {
      return never_negative(node.a) && never_negative(node.b);
    }
    return node.op == Op::square || node.op == Op::abs || node.op == Op::exp ||
           (node.op == Op::constant && node.value >= 0);
  }

  /// How true a condition is, from 0 to 1.
  [[nodiscard]] Formula truth(NodeId id) const {
    return is_condition((*graph_)[id].op) ? rounded(id) : Formula(*graph_, id).map(Op::not_equal, 0);
  }

  [[nodiscard]] Formula round_condition(NodeId id) const {
    const Node node = (*graph_)[id];
    switch (node.op) {
      case Op::less:
      case Op::less_equal:
        return rounded_less(node.op, rounded(node.a), rounded(node.b), width_);
      case Op::logical_not:
        return 1 - truth(node.a);
      case Op::logical_and:
        return truth(node.a) * truth(node.b);
      case Op::logical_or:
        return 1 - (1 - truth(node.a)) * (1 - truth(node.b));
      default:
        return {*graph_, id};
    }
  }

  /// A power between 0 and 1 is as steep at 0 as a square root.
  [[nodiscard]] Formula round_power(const Node& node) const {
    const double exponent = graph_->constant_value(node.b).value_or(0);
    if (exponent > 0 && exponent < 1) {
      return rounded_sqrt(rounded(node.a), width_, never_negative(node.a)).map(Op::pow, 2 * exponent);
    }
    return rounded(node.a).map(Op::pow, rounded(node.b));
  }

  [[nodiscard]] Formula round(NodeId id) const {
    const Node node = (*graph_)[id];
    if (is_condition(node.op)) {
      return round_condition(id);
    }
    const Formula a = rounded(node.a);
    const Formula b = arity(node.op) > 1 ? rounded(node.b) : a;
    switch (node.op) {
      case Op::abs:
        return rounded_abs(a, width_);
      case Op::sqrt:
        return rounded_sqrt(a, width_, never_negative(node.a));
      case Op::hypot:
        return rounded_sqrt(a.square() + b.square(), width_, true);
      case Op::pow:
        return round_power(node);
      case Op::min:
      case Op::max:
        return rounded_extreme(node.op, a, b, width_);
      case Op::if_else:
        return a.id() == node.a ? a.choose(b, rounded(node.c))
                                : rounded_choice({*graph_, node.a}, truth(node.a), b, rounded(node.c));
      default:
        return a.map(node.op, b);
    }
  }

  Graph* graph_;
  Subgraph part_;
  Formula width_;
  std::vector<NodeId> rounded_;  ///< by position in `part_`
  std::vector<bool> never_negative_;
};

}  // namespace

std::vector<NodeId> smooth(Graph& graph, std::span<const NodeId> roots, std::size_t unknowns, NodeId width) {
  const Smoother smoother(graph, roots, unknowns, width);
  std::vector<NodeId> results(roots.size());
  std::ranges::transform(roots, results.begin(), [&](NodeId root) { return smoother.rounded(root).id(); });
  return results;
}

}  // namespace dempc::model
