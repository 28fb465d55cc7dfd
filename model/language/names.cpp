// Scoping: loop variables and arguments hide a model's names, those hide the top-level ones, and all hide
// the built-in ones.
#include <algorithm>
#include <numbers>

#include "model/language/expander.hpp"
#include "model/language/operations.hpp"

namespace dempc::model {
namespace {

template <typename Map>
void append_keys(const Map& map, std::vector<std::string>& names) {
  for (const auto& entry : map) {
    names.push_back(entry.first);
  }
}

}  // namespace

const Expander::Binding* Expander::Scope::bound(std::string_view name) const {
  const auto found = std::ranges::find(bindings.rbegin(), bindings.rend(), name, &Binding::name);
  return found == bindings.rend() ? nullptr : &*found;
}

NodeId Expander::name(const std::string& text, const Scope& scope) {
  if (const Binding* binding = scope.bound(text); binding != nullptr) {
    if (binding->is_neighbour) {
      fail(scope.place(), "{} is a neighbour, not a value; write {}.NAME", quote(text), text);
    }
    return static_cast<NodeId>(binding->value);
  }
  const bool is_index = text == "i" && context_.index && scope.model != nullptr;
  const Slot index = {.kind = Slot::Kind::index, .party = scope.party, .index = 0};
  if (is_index && context_.parameters_above) {
    return slot_node(index);
  }
  if (const Symbol* symbol = visible_symbol(text, scope); symbol != nullptr) {
    return symbol_value(text, *symbol, scope.party, scope);
  }
  if (const auto found = definitions_->parameters.find(text); found != definitions_->parameters.end()) {
    return target_->graph.constant(found->second);
  }
  const std::vector<std::string>& signals = definitions_->signals;
  if (const auto found = std::ranges::find(signals, text); found != signals.end()) {
    const auto signal = static_cast<std::size_t>(found - signals.begin());
    return changing(text, {.kind = Slot::Kind::signal, .party = scope.party, .index = signal}, scope);
  }
  if (text == "t") {
    return changing(text, {.kind = Slot::Kind::time, .party = scope.party, .index = 0}, scope);
  }
  if (text == "pi") {
    return target_->graph.constant(std::numbers::pi);
  }
  if (text == "sample_time" && definitions_->sample_time && scope.expression != &*definitions_->sample_time) {
    Scope top = scope_of(*definitions_->sample_time, scope.party);
    top.model = nullptr;
    return expand(top.expression->root, top);
  }
  if (!is_index) {
    reject_name(text, scope);
  }
  return slot_node(index);
}

const Symbol* Expander::visible_symbol(const std::string& text, const Scope& scope) const {
  if (scope.model == nullptr) {
    return nullptr;
  }
  const auto found = scope.model->symbols.find(text);
  if (found == scope.model->symbols.end()) {
    return nullptr;
  }
  const Symbol& symbol = found->second;
  // A name hides nothing in its own definition, nor where it has no value yet.
  const bool yields = context_.parameters_above.has_value() ||
                      (symbol.kind != Symbol::Kind::parameter && !context_.variables) ||
                      (symbol.kind == Symbol::Kind::let && symbol.index == scope.lets_above);
  const bool is_outer = definitions_->parameters.contains(text) || definitions_->functions.contains(text) ||
                        std::ranges::count(definitions_->signals, text) > 0;
  return yields && is_outer ? nullptr : &symbol;
}

NodeId Expander::symbol_value(const std::string& text, const Symbol& symbol, std::size_t party,
                              const Scope& scope) {
  if (symbol.kind == Symbol::Kind::variable) {
    return changing(text, {.kind = Slot::Kind::variable, .party = party, .index = symbol.index}, scope);
  }
  if (symbol.kind == Symbol::Kind::parameter) {
    if (symbol.index >= context_.parameters_above.value_or(SIZE_MAX)) {
      fail(scope.place(), "a parameter may use only those above it, and {} is not", quote(text));
    }
    return slot_node({.kind = Slot::Kind::parameter, .party = party, .index = symbol.index});
  }
  if (context_.parameters_above) {
    fail(scope.place(), "{} may not use the 'let' {}", context_.what, quote(text));
  }
  if (party == scope.party && symbol.index >= scope.lets_above) {
    fail(scope.place(), "a 'let' may use only those above it, and {} is not", quote(text));
  }
  return let_of(party, symbol.index);
}

NodeId Expander::member(const Syntax& syntax, const Scope& scope) {
  const Binding* binding = scope.bound(syntax.name);
  if (binding == nullptr || !binding->is_neighbour) {
    fail(scope.place(), "{} needs 'for {} in LINK' after it", quote(scope.expression->text_of(syntax)),
         syntax.name);
  }
  const std::size_t party = binding->value;
  const bool is_any = shape_.models[party] == any_model;
  const std::span<const ModelDefinition> all = definitions_->models;
  const auto models = is_any ? all : all.subspan(shape_.models[party], 1);
  for (const ModelDefinition& model : models) {
    if (const auto found = model.symbols.find(syntax.detail); found != model.symbols.end()) {
      return is_any ? slot_node({.kind = Slot::Kind::variable, .party = party, .index = 0})
                    : symbol_value(syntax.detail, found->second, party, scope);
    }
    budget_->expansion.spend(1, scope.place());
  }
  if (syntax.detail == "i" && context_.index) {
    return slot_node({.kind = Slot::Kind::index, .party = party, .index = 0});
  }
  std::vector<std::string> known;
  for (const ModelDefinition& model : models) {
    append_keys(model.symbols, known);
  }
  const std::string lacks =
      is_any ? "no model has" : fmt::format("the neighbour's model {} has no", quote(models[0].names.name));
  fail(scope.place(), "unknown name {}: {} {}{}", quote(scope.expression->text_of(syntax)), lacks,
       quote(syntax.detail), suggestion_or_choices(syntax.detail, known));
}

NodeId Expander::let_of(std::size_t party, std::size_t index) {
  if (const auto known = lets_.find({party, index}); known != lets_.end()) {
    return known->second;
  }
  const Expression& expression = definitions_->models[shape_.models[party]].lets[index];
  Scope scope = scope_of(expression, party);
  scope.lets_above = index;
  return lets_[{party, index}] = expand(expression.root, scope);
}

NodeId Expander::changing(const std::string& text, const Slot& slot, const Scope& scope) {
  if (!context_.variables) {
    fail(scope.place(), "{} may not use {}, which changes over time", context_.what, quote(text));
  }
  return slot_node(slot);
}

NodeId Expander::slot_node(const Slot& slot) {
  return target_->graph.variable(target_->layout.number(slot));
}

void Expander::reject_name(const std::string& text, const Scope& scope) const {
  if (definitions_->functions.contains(text) || std::ranges::count(builtin_names(), text) > 0) {
    fail(scope.place(), "{} is a function; write {}(...)", quote(text), text);
  }
  if (std::ranges::count(definitions_->links, text) > 0) {
    fail(scope.place(), "{} is a link; write sum(... for j in {})", quote(text), text);
  }
  std::vector<std::string> known;
  known.reserve(scope.bindings.size());
  for (const Binding& binding : scope.bindings) {
    known.emplace_back(binding.name);
  }
  if (scope.model != nullptr) {
    append_keys(scope.model->symbols, known);
  }
  append_keys(definitions_->parameters, known);
  known.insert(known.end(), definitions_->signals.begin(), definitions_->signals.end());
  known.insert(known.end(), {"pi", "sample_time"});
  std::string advice = suggestion(text, known);
  if (advice.empty() && text == "i") {
    advice = "; to use the agent's index here, give the model a parameter such as 'index: i'";
  } else if (advice.empty() && !calls_.empty()) {
    advice = "; a function sees only its arguments and the top-level names";
  }
  fail(scope.place(), "unknown name {} in {}{}", quote(text), quote(scope.expression->text), advice);
}

}  // namespace dempc::model
