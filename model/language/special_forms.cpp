#include <algorithm>
#include <cmath>

#include "model/expression/formula.hpp"
#include "model/language/expander.hpp"
#include "model/language/operations.hpp"
#include "model/limits.hpp"

namespace dempc::model {
namespace {

/// As a sum of the pieces' rises, which is exact however far `x` lies beyond the ends.
Formula sum_of_rises(Formula x, std::span<const Formula> xs, std::span<const Formula> ys) {
  Formula sum = ys.front();
  for (std::size_t k = 1; k < xs.size(); ++k) {
    const Formula within = x.map(Op::max, xs[k - 1]).map(Op::min, xs[k]);
    sum = sum + ((ys[k] - ys[k - 1]) * (within - xs[k - 1]) / (xs[k] - xs[k - 1]));
  }
  return sum;
}

/// With one corner for each point, so that a solver can tell which of them open upwards.
Formula sum_of_bends(Formula x, std::span<const Formula> xs, std::span<const Formula> ys) {
  Formula sum = ys.front();
  Formula slope = x.number(0);
  for (std::size_t k = 0; k < xs.size(); ++k) {
    const Formula next = k + 1 < xs.size() ? (ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k]) : x.number(0);
    sum = sum + ((next - slope) * (x - xs[k]).map(Op::max, 0));
    slope = next;
  }
  return sum;
}

}  // namespace

std::optional<NodeId> Expander::special_form(const Syntax& call, Scope& scope) {
  if (call.name == "sum" || call.name == "mean") {
    return link_sum(call, scope);
  }
  if (call.name == "floor" || call.name == "mod") {
    return rounded_down(call, scope);
  }
  if (call.name == "prev") {
    return previous(call, scope);
  }
  return call.name == "interp" ? std::optional(interpolation(call, scope)) : std::nullopt;
}

NodeId Expander::previous(const Syntax& call, Scope& scope) {
  const std::vector<Syntax>& operands = call.operands;
  const bool named = !operands.empty() && operands.size() <= 2 && operands[0].kind == Syntax::Kind::name &&
                     scope.bound(operands[0].name) == nullptr;
  const Symbol* symbol = named ? visible_symbol(operands[0].name, scope) : nullptr;
  if (symbol == nullptr || symbol->kind != Symbol::Kind::variable) {
    fail(scope.place(),
         "{} needs the name of one of the model's own states or inputs: prev(NAME) or prev(NAME, n); a "
         "neighbour can read it through a 'let'",
         quote(scope.expression->text_of(call)));
  }
  const auto lag = operands.size() == 2 ? target_->graph.constant_value(expand(operands[1], scope)) : 1.0;
  const Model& names = scope.model->names;
  const auto found = std::ranges::find_if(names.past, [&](const Past& past) {
    return lag && past.variable == symbol->index && static_cast<double>(past.lag) == std::round(*lag);
  });
  if (found == names.past.end() && context_.variables) {
    fail(scope.place(), "the n of {} may use only the top-level parameters",
         quote(scope.expression->text_of(call)));
  }
  const std::size_t variable = names.states.size() + static_cast<std::size_t>(found - names.past.begin());
  return changing(operands[0].name, {.kind = Slot::Kind::variable, .party = scope.party, .index = variable},
                  scope);
}

NodeId Expander::rounded_down(const Syntax& call, Scope& scope) {
  const std::size_t needed = call.name == "mod" ? 2 : 1;
  if (call.operands.size() != needed) {
    fail(scope.place(), "{} takes {}, not {}", quote(call.name), needed == 1 ? "1 argument" : "2 arguments",
         call.operands.size());
  }
  const Formula a(target_->graph, expand(call.operands[0], scope));
  const Formula b = needed == 2 ? Formula(target_->graph, expand(call.operands[1], scope)) : a.number(1);
  if (holds_a_variable(a.id(), scope) || holds_a_variable(b.id(), scope)) {
    fail(scope.place(),
         "{} depends on a state or an input, but a solver cannot follow its jumps; {} may use the time, "
         "signals and parameters",
         quote(scope.expression->text_of(call)), quote(call.name));
  }
  const Formula whole = (a / b).map(Op::floor);
  return (needed == 2 ? a - (b * whole) : whole).id();
}

NodeId Expander::interpolation(const Syntax& call, Scope& scope) {
  const std::vector<Syntax>& operands = call.operands;
  if (operands.size() != 3 || operands[1].kind != Syntax::Kind::list ||
      operands[2].kind != Syntax::Kind::list) {
    fail(scope.place(), "write interp(x, [x1, x2, ...], [y1, y2, ...])");
  }
  const std::size_t count = operands[1].operands.size();
  if (count != operands[2].operands.size() || count == 0 || count > limits::interp_points) {
    fail(scope.place(),
         "the lists of 'interp' must be equally long, from 1 to the limit of {}, but hold {} and {}",
         limits::interp_points, count, operands[2].operands.size());
  }
  Graph& graph = target_->graph;
  const Formula x(graph, expand(operands[0], scope));
  std::vector<Formula> xs;
  std::vector<Formula> ys;
  Formula ascending = x.number(1);
  for (std::size_t k = 0; k < count; ++k) {
    xs.emplace_back(graph, expand(operands[1].operands[k], scope));
    ys.emplace_back(graph, expand(operands[2].operands[k], scope));
    ascending = k == 0 ? ascending : ascending.map(Op::logical_and, xs[k - 1] < xs[k]);
    if (graph.constant_value(ascending.id()) == 0.0) {
      fail(scope.place(), "the first list of 'interp' must ascend, but {} does not",
           quote(scope.expression->text_of(operands[1].operands[k])));
    }
  }
  const Formula value = holds_a_variable(x.id(), scope) ? sum_of_bends(x, xs, ys) : sum_of_rises(x, xs, ys);
  // Points that depend on an agent's parameters are checked once those are known.
  return ascending.choose(value, x.number(NAN)).id();
}

bool Expander::holds_a_variable(NodeId node, const Scope& scope) {
  budget_->fleet.spend(target_->graph.size() / 4, scope.place());
  return std::ranges::any_of(target_->graph.slots({&node, 1}), [this](std::size_t number) {
    const Slot& slot = target_->layout[number];
    return slot.kind == Slot::Kind::variable && shape_.models[slot.party] != any_model;
  });
}

}  // namespace dempc::model
