#include "proto/updates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace dempc::proto {
namespace {

bool only_finite(const google::protobuf::RepeatedField<double>& numbers) {
  return std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); });
}

std::optional<std::string> forecast_fault(const model::Scenario& scenario, const pb::Forecast& forecast) {
  const auto& times = forecast.times();
  if (std::ranges::find(scenario.signals, forecast.signal(), &model::Signal::name) ==
      scenario.signals.end()) {
    return fmt::format("the scenario has no signal '{}'", forecast.signal());
  }
  if (times.empty() || times.size() != forecast.values_size()) {
    return fmt::format("the forecast of '{}' has {} times and {} values", forecast.signal(), times.size(),
                       forecast.values_size());
  }
  if (!only_finite(times) || !only_finite(forecast.values())) {
    return fmt::format("the forecast of '{}' holds a number that is not finite", forecast.signal());
  }
  if (std::ranges::adjacent_find(times, std::greater_equal<>()) != times.end()) {
    return fmt::format("the times in the forecast of '{}' do not ascend", forecast.signal());
  }
  return std::nullopt;
}

pb::Forecast spliced(const pb::Forecast& earlier, const pb::Forecast& later, double now) {
  pb::Forecast result;
  result.set_signal(later.signal());
  const auto append = [&](double time, double value) {
    if (time <= now) {
      result.clear_times();
      result.clear_values();
    }
    result.add_times(time);
    result.add_values(value);
  };
  for (int i = 0; i < earlier.times_size() && earlier.times(i) < later.times(0); ++i) {
    append(earlier.times(i), earlier.values(i));
  }
  for (int i = 0; i < later.times_size(); ++i) {
    append(later.times(i), later.values(i));
  }
  return result;
}

template <typename Items, typename Matches>
auto& found_or_added(Items& items, Matches matches) {
  const auto found = std::find_if(items.begin(), items.end(), matches);
  return found == items.end() ? *items.Add() : *found;
}

}  // namespace

std::optional<std::string> fault_of(const model::Scenario& scenario, model::AgentId agent,
                                    const pb::Updates& updates) {
  const model::Model& agent_model = scenario.model_of(agent);
  for (const pb::Parameter& parameter : updates.parameters()) {
    const auto found = std::ranges::find(agent_model.parameters, parameter.name());
    if (found == agent_model.parameters.end()) {
      return fmt::format("model '{}' has no parameter '{}'", agent_model.name, parameter.name());
    }
    const auto index = static_cast<std::size_t>(found - agent_model.parameters.begin());
    if (scenario.agents[agent].estimated.contains(index)) {
      return fmt::format("parameter '{}' is estimated", parameter.name());
    }
    if (scenario.agents[agent].followed.contains(index)) {
      return fmt::format("parameter '{}' follows a signal; send a forecast of that", parameter.name());
    }
    if (!std::isfinite(parameter.value())) {
      return fmt::format("parameter '{}' is not finite", parameter.name());
    }
  }
  for (const pb::Forecast& forecast : updates.forecasts()) {
    if (auto fault = forecast_fault(scenario, forecast)) {
      return fault;
    }
  }
  if (const auto& estimates = updates.estimates();
      !only_finite(estimates) ||
      (!estimates.empty() && std::cmp_not_equal(estimates.size(), agent_model.estimated.size()))) {
    return "the estimates do not fit the model";
  }
  return std::nullopt;
}

void merge_updates(pb::Updates& in_force, const pb::Updates& fresh, double now) {
  for (const pb::Parameter& parameter : fresh.parameters()) {
    found_or_added(*in_force.mutable_parameters(),
                   [&](const pb::Parameter& known) { return known.name() == parameter.name(); }) = parameter;
  }
  for (const pb::Forecast& forecast : fresh.forecasts()) {
    pb::Forecast& kept = found_or_added(*in_force.mutable_forecasts(), [&](const pb::Forecast& known) {
      return known.signal() == forecast.signal();
    });
    kept = spliced(kept, forecast, now);
  }
}

std::vector<double> updated_parameters(const model::Scenario& scenario, model::AgentId agent,
                                       const pb::Updates& updates) {
  const std::vector<std::string>& names = scenario.model_of(agent).parameters;
  std::vector<double> values = scenario.agents[agent].parameters;
  for (const pb::Parameter& parameter : updates.parameters()) {
    if (const auto found = std::ranges::find(names, parameter.name()); found != names.end()) {
      values[static_cast<std::size_t>(found - names.begin())] = parameter.value();
    }
  }
  return values;
}

pb::Updates actual_updates(const model::Scenario& scenario, model::AgentId agent) {
  const model::AgentSpec& spec = scenario.agents[agent];
  pb::Updates updates;
  for (const auto& [index, value] : spec.actual_parameters) {
    if (!spec.estimated.contains(index)) {
      pb::Parameter& parameter = *updates.add_parameters();
      parameter.set_name(scenario.model_of(agent).parameters[index]);
      parameter.set_value(value);
    }
  }
  for (const std::size_t index : scenario.model_of(agent).estimated) {
    updates.add_estimates(spec.actual_parameters.contains(index) ? spec.actual_parameters.at(index)
                                                                 : spec.parameters[index]);
  }
  return updates;
}

void sample_signals(const model::Scenario& scenario, model::AgentId agent, const pb::Updates& updates,
                    std::span<const double> times, std::vector<double>& values) {
  values.clear();
  for (const model::Signal& signal : scenario.signals) {
    const auto forecast =
        std::find_if(updates.forecasts().begin(), updates.forecasts().end(),
                     [&](const pb::Forecast& known) { return known.signal() == signal.name; });
    for (const double time : times) {
      std::ptrdiff_t passed = 0;
      if (forecast != updates.forecasts().end()) {
        const auto& starts = forecast->times();
        passed = std::ranges::upper_bound(starts, time) - starts.begin();
      }
      const bool covered = passed > 0 && passed <= forecast->values_size();
      values.push_back(covered ? forecast->values(static_cast<int>(passed) - 1) : signal.series.at(time));
    }
  }
  int next = 0;
  for (const std::size_t parameter : scenario.model_of(agent).estimated) {
    values.insert(values.end(), times.size(),
                  next < updates.estimates_size() ? updates.estimates(next++)
                                                  : scenario.agents[agent].parameters[parameter]);
  }
  values.resize(scenario.given_values() * times.size());
}

}  // namespace dempc::proto
