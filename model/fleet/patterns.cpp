#include "model/fleet/patterns.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include "model/fleet/pattern_builder.hpp"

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
  for (const Expression* expression : model.stage_expressions()) {
    mark_links(expression->root, links, used);
  }
  for (const Expression& equation : model.dynamics) {
    mark_links(equation.root, links, used);
  }
  return used;
}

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

void expand_sensors(const Definitions& definitions, std::size_t model, Motion& motion, Budget& budget) {
  const ModelDefinition& definition = definitions.models[model];
  Expander expander(definitions, {.models = {model}, .neighbours = {}},
                    {.what = "a sensor", .variables = true, .index = true}, motion.sensing, budget);
  for (const Expression& reads : definition.sensors) {
    motion.sensors.push_back(expander.value(reads));
    for (const std::size_t number : motion.sensing.graph.slots({&motion.sensors.back(), 1})) {
      if (const Slot& slot = motion.sensing.layout[number];
          slot.kind == Slot::Kind::variable && slot.index >= definition.names.first_input()) {
        fail(reads.place,
             "a sensor is read before the input is chosen, so {0} cannot use {1}; write prev({1})",
             quote(reads.text), definition.variable_name(slot.index));
      }
    }
  }
}

}  // namespace

Motion check_model(const Definitions& definitions, std::size_t model, Budget& budget) {
  const ModelDefinition& definition = definitions.models[model];
  Motion motion;
  const Shape alone{.models = {model}, .neighbours = {}};

  Symbolic scratch;
  Shape probe{.models = {model, any_model}, .neighbours = {}};
  probe.neighbours.assign(definitions.links.size(), {1});
  Expander stage(definitions, probe, stage_context, scratch, budget);
  for (std::size_t let = 0; let < definition.lets.size(); ++let) {
    stage.let(let);
  }
  for (const Statement& constraint : definition.constraints) {
    stage.excesses(constraint.expression);
  }
  for (const Expression& equation : definition.dynamics) {
    stage.value(equation);
  }
  for (const Expression* value : definition.stage_values()) {
    stage.value(*value);
  }
  Expander placement(definitions, alone, {.what = "the position", .variables = true, .index = true},
                     motion.placement, budget);
  for (const Expression& coordinate : definition.position) {
    motion.position.push_back(placement.value(coordinate));
  }
  expand_sensors(definitions, model, motion, budget);
  for (const Symbolic* symbolic : {&scratch, &motion.placement, &motion.sensing}) {
    for (const Slot& slot : symbolic->layout.slots()) {
      if (slot.kind == Slot::Kind::signal) {
        motion.signals_read.insert(slot.index);
      }
    }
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
      fill_pattern(definitions, scenario.terminal, pattern, budget);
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
