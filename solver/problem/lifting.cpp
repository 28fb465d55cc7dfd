#include "solver/problem/lifting.hpp"

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"
#include "solver/problem/influence.hpp"
#include "solver/problem/rebuild.hpp"

namespace dempc::solver {
namespace {

using model::Formula;
using model::Graph;
using model::Node;
using model::NodeId;
using model::Op;

bool is_corner(Op op) {
  return op == Op::max || op == Op::min || op == Op::abs;
}

bool is_never(const Graph& graph, Formula condition) {
  return graph.constant_value(condition.id()) == 0.0;
}

class Lifter {
 public:
  Lifter(Graph& graph, std::span<const NodeId> roots, std::span<const int> signs, std::size_t variables,
         std::size_t first_slot)
      : graph_(&graph),
        influence_(graph, roots, signs, variables),
        first_slot_(first_slot),
        holds_rounded_(graph.size()) {}

  /// `lifted` is the node `id` with its operands lifted.
  NodeId replace(NodeId id, const Node& lifted) {
    const Node written = (*graph_)[id];
    const NodeId plain = add_node(*graph_, lifted);
    if (!influence_.varies(id)) {
      return plain;
    }
    for_each_operand(
        written, [&](NodeId operand) { holds_rounded_[id] = holds_rounded_[id] || holds_rounded_[operand]; });
    if (!is_corner(written.op)) {
      return plain;
    }
    const bool opens_upwards = written.op != Op::min;
    const Formula wanted = opens_upwards ? influence_.raises(id) : influence_.lowers(id);
    const Formula unwanted = opens_upwards ? influence_.lowers(id) : influence_.raises(id);
    const Formula applies = wanted.map(Op::logical_and, unwanted.map(Op::logical_not));
    if (holds_rounded_[id] || is_never(*graph_, applies)) {
      holds_rounded_[id] = true;
      return plain;
    }
    const Formula with_slacks = by_slacks(written, lifted, applies);
    // Where the corner has no weight at all, either form will do.
    return is_never(*graph_, unwanted) ? with_slacks.id()
                                       : applies.choose(with_slacks, {*graph_, plain}).id();
  }

  std::vector<Hinge> hinges;

 private:
  Formula by_slacks(const Node& written, const Node& lifted, Formula applies) {
    const auto hinge = [&](auto argument_of) {
      const auto of = [&](const Node& node) {
        return argument_of(Formula(*graph_, node.a), Formula(*graph_, node.b));
      };
      const Formula slack(*graph_, graph_->variable(first_slot_ + hinges.size()));
      hinges.push_back(
          {.row = (of(lifted) - slack).id(), .argument = of(written).id(), .applies = applies.id()});
      return slack;
    };
    if (written.op == Op::abs) {
      const Formula above = hinge([](Formula a, Formula) { return a; });
      return above + hinge([](Formula a, Formula) { return -a; });
    }
    // The base is the operand that the agent cannot move, so that a limit that is kept leaves no slope.
    const bool on_second = !influence_.varies(written.b);
    const bool rises = written.op == Op::max;
    const Formula slack = hinge([&](Formula a, Formula b) { return rises == on_second ? a - b : b - a; });
    const Formula base(*graph_, on_second ? lifted.b : lifted.a);
    return rises ? base + slack : base - slack;
  }

