#include "model/language/expander.hpp"

#include <algorithm>

#include "model/language/operations.hpp"
#include "model/limits.hpp"

namespace dempc::model {

Expander::Expander(const Definitions& definitions, Shape shape, Context context, Symbolic& target,
                   Budget& budget)
    : definitions_(&definitions),
      shape_(std::move(shape)),
      context_(context),
      target_(&target),
      budget_(&budget),
      nodes_counted_(target.graph.size()) {
  shape_.neighbours.resize(context.links ? definitions.links.size() : 0);
}

NodeId Expander::value(const Expression& expression) {
  Scope scope = scope_of(expression, 0);
  if (context_.pair) {
    scope.bindings.push_back({.name = "j", .is_neighbour = true, .value = 1});
  }
  return expand(expression.root, scope);
}

NodeId Expander::let(std::size_t index) {
  return let_of(0, index);
}

NodeId Expander::function(const FunctionDefinition& definition) {
  std::vector<NodeId> arguments(definition.arguments.size());
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    arguments[k] = slot_node({.kind = Slot::Kind::parameter, .party = 0, .index = k});
  }
  return inline_function(definition, arguments, 0);
}

std::vector<NodeId> Expander::excesses(const Expression& constraint) {
  Scope scope = scope_of(constraint, 0);
  const Syntax& root = constraint.root;
  if (root.kind != Syntax::Kind::generator) {
    return {excess(root, scope)};
  }
  std::vector<NodeId> nodes;
  for (const std::size_t party : neighbours(root, scope)) {
    scope.bindings = {{.name = root.name, .is_neighbour = true, .value = party}};
    nodes.push_back(excess(root.operands.front(), scope));
  }
  return nodes;
}

Expander::Scope Expander::scope_of(const Expression& expression, std::size_t party) const {
  Scope scope;
  scope.expression = &expression;
  scope.party = party;
  scope.model = shape_.models.empty() ? nullptr : &definitions_->models[shape_.models[party]];
  return scope;
}

NodeId Expander::expand(const Syntax& syntax, Scope& scope) {
  if (++depth_ > limits::expansion_depth) {
    fail(scope.place(), "with functions and 'let' expanded, the nesting exceeds the limit of {} levels",
         limits::expansion_depth);
  }
  budget_->expansion.spend(1 + (scope.bindings.size() / 8), scope.place());
  const NodeId node = expand_form(syntax, scope);
  const std::size_t nodes = target_->graph.size();
  budget_->nodes.spend(nodes - std::exchange(nodes_counted_, nodes), scope.place());
  if (sources_ != nullptr) {
    sources_->emplace(node, Source{.expression = scope.expression, .part = &syntax});
  }
  --depth_;
  return node;
}

NodeId Expander::expand_form(const Syntax& syntax, Scope& scope) {
  switch (syntax.kind) {
    case Syntax::Kind::number:
      return target_->graph.constant(syntax.number);
    case Syntax::Kind::name:
      return name(syntax.name, scope);
    case Syntax::Kind::member:
      return member(syntax, scope);
    case Syntax::Kind::call:
      return call(syntax, scope);
    case Syntax::Kind::prefix:
      return target_->graph.apply(syntax.name == "-" ? Op::neg : Op::logical_not,
                                  expand(syntax.operands.front(), scope));
    case Syntax::Kind::chain:
      return chain(syntax, scope);
    case Syntax::Kind::comparison:
      return comparison(syntax, scope);
    case Syntax::Kind::list:
      fail(scope.place(), "only interp(x, [x1, ...], [y1, ...]) takes lists; group with round brackets");
    case Syntax::Kind::generator:
      break;
  }
  fail(scope.place(), "'for {} in {}' belongs in sum(...) or mean(...), or at the end of a constraint",
       syntax.name, syntax.detail);
}

NodeId Expander::chain(const Syntax& syntax, Scope& scope) {
  NodeId result = expand(syntax.operands.front(), scope);
  for (const Syntax& operand : std::span(syntax.operands).subspan(1)) {
    result = apply_operator(target_->graph, operand.joint, result, expand(operand, scope));
  }
  return result;
}

NodeId Expander::comparison(const Syntax& syntax, Scope& scope) {
  Graph& graph = target_->graph;
  NodeId left = expand(syntax.operands.front(), scope);
  std::optional<NodeId> all;
  for (const Syntax& operand : std::span(syntax.operands).subspan(1)) {
    const NodeId right = expand(operand, scope);
    const NodeId holds = apply_operator(graph, operand.joint, std::exchange(left, right), right);
    all = all ? graph.apply(Op::logical_and, *all, holds) : holds;
  }
  return all.value_or(left);
}

