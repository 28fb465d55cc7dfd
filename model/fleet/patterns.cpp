#include "model/fleet/patterns.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include "model/expression/transform.hpp"

namespace dempc::model {
namespace {

void mark_links(const Syntax& syntax, const std::vector<std::string>& links, std::vector<bool>& used) {
  if (syntax.kind == Syntax::Kind::generator) {
    used[static_cast<std::size_t>(std::ranges::find(links, syntax.detail) - links.begin())] = true;
  }
  for (const Syntax& operand : syntax.operands) {
    mark_links(operand, links, used);
  }
}

/// Whether a checked model names each link.
std::vector<bool> links_used(const ModelDefinition& model, const std::vector<std::string>& links) {
  std::vector<bool> used(links.size());
  mark_links(model.cost.root, links, used);
  for (const auto* expressions : {&model.lets, &model.constraints}) {
    for (const Expression& expression : *expressions) {
      mark_links(expression.root, links, used);
    }
  }
  for (const Bounds& bounds : model.bounds) {
    for (const auto* bound : {&bounds.lower, &bounds.upper}) {
      if (bound->has_value()) {
        mark_links(bound->value().root, links, used);
      }
    }
  }
  return used;
}

void sort_distinct(std::vector<std::size_t>& values) {
  std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
}

class PatternBuilder {
 public:
  PatternBuilder(const Definitions& definitions, Pattern& pattern, Budget& budget)
      : model_(&definitions.models[pattern.shape.models.front()]),
        pattern_(&pattern),
        budget_(&budget),
        expander_(definitions, pattern.shape, stage_context, pattern.symbolic, budget) {}

  void build() {
    pattern_->roles.resize(pattern_->shape.models.size());
    for (const bool is_lower : {true, false}) {
      for (std::size_t variable = 0; variable < model_->variables(); ++variable) {
        add_bound(variable, is_lower);
      }
    }
    for (const Expression& constraint : model_->constraints) {
      for (const NodeId excess : expander_.excesses(constraint)) {
        add_rule(excess, constraint, "");
      }
    }
    add_cost();
  }

 private:
  Term describe(NodeId node) {
    const Symbolic& symbolic = pattern_->symbolic;
    Term term{.node = node, .slots = symbolic.graph.slots({&node, 1}), .holders = {}, .readers = {}};
    for (const std::size_t number : term.slots) {
      const Slot& slot = symbolic.layout[number];
      if (slot.kind == Slot::Kind::variable) {
        term.holders.push_back(slot.party);
      }
      term.readers.push_back(slot.party);
    }
    sort_distinct(term.holders);
    sort_distinct(term.readers);
    budget_->expansion.spend(1 + term.slots.size(), model_->place);
    budget_->fleet.spend(symbolic.graph.size() / 4, model_->place);
    return term;
  }

  void add_bound(std::size_t variable, bool is_lower) {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    Graph& graph = pattern_->symbolic.graph;
    const auto& bound = is_lower ? model_->bounds[variable].lower : model_->bounds[variable].upper;
    if (bound) {
      Term term = describe(expander_.value(*bound));
      if (term.holders.empty() && (term.readers.empty() || term.readers.back() == 0)) {
        pattern_->bounds.push_back(std::move(term));
        return;
      }
      const NodeId value = graph.variable(
          pattern_->symbolic.layout.number({.kind = Slot::Kind::variable, .party = 0, .index = variable}));
      add_rule(is_lower ? graph.apply(Op::sub, term.node, value) : graph.apply(Op::sub, value, term.node),
               *bound, model_->variable_name(variable) + (is_lower ? " >= " : " <= "));
    }
    pattern_->bounds.emplace_back().node = graph.constant(is_lower ? -infinity : infinity);
  }

  void add_rule(NodeId excess, const Expression& statement, std::string prefix) {
    Rule rule{.excess = describe(excess), .statement = &statement, .prefix = std::move(prefix)};
    if (rule.excess.holders.size() > 2) {
      fail(statement.place,
           "the constraint {} ties {} agents together, but a constraint may tie two; put a penalty in the "
           "cost instead, such as 100 * max(0, EXCESS)^2",
           quote(rule.text()), rule.excess.holders.size());
    }
    for (const std::size_t party : rule.excess.holders) {
      pattern_->roles[party].rules.push_back(pattern_->rules.size());
    }
    pattern_->rules.push_back(std::move(rule));
  }