  Graph* graph_;
  Influence influence_;
  std::size_t first_slot_;
  std::vector<bool> holds_rounded_;
};

/// Whether the form of `next` shows that it never lies on the other side of `state` than `sign` says.
bool only_moves(const Graph& graph, const Influence& influence, NodeId next, NodeId state, int sign) {
  const Node& node = graph[next];
  const auto moves = [&](NodeId operand) { return only_moves(graph, influence, operand, state, sign); };
  if (node.op == (sign > 0 ? Op::max : Op::min)) {
    return node.a == state || node.b == state || moves(node.a);
  }
  if (node.op == (sign > 0 ? Op::add : Op::sub)) {
    return influence.never_negative(node.b) ? moves(node.a)
                                            : sign > 0 && influence.never_negative(node.a) && moves(node.b);
  }
  return next == state;
}

bool has_corner(const Graph& graph, NodeId root, std::size_t variables) {
  const model::Subgraph part(graph, {&root, 1});
  const auto varies = part.depends_on(graph, [&](std::size_t slot) { return slot < variables; });
  for (std::size_t i = 0; i < part.size(); ++i) {
    if (varies[i] && is_corner(graph[part.id(i)].op)) {
      return true;
    }
  }
  return false;
}

/// Whether erring on the side of `sign` can only make the state's cost, its limits and itself worse.
bool is_one_sided(Graph& graph, const model::LocalModel& model, std::size_t state, int sign) {
  std::vector<NodeId> roots = {model.path_cost.movable, model.end_cost.movable, model.next[state]};
  std::vector<int> signs = {1, 1, sign};
  const auto add = [&](NodeId root, bool both_ways) {
    roots.insert(roots.end(), {root, root});
    signs.insert(signs.end(), {1, both_ways ? -1 : 1});
  };
  for (std::size_t other = 0; other < model.next.size(); ++other) {
    if (other != state) {
      add(model.next[other], true);
    }
  }
  for (std::size_t party = 0; party <= model.parties.size(); ++party) {
    for (const model::Constraint& constraint : model.constraints_with(party)) {
      add(constraint.excess, constraint.equation);
    }
  }
  std::ranges::for_each(model.sums, [&](NodeId sum) { add(sum, true); });
  const NodeId variable = graph.variable(state);
  const Influence influence(graph, roots, signs, model.self().variables());
  const bool has_cost = std::ranges::binary_search(graph.slots(std::span(roots).first(2)), state);
  if (!has_cost || !is_never(graph, sign > 0 ? influence.lowers(variable) : influence.raises(variable))) {
    return false;
  }
  // Erring could feign a rest, or feign keeping a bound on the other side, unless the state never goes there.
  const auto other_bound = graph.constant_value(sign > 0 ? model.lower[state] : model.upper[state]);
  const bool nothing_to_feign =
      model.terminal == model::Terminal::free && other_bound && std::isinf(*other_bound);
  return nothing_to_feign || (other_bound && only_moves(graph, influence, model.next[state], variable, sign));
}

}  // namespace

Lifting lift_corners(Graph& graph, std::span<const NodeId> roots, std::span<const int> signs,
                     std::size_t variables, std::size_t first_slot) {
  Lifting lifting{.roots = {roots.begin(), roots.end()}, .hinges = {}};
  std::vector<NodeId> chosen;
  std::vector<int> chosen_signs;
  for (std::size_t root = 0; root < roots.size(); ++root) {
    if (signs[root] != 0 && has_corner(graph, roots[root], variables)) {
      chosen.push_back(roots[root]);
      chosen_signs.push_back(signs[root]);
    }
  }
  if (chosen.empty()) {
    return lifting;
  }
  Lifter lifter(graph, chosen, chosen_signs, variables, first_slot);
  const std::vector<NodeId> lifted = rebuild(
      graph, chosen, [](NodeId) { return false; },
      [&](NodeId id, const Node& node) { return lifter.replace(id, node); });
  if (lifter.hinges.empty() || lifter.hinges.size() > std::max(model::limits::slacks, 2 * variables)) {
    return lifting;
  }
  for (std::size_t root = 0; root < roots.size(); ++root) {
    if (const auto found = std::ranges::find(chosen, roots[root]);
        signs[root] != 0 && found != chosen.end()) {
      lifting.roots[root] = lifted[static_cast<std::size_t>(found - chosen.begin())];
    }
  }
  lifting.hinges = std::move(lifter.hinges);
  return lifting;
}

std::vector<int> one_sided_states(Graph& graph, const model::LocalModel& model) {
  std::vector<int> signs(model.next.size());
  for (std::size_t state = 0; state < signs.size(); ++state) {
    // Runge-Kutta steps hide the form of an equation, and multiply its corners. The limit has no tuning on
    // record.
    constexpr std::size_t most_operations = 200;
    const NodeId next = model.next[state];
    if (!model.shared[state] && model::Subgraph(graph, {&next, 1}).size() <= most_operations &&
        has_corner(graph, next, model.self().variables())) {
      signs[state] =
          is_one_sided(graph, model, state, 1) ? 1 : -static_cast<int>(is_one_sided(graph, model, state, -1));
    }
  }
  return signs;
}

}  // namespace dempc::solver