NodeId Expander::call(const Syntax& syntax, Scope& scope) {
  const std::string& callee = syntax.name;
  const auto defined = definitions_->functions.find(callee);
  const bool is_defined = defined != definitions_->functions.end();
  if (scope.bound(callee) != nullptr || visible_symbol(callee, scope) != nullptr ||
      definitions_->parameters.contains(callee)) {
    fail(scope.place(), "{} is a value here, not a function; a product needs '*'", quote(callee));
  }
  if (!is_defined && std::ranges::count(builtin_names(), callee) == 0) {
    std::vector<std::string> known = builtin_names();
    for (const auto& entry : definitions_->functions) {
      known.push_back(entry.first);
    }
    fail(scope.place(), "unknown function {}{}", quote(callee), suggestion_or_choices(callee, known));
  }
  if (const auto node = is_defined ? std::nullopt : special_form(syntax, scope)) {
    return *node;
  }

  std::vector<NodeId> arguments(syntax.operands.size());
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    arguments[k] = expand(syntax.operands[k], scope);
  }
  if (!is_defined) {
    return apply_builtin(target_->graph, callee, arguments, scope.place());
  }
  if (const std::size_t needed = defined->second.arguments.size(); arguments.size() != needed) {
    fail(scope.place(), "{} takes {} argument{}, not {}", quote(callee), needed, needed == 1 ? "" : "s",
         arguments.size());
  }
  if (std::ranges::count(calls_, &defined->second) > 0) {
    fail(scope.place(), "the function {} calls itself, so it cannot be written out", quote(callee));
  }
  return inline_function(defined->second, arguments, scope.party);
}

NodeId Expander::inline_function(const FunctionDefinition& definition, std::span<const NodeId> arguments,
                                 std::size_t party) {
  Scope scope = scope_of(definition.body, party);
  scope.model = nullptr;
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    scope.bindings.push_back({.name = definition.arguments[k], .is_neighbour = false, .value = arguments[k]});
  }
  budget_->expansion.spend(1 + (calls_.size() / 8), scope.place());
  calls_.push_back(&definition);
  const NodeId node = expand(definition.body.root, scope);
  calls_.pop_back();
  return node;
}

NodeId Expander::link_sum(const Syntax& syntax, Scope& scope) {
  if (syntax.operands.size() != 1 || syntax.operands.front().kind != Syntax::Kind::generator) {
    fail(scope.place(), "write {0}(EXPRESSION for j in LINK); {0} takes nothing else", syntax.name);
  }
  const Syntax& generator = syntax.operands.front();
  std::vector<NodeId> terms;
  for (const std::size_t party : neighbours(generator, scope)) {
    scope.bindings.push_back({.name = generator.name, .is_neighbour = true, .value = party});
    terms.push_back(expand(generator.operands.front(), scope));
    scope.bindings.pop_back();
  }
  Graph& graph = target_->graph;
  const NodeId sum = sum_of(graph, terms);
  if (syntax.name == "sum" || terms.size() < 2) {
    return sum;
  }
  return graph.apply(Op::div, sum, graph.constant(static_cast<double>(terms.size())));
}

NodeId Expander::excess(const Syntax& inequality, Scope& scope) {
  const NodeId left = expand(inequality.operands[0], scope);
  const NodeId right = expand(inequality.operands[1], scope);
  Graph& graph = target_->graph;
  return inequality.operands[1].joint == "<=" ? graph.apply(Op::sub, left, right)
                                              : graph.apply(Op::sub, right, left);
}

std::span<const std::size_t> Expander::neighbours(const Syntax& generator, const Scope& scope) const {
  const std::vector<std::string>& links = definitions_->links;
  const auto link = std::ranges::find(links, generator.detail);
  if (link == links.end()) {
    fail(scope.place(), "unknown link {}{}", quote(generator.detail),
         links.empty() ? "; the scenario has no 'links'" : suggestion_or_choices(generator.detail, links));
  }
  if (scope.party != 0) {
    fail(scope.place(), "this 'let' uses the link {}, so a neighbour cannot read it", quote(*link));
  }
  if (!context_.links || scope.model == nullptr) {
    fail(scope.place(), "{} may not use the link {}", scope.model == nullptr ? "this value" : context_.what,
         quote(*link));
  }
  return shape_.neighbours[static_cast<std::size_t>(link - links.begin())];
}

}  // namespace dempc::model
