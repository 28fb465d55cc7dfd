#include <algorithm>
#include <cmath>
#include <utility>

#include "model/language/evaluator.hpp"
#include "model/load/sections.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// Of the initial states and inputs, makes the initial states and past.
void turn_inputs_into_past(const Model& names, std::vector<double>& initial) {
  const std::vector<double> written = initial;
  initial.resize(names.states.size());
  for (const Past& past : names.past) {
    const bool of_input = past.variable >= names.first_input();
    const bool stands_in = !of_input && past.variable >= names.states.size();
    initial.push_back(stands_in ? 0 : written[of_input ? past.variable - names.past.size() : past.variable]);
  }
}

/// Works out the parameters, initial states and disturbances of one group's agents.
class GroupValues {
 public:
  GroupValues(const Reader& reader, const Scenario& scenario, std::size_t model, Yaml& model_body,
              std::span<AgentSpec> agents)
      : reader_(&reader), scenario_(&scenario), model_(model), body_(&model_body), agents_(agents) {}

  void read(Yaml& parameters, Yaml& initial) {
    const Model& names = reader_->definitions().models[model_].names;
    const std::vector<Yaml*> own_parameters = overrides(parameters, "parameter", names.parameters);
    for (std::size_t k = 0; k < names.parameters.size(); ++k) {
      Yaml* value = own_parameters[k] != nullptr ? own_parameters[k] : &body_->find("parameters")->items[k];
      append(&AgentSpec::parameters, value, "the parameter " + quote(names.parameters[k]), k);
    }
    std::vector<std::string> variables = names.states;
    variables.insert(variables.end(), names.inputs.begin(), names.inputs.end());
    const std::vector<Yaml*> own_initial = overrides(initial, "state or input", variables);
    for (std::size_t k = 0; k < variables.size(); ++k) {
      const std::string what = "the initial " + quote(variables[k]);
      if (own_initial[k] != nullptr) {
        append(&AgentSpec::initial, own_initial[k], what, names.parameters.size());
      } else {
        Yaml& declared = *body_->find(k < names.states.size() ? "states" : "inputs")->find(variables[k]);
        append(&AgentSpec::initial, declared.find("initial"), what, std::nullopt);
      }
    }
    for (AgentSpec& agent : agents_) {
      turn_inputs_into_past(names, agent.initial);
    }
    Yaml* disturbance = body_->find("disturbance");
    for (const std::string& state : names.states) {
      append(&AgentSpec::disturbance, disturbance == nullptr ? nullptr : disturbance->find(state),
             "the disturbance of " + quote(state), std::nullopt);
    }
  }

 private:
  using Field = std::vector<double> AgentSpec::*;

  /// The group's value for each of `names`, or null.
  std::vector<Yaml*> overrides(Yaml& given, std::string_view kind,
                               const std::vector<std::string>& names) const {
    const ModelDefinition& model = reader_->definitions().models[model_];
    std::vector<Yaml*> values(names.size());
    for (std::size_t k = 0; k < given.keys.size(); ++k) {
      const std::string& name = given.keys[k].text;
      const auto found = std::ranges::find(names, name);
      if (found == names.end()) {
        fail(given.keys[k].place, "the model {} has no {} {}{}", quote(model.names.name), kind, quote(name),
             suggestion_or_choices(name, names));
      }
      values[static_cast<std::size_t>(found - names.begin())] = &given.items[k];
    }
    return values;
  }

  /// Gives each agent one more value in `field`: from an expression, from its entry of a list, or 0.
  void append(Field field, Yaml* value, const std::string& what,
              std::optional<std::size_t> parameters_above) {
    for (AgentSpec& agent : agents_) {
      (agent.*field).push_back(0);
    }
    if (value == nullptr) {
      return;
    }
    const Context context = {.what = what, .index = true, .parameters_above = parameters_above};
    if (value->kind != Yaml::Kind::list) {
      evaluate(field, *value, context, 0, agents_.size());
      return;
    }
    if (value->items.size() != agents_.size() && !agents_.empty()) {
      fail(value->place, "{} lists {} values, but the group of {} has {} agent{}", what, value->items.size(),
           agents_.front().name, agents_.size(), agents_.size() == 1 ? "" : "s");
    }
    for (std::size_t k = 0; k < agents_.size(); ++k) {
      evaluate(field, value->items[k], context, k, k + 1);
    }
  }

  /// Lets the last parameter of some agents follow the signal that `value` names, if it names one.
  bool follow_signal(const Yaml& value, std::size_t begin, std::size_t end) {
    const auto signal = std::ranges::find(scenario_->signals, trim(value.text), &Signal::name);
    if (signal == scenario_->signals.end()) {
      return false;
    }
    for (AgentSpec& agent : agents_.subspan(begin, end - begin)) {
      agent.parameters.back() = signal->series.at(0);
      agent.followed[agent.parameters.size() - 1] =
          static_cast<std::size_t>(signal - scenario_->signals.begin());
    }
    return true;
  }

