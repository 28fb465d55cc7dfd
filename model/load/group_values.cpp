#include "model/load/group_values.hpp"

#include <algorithm>
#include <cmath>

#include "model/language/evaluator.hpp"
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

}  // namespace

void GroupValues::read(Yaml& parameters, Yaml& initial, Yaml& actual) {
  const std::vector<Yaml*> own = overrides(parameters, "parameter", names().parameters);
  for (std::size_t k = 0; k < own.size(); ++k) {
    Yaml* value = own[k] != nullptr ? own[k] : &body_->find("parameters")->items[k];
    append(&AgentSpec::parameters,
           numbers(value, "the parameter " + quote(names().parameters[k]), Kind::parameter, k));
  }
  read_initial(initial);
  for (const std::string& state : names().states) {
    append(&AgentSpec::disturbance,
           numbers(entry("disturbance", state), "the disturbance of " + quote(state), Kind::size));
  }
  if (names().filtered) {
    read_filter();
  }
  read_values();
  read_actual(actual);
}

void GroupValues::read_stay(Yaml* joins, Yaml* leaves) {
  const auto first_step_from = [this](double time) {
    const double step = std::ceil((time / scenario_->sample_time) * (1 - 1e-12));
    return static_cast<std::uint64_t>(std::min(step, static_cast<double>(never)));
  };
  const std::vector<double> from = numbers(joins, "'joins'", Kind::size, names().parameters.size());
  const std::vector<double> until = numbers(leaves, "'leaves'", Kind::size, names().parameters.size());
  for (std::size_t k = 0; k < agents_.size(); ++k) {
    AgentSpec& agent = agents_[k];
    agent.joins = first_step_from(from[k]);
    agent.leaves = leaves == nullptr ? never : first_step_from(until[k]);
    if (leaves != nullptr && agent.leaves <= agent.joins) {
      fail(leaves->place, "{} joins at {} s and leaves at {} s, so it takes part in no step", agent.name,
           from[k], until[k]);
    }
  }
}

void GroupValues::read_initial(Yaml& initial) {
  std::vector<std::string> variables = names().states;
  variables.insert(variables.end(), names().inputs.begin(), names().inputs.end());
  const std::vector<Yaml*> own = overrides(initial, "state or input", variables);
  for (std::size_t k = 0; k < variables.size(); ++k) {
    const std::string what = "the initial " + quote(variables[k]);
    Yaml* declared = entry(k < names().states.size() ? "states" : "inputs", variables[k])->find("initial");
    append(&AgentSpec::initial, own[k] != nullptr
                                    ? numbers(own[k], what, Kind::start, names().parameters.size())
                                    : numbers(declared, what, Kind::start));
  }
  for (AgentSpec& agent : agents_) {
    agent.initial_inputs.assign(agent.initial.begin() + std::ssize(names().states), agent.initial.end());
    turn_inputs_into_past(names(), agent.initial);
  }
}

void GroupValues::read_values() {
  for (std::size_t input = 0; input < names().inputs.size(); ++input) {
    Yaml* list = entry("inputs", names().inputs[input])->find("values");
    if (list == nullptr) {
      continue;
    }
    const std::string what = "a value of " + quote(names().inputs[input]);
    for (Yaml& item : list->items) {
      as_text(item, what);
      reader_->budget().fleet.spend(25 * agents_.size(), item.place);
      const std::vector<double> found = numbers(&item, what, Kind::number);
      for (std::size_t k = 0; k < agents_.size(); ++k) {
        agents_[k].values.resize(names().inputs.size());
        std::vector<double>& values = agents_[k].values[input];
        if (const auto place = std::ranges::lower_bound(values, found[k]);
            place == values.end() || *place != found[k]) {
          values.insert(place, found[k]);
        }
      }
    }
  }
}