  void add_cost() {
    Symbolic& symbolic = pattern_->symbolic;
    pattern_->cost = describe(expander_.value(model_->cost));
    const auto is_fixed = [&](std::size_t slot) {
      return symbolic.layout[slot].kind != Slot::Kind::variable;
    };
    for (const NodeId node : additive_terms(symbolic.graph, pattern_->cost.node, is_fixed)) {
      Term term = describe(node);
      for (const std::size_t party : term.holders) {
        pattern_->roles[party].terms.push_back(pattern_->terms.size());
      }
      pattern_->terms.push_back(std::move(term));
    }
  }

  const ModelDefinition* model_;
  Pattern* pattern_;
  Budget* budget_;
  Expander expander_;
};

/// The shape of an agent's neighbourhood, whose agents it writes to `parties`.
Shape shape_around(const Scenario& scenario, AgentId agent, const std::vector<Influence>& influences,
                   const std::vector<bool>& used, std::vector<AgentId>& parties) {
  Shape shape{.models = {scenario.agents[agent].model}, .neighbours = {}};
  shape.neighbours.resize(used.size());
  parties = {agent};
  for (const auto [source, link] : influences) {
    if (used[link]) {
      if (source != parties.back()) {
        parties.push_back(source);
        shape.models.push_back(scenario.agents[source].model);
      }
      shape.neighbours[link].push_back(parties.size() - 1);
    }
  }
  return shape;
}

}  // namespace

Motion check_model(const Definitions& definitions, std::size_t model, Budget& budget) {
  const ModelDefinition& definition = definitions.models[model];
  Motion motion;
  const Shape alone{.models = {model}, .neighbours = {}};
  Expander dynamics(definitions, alone, dynamics_context, motion.symbolic, budget);
  for (const Expression& equation : definition.dynamics) {
    motion.dynamics.push_back(dynamics.value(equation));
  }

  Symbolic scratch;
  Shape probe{.models = {model, any_model}, .neighbours = {}};
  probe.neighbours.assign(definitions.links.size(), {1});
  Expander stage(definitions, probe, stage_context, scratch, budget);
  for (std::size_t let = 0; let < definition.lets.size(); ++let) {
    stage.let(let);
  }
  stage.value(definition.cost);
  for (const Expression& constraint : definition.constraints) {
    stage.excesses(constraint);
  }
  for (const Bounds& bounds : definition.bounds) {
    for (const auto* bound : {&bounds.lower, &bounds.upper}) {
      if (bound->has_value()) {
        stage.value(bound->value());
      }
    }
  }

  Expander placement(definitions, alone, {.what = "the position", .variables = true, .index = true},
                     motion.placement, budget);
  for (const Expression& coordinate : definition.position) {
    motion.position.push_back(placement.value(coordinate));
  }
  return motion;
}

void build_patterns(Scenario& scenario, Equations& equations,
                    const std::vector<std::vector<Influence>>& influences, Budget& budget) {
  const Definitions& definitions = equations.definitions;
  std::vector<std::vector<bool>> used(definitions.models.size());
  for (std::size_t model = 0; model < used.size(); ++model) {
    used[model] = links_used(definitions.models[model], definitions.links);
  }
  std::map<Shape, std::size_t> known;
  for (AgentId agent = 0; agent < scenario.agents.size(); ++agent) {
    Neighbourhood& around = equations.agents[agent];
    const std::size_t model = scenario.agents[agent].model;
    const auto [entry, added] = known.emplace(
        shape_around(scenario, agent, influences[agent], used[model], around.parties), known.size());
    if (added) {
      constexpr std::size_t work_of_a_pattern = 200;
      budget.expansion.spend(work_of_a_pattern + around.parties.size(), definitions.models[model].place);
      Pattern& pattern = equations.patterns.emplace_back();
      pattern.shape = entry->first;
      PatternBuilder(definitions, pattern, budget).build();
    }
    around.pattern = entry->second;
    for (std::size_t party = 0; party < around.parties.size(); ++party) {
      equations.agents[around.parties[party]].memberships.push_back({.owner = agent, .party = party});
    }
  }
  for (std::size_t link = 0; link < definitions.links.size(); ++link) {
    if (std::ranges::none_of(used, [&](const std::vector<bool>& by_model) { return by_model[link]; })) {
      scenario.warnings.push_back(fmt::format("no model uses the link {0}; write 'for j in {1}' to use it",
                                              quote(definitions.links[link]), definitions.links[link]));
    }
  }
}

}  // namespace dempc::model