  void evaluate(Field field, Yaml& value, const Context& context, std::size_t begin, std::size_t end) {
    const bool is_parameter = field == &AgentSpec::parameters;
    if (is_parameter && follow_signal(value, begin, end)) {
      return;
    }
    Symbolic symbolic;
    const NodeId root = Expander(reader_->definitions(), {.models = {model_}, .neighbours = {}}, context,
                                 symbolic, reader_->budget())
                            .value(reader_->expression(value, context.what));
    reader_->budget().fleet.spend(symbolic.graph.size() * (end - begin), value.place);
    const std::optional<double> constant = symbolic.graph.constant_value(root);
    std::optional<Evaluator> evaluator;
    if (!constant) {
      evaluator.emplace(symbolic, std::span(&root, 1));
    }
    for (std::size_t k = begin; k < end; ++k) {
      AgentSpec& agent = agents_[k];
      const auto value_of = [&](const Slot& slot) {
        if (slot.kind == Slot::Kind::parameter && field != &AgentSpec::initial &&
            agent.followed.contains(slot.index)) {
          fail(value.place, "{} of {} may not use {}, which follows a signal; work it out in a 'let'",
               context.what, agent.name, quote(scenario_->models[model_].parameters[slot.index]));
        }
        return slot.kind == Slot::Kind::index ? static_cast<double>(k + 1) : agent.parameters[slot.index];
      };
      const double result = evaluator ? (*evaluator)(value_of).front() : constant.value_or(0);
      if (!std::isfinite(result) || (field == &AgentSpec::disturbance && result < 0)) {
        fail(value.place, "{} of {} must be finite{}, but {} is {}", context.what, agent.name,
             std::isfinite(result) ? " and not negative" : "", quote(value.text),
             std::isnan(result) ? "NaN" : fmt::format("{}", result));
      }
      (agent.*field).back() = result;
    }
  }

  const Reader* reader_;
  const Scenario* scenario_;
  std::size_t model_;
  Yaml* body_;
  std::span<AgentSpec> agents_;
};

/// The names of groups and agents. An agent's names its files and its container, where case may not count.
class AgentNames {
 public:
  void add(const std::string& name, Members members, bool is_agent, const Place& place) {
    const std::string lower = lower_case(name);
    if (is_agent && lower == "coordinator") {
      fail(place, "the name {} is reserved for the coordinator", quote(name));
    }
    if (!members_.emplace(name, members).second || (is_agent && !agents_.emplace(lower, place.line).second)) {
      const auto other = agents_.find(lower);
      fail(place, "the name {} is taken by {}; names must differ in more than case", quote(name),
           other == agents_.end() ? "a group"
                                  : fmt::format("an agent of the group on line {}", other->second));
    }
  }

  std::map<std::string, Members> take() { return std::move(members_); }

 private:
  std::map<std::string, Members> members_;
  std::map<std::string, std::size_t> agents_;  ///< the line of each name in lower case
};

void warn_of_unused_models(Yaml& models, const Reader& reader, Scenario& scenario) {
  std::vector<bool> used(models.keys.size());
  for (const AgentSpec& agent : scenario.agents) {
    used[agent.model] = true;
  }
  for (std::size_t model = 0; model < used.size(); ++model) {
    if (!used[model]) {
      Yaml none;
      GroupValues(reader, scenario, model, models.items[model], {}).read(none, none);
      scenario.warnings.push_back(fmt::format(
          "{}: no agent has the model {}", models.keys[model].place.text(), quote(models.keys[model].text)));
    }
  }
}

}  // namespace

std::vector<AgentId> listed_agents(const Yaml& value, const std::map<std::string, Members>& members,
                                   Budget& budget) {
  constexpr std::size_t work_of_a_member = 20;
  std::vector<AgentId> agents;
  for (const Yaml& entry : value.kind == Yaml::Kind::list ? std::span(value.items) : std::span(&value, 1)) {
    const auto found = members.find(as_text(entry, "a group or an agent"));
    if (found == members.end()) {
      std::vector<std::string> known;
      known.reserve(members.size());
      for (const auto& member : members) {
        known.push_back(member.first);
      }
      fail(entry.place, "unknown group or agent {}{}", quote(entry.text),
           suggestion_or_choices(entry.text, known));
    }
    budget.fleet.spend(work_of_a_member * found->second.count, entry.place);
    for (std::size_t k = 0; k < found->second.count; ++k) {
      agents.push_back(found->second.first + k);
    }
  }
  return agents;
}

std::map<std::string, Members> read_agents(Yaml& groups, Yaml& models, const Reader& reader,
                                           Scenario& scenario, Equations& equations) {
  const std::vector<std::string> model_names = models.key_names();
  AgentNames names;
  Allowance agents(limits::agents, "agents");
  Allowance values(limits::agent_values, "parameters and states, summed over the agents");
  for (std::size_t group = 0; group < groups.keys.size(); ++group) {
    const Yaml& key = groups.keys[group];
    check_label(key, "a group of agents");
    Section section(groups.items[group], "the group " + quote(key.text),
                    {"model", "count", "parameters", "initial"});
    const std::size_t model = Reader::choice(section.require("model"), "model", model_names);
    reader.budget().fleet.spend(model, key.place);
    Yaml* count = section.find("count");
    const Members members = {
        .first = scenario.agents.size(),
        .count = count == nullptr ? 1 : reader.whole(*count, "the count of agents", 0, limits::agents)};
    agents.spend(members.count, key.place);
    const Model& layout = scenario.models[model];
    values.spend(
        members.count * (layout.parameters.size() + (3 * layout.first_input()) + layout.inputs.size()),
        key.place);
    names.add(key.text, members, count == nullptr, key.place);
    for (std::size_t index = 1; index <= members.count; ++index) {
      AgentSpec& agent = scenario.agents.emplace_back();
      agent.name = count == nullptr ? key.text : key.text + std::to_string(index);
      agent.place = key.place.text();
      agent.model = model;
      equations.agents.emplace_back().index = index;
      if (count != nullptr) {
        names.add(agent.name, {.first = scenario.agents.size() - 1, .count = 1}, true, key.place);
      }
    }
    GroupValues(reader, scenario, model, models.items[model],
                std::span(scenario.agents).subspan(members.first))
        .read(section.map("parameters"), section.map("initial"));
  }
  if (scenario.agents.empty()) {
    fail(groups.place, "the scenario needs at least one agent");
  }
  warn_of_unused_models(models, reader, scenario);
  return names.take();
}

}  // namespace dempc::model