void GroupValues::read_drift(const std::string& name, const std::function<double(const AgentSpec&)>& start,
                             bool is_state) {
  Yaml* drift = entry("drift", name);
  Yaml* min = nullptr;
  Yaml* max = nullptr;
  if (drift != nullptr && drift->kind == Yaml::Kind::map && !is_state) {
    const Section section(*drift, "the drift of " + quote(name), {"by", "min", "max"});
    min = section.find("min");
    max = section.find("max");
    drift = &section.require("by");
  }
  Yaml* uncertainty = entry("uncertainty", name);
  const std::vector<double> by = numbers(drift, "the drift of " + quote(name), Kind::size);
  const std::vector<double> doubts = numbers(uncertainty, "the uncertainty of " + quote(name), Kind::size);
  const std::vector<double> least = numbers(min, "the min of " + quote(name), Kind::number);
  const std::vector<double> most = numbers(max, "the max of " + quote(name), Kind::number);
  for (std::size_t k = 0; k < agents_.size(); ++k) {
    const double value = start(agents_[k]);
    const double usual = std::max(10 * by[k], is_state ? 0.1 * (1 + std::abs(value)) : 0.2 * std::abs(value));
    const Drift& added =
        agents_[k].drift.emplace_back(Drift{.in_a_sample = by[k],
                                            .at_start = uncertainty != nullptr ? doubts[k] : usual,
                                            .min = min != nullptr ? least[k] : -HUGE_VAL,
                                            .max = max != nullptr ? most[k] : HUGE_VAL});
    if (drift != nullptr && (value < added.min || value > added.max)) {
      fail(drift->place, "the parameter {} of {} is {}, outside the min and max of its drift", quote(name),
           agents_[k].name, value);
    }
  }
}

void GroupValues::read_filter() {
  for (const std::string& reading : names().readings()) {
    Yaml* sensor = entry("sensors", reading);
    append(&AgentSpec::noise, numbers(sensor == nullptr ? nullptr : sensor->find("noise"),
                                      "the noise of " + quote(reading), Kind::size));
  }
  for (std::size_t state = 0; state < names().states.size(); ++state) {
    read_drift(names().states[state], [&](const AgentSpec& agent) { return agent.initial[state]; }, true);
  }
  for (const std::size_t parameter : names().estimated) {
    const std::string& name = names().parameters[parameter];
    read_drift(name, [&](const AgentSpec& agent) { return agent.parameters[parameter]; }, false);
    for (AgentSpec& agent : agents_) {
      if (agent.followed.contains(parameter)) {
        fail(body_->find("drift")->place,
             "the parameter {} of {} follows a signal, so it cannot drift; estimate an offset to it",
             quote(name), agent.name);
      }
      agent.estimated.emplace(parameter, scenario_->signals.size() + agent.estimated.size());
    }
  }
}

void GroupValues::read_actual(Yaml& actual) {
  std::vector<std::string> known = names().parameters;
  known.insert(known.end(), names().states.begin(), names().states.end());
  const std::size_t parameters = names().parameters.size();
  const std::vector<Yaml*> own = overrides(actual, "state or parameter", known);
  for (std::size_t index = 0; index < known.size(); ++index) {
    Yaml* value = own[index] != nullptr ? own[index] : entry("actual", known[index]);
    if (value == nullptr) {
      continue;
    }
    const std::vector<double> found = numbers(value, "the actual " + quote(known[index]), Kind::start);
    for (std::size_t k = 0; k < agents_.size(); ++k) {
      if (index >= parameters) {
        agents_[k].actual_states[index - parameters] = found[k];
      } else if (agents_[k].followed.contains(index)) {
        fail(value->place, "the parameter {} of {} follows a signal, so it has no 'actual' value",
             quote(known[index]), agents_[k].name);
      } else {
        agents_[k].actual_parameters[index] = found[k];
      }
    }
  }
}

Yaml* GroupValues::entry(std::string_view map, std::string_view key) const {
  Yaml* found = body_->find(map);
  return found == nullptr ? nullptr : found->find(key);
}

