#include "model/fleet/patterns.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include "model/fleet/near_links.hpp"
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

void expand_later_shapes(const Scenario& scenario, Budget& budget) {
  std::set<std::size_t> models;
  for (const AgentSpec& agent : scenario.agents) {
    if (agent.leaves > 0 && models.insert(agent.model).second) {
      pattern_of(scenario, shape_with(scenario, agent.model, 0, {}), budget);
    }
  }
  for (const NearLink& near : scenario.equations->near_links) {
    for (const auto& [target, source] : model_pairs_of(scenario, near)) {
      pattern_of(scenario, shape_with(scenario, target, near.link, {source}), budget);
      pattern_of(scenario, shape_with(scenario, target, near.link, {source, source}), budget);
    }
  }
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
  motion.links_used = links_used(definition, definitions.links);
  return motion;
}

bool may_be_driven(const Definitions& definitions, std::size_t model) {
  std::vector<bool> used(definitions.links.size());
  for (const auto* expressions : {&definitions.models[model].dynamics, &definitions.models[model].lets}) {
    for (const Expression& expression : *expressions) {
      mark_links(expression.root, definitions.links, used);
    }
  }
  return std::ranges::count(used, true) > 0;
}

std::shared_ptr<const Pattern> pattern_of(const Scenario& scenario, const Shape& shape, Budget& budget) {
  constexpr std::size_t work_of_a_pattern = 200;
  constexpr std::size_t most_kept = 4096;
  const Definitions& definitions = scenario.equations->definitions;
  Patterns& patterns = scenario.equations->patterns;
  const std::scoped_lock lock(patterns.mutex);
  if (const auto found = patterns.by_shape.find(shape); found != patterns.by_shape.end()) {
    return found->second;
  }
  budget.expansion.spend(work_of_a_pattern + shape.models.size(),
                         definitions.models[shape.models.front()].place);
  auto pattern = std::make_shared<Pattern>();
  pattern->number = patterns.made++;
  pattern->shape = shape;
  fill_pattern(definitions, scenario.terminal, *pattern, budget);
  if (scenario.moves) {
    add_outlines(*pattern);
  }
  if (scenario.topology && patterns.by_shape.size() >= most_kept) {
    patterns.by_shape.clear();  // a run may meet ever new ones
  }
  return patterns.by_shape.emplace(shape, std::move(pattern)).first->second;
}

void assign_pattern(const Scenario& scenario, AgentLinks& links, Budget& budget) {
  const std::size_t model = scenario.agents[links.agent].model;
  const std::vector<bool>& used = scenario.equations->motions[model].links_used;
  std::vector<Influence> influences = links.influences;
  if (scenario.moves) {  // neighbours of several models would otherwise give a shape for each of their orders
    std::ranges::stable_sort(
        influences, {}, [&](const Influence& influence) { return scenario.agents[influence.source].model; });
  }
  Shape shape = shape_with(scenario, model, 0, {});
  links.parties = {links.agent};
  for (const auto [source, link] : influences) {
    if (used[link]) {
      if (source != links.parties.back()) {
        links.parties.push_back(source);
        shape.models.push_back(scenario.agents[source].model);
      }
      shape.neighbours[link].push_back(links.parties.size() - 1);
    }
  }
  links.pattern = pattern_of(scenario, shape, budget);
}

Shape shape_with(const Scenario& scenario, std::size_t model, std::size_t link,
                 const std::vector<std::size_t>& neighbours) {
  Shape shape{.models = {model}, .neighbours = {}};
  shape.neighbours.resize(scenario.equations->definitions.links.size());
  for (const std::size_t other : neighbours) {
    shape.neighbours[link].push_back(shape.models.size());
    shape.models.push_back(other);
  }
  return shape;
}

void survey_patterns(Scenario& scenario, std::vector<AgentLinks>& all_links, Budget& budget) {
  for (AgentLinks& links : all_links) {
    assign_pattern(scenario, links, budget);
  }
  if (scenario.changes) {
    expand_later_shapes(scenario, budget);
  }
  const Equations& equations = *scenario.equations;
  const std::vector<std::string>& links = equations.definitions.links;
  for (std::size_t link = 0; link < links.size(); ++link) {
    if (std::ranges::none_of(equations.motions,
                             [&](const Motion& motion) { return motion.links_used[link]; })) {
      scenario.warnings.push_back(fmt::format("no model uses the link {0}; write 'for j in {1}' to use it",
                                              quote(links[link]), links[link]));
    }
  }
}

}  // namespace dempc::model