std::vector<Yaml*> GroupValues::overrides(Yaml& given, std::string_view kind,
                                          const std::vector<std::string>& known) const {
  std::vector<Yaml*> values(known.size());
  for (std::size_t k = 0; k < given.keys.size(); ++k) {
    const std::string& name = given.keys[k].text;
    const auto found = std::ranges::find(known, name);
    if (found == known.end()) {
      fail(given.keys[k].place, "the model {} has no {} {}{}", quote(names().name), kind, quote(name),
           suggestion_or_choices(name, known));
    }
    values[static_cast<std::size_t>(found - known.begin())] = &given.items[k];
  }
  return values;
}

void GroupValues::append(std::vector<double> AgentSpec::* field, const std::vector<double>& values) {
  for (std::size_t k = 0; k < agents_.size(); ++k) {
    (agents_[k].*field).push_back(values[k]);
  }
}

std::vector<double> GroupValues::numbers(Yaml* value, const std::string& what, Kind kind,
                                         std::optional<std::size_t> parameters_above) {
  std::vector<double> results(agents_.size());
  if (value == nullptr) {
    return results;
  }
  const Context context = {.what = what, .index = true, .parameters_above = parameters_above};
  if (value->kind != Yaml::Kind::list) {
    evaluate(*value, context, kind, 0, results);
    return results;
  }
  if (value->items.size() != agents_.size() && !agents_.empty()) {
    fail(value->place, "{} lists {} values, but the group of {} has {}", what, value->items.size(),
         agents_.front().name, counted(agents_.size(), "agent"));
  }
  for (std::size_t k = 0; k < agents_.size(); ++k) {
    evaluate(value->items[k], context, kind, k, std::span(results).subspan(k, 1));
  }
  return results;
}

/// Lets the next parameter of some agents follow the signal that `value` names, if it names one.
bool GroupValues::follow_signal(const Yaml& value, std::size_t first, std::span<double> results) {
  const auto signal = std::ranges::find(scenario_->signals, trim(value.text), &Signal::name);
  if (signal == scenario_->signals.end()) {
    return false;
  }
  std::ranges::fill(results, signal->series.at(0));
  for (AgentSpec& agent : agents_.subspan(first, results.size())) {
    agent.followed[agent.parameters.size()] = static_cast<std::size_t>(signal - scenario_->signals.begin());
  }
  return true;
}

void GroupValues::evaluate(Yaml& value, const Context& context, Kind kind, std::size_t first,
                           std::span<double> results) {
  if (kind == Kind::parameter && follow_signal(value, first, results)) {
    return;
  }
  Symbolic symbolic;
  const NodeId root = Expander(reader_->definitions(), {.models = {model_}, .neighbours = {}}, context,
                               symbolic, reader_->budget())
                          .value(reader_->expression(value, context.what));
  reader_->budget().fleet.spend(symbolic.graph.size() * results.size(), value.place);
  const std::optional<double> constant = symbolic.graph.constant_value(root);
  std::optional<Evaluator> evaluator;
  if (!constant) {
    evaluator.emplace(symbolic, std::span(&root, 1));
  }
  for (std::size_t k = first; k < first + results.size(); ++k) {
    const AgentSpec& agent = agents_[k];
    const auto value_of = [&](const Slot& slot) {
      if (slot.kind == Slot::Kind::parameter && kind != Kind::start && agent.followed.contains(slot.index)) {
        fail(value.place, "{} of {} may not use {}, which follows a signal; work it out in a 'let'",
             context.what, agent.name, quote(names().parameters[slot.index]));
      }
      return slot.kind == Slot::Kind::index ? static_cast<double>(k + 1) : agent.parameters[slot.index];
    };
    const double result = evaluator ? (*evaluator)(value_of).front() : constant.value_or(0);
    if (!std::isfinite(result) || (kind == Kind::size && result < 0)) {
      fail(value.place, "{} of {} must be finite{}, but {} is {}", context.what, agent.name,
           std::isfinite(result) ? " and not negative" : "", quote(value.text),
           std::isnan(result) ? "NaN" : fmt::format("{}", result));
    }
    results[k - first] = result;
  }
}

}  // namespace dempc::model
