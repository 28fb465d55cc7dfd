#include "record/outputs.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "record/csv.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"

namespace dempc::record {

std::vector<std::string> filter_output_names(const model::Model& model) {
  std::vector<std::string> names = model.sensors;
  for (std::string& name : names) {
    name += name == "cost" || std::ranges::count(model.lets, name) > 0 ? ".measured" : "";
  }
  for (const std::string& name : model.estimates()) {
    names.push_back(name + ".estimate");
  }
  return names;
}

std::vector<double> filter_outputs(const model::Model& model, const pb::Step& record) {
  std::vector<double> values(record.sensors().begin(), record.sensors().end());
  values.resize(model.sensors.size(), NAN);
  std::vector<double> estimate(record.estimate().begin(), record.estimate().end());
  estimate.resize(model.first_input() + model.estimated.size(), NAN);
  values.insert(values.end(), estimate.begin(),
                estimate.begin() + (model.sensors.empty() ? 0 : std::ssize(model.states)));
  values.insert(values.end(), estimate.end() - std::ssize(model.estimated), estimate.end());
  return values;
}

std::string output_rows(FleetModel& model, const FleetStep& step, std::uint64_t number) {
  const model::Scenario& scenario = model.scenario();
  std::string rows;
  const auto add = [&](std::string_view agent, std::string_view variable, double value) {
    add_row(rows, number, model.time(), agent, variable, value);
  };
  const StageFigures& figures = model.figures();
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    if (!step[agent].has_values()) {
      continue;
    }
    const std::string& name = scenario.agents[agent].name;
    add(name, "cost", figures.costs[agent]);
    auto let = scenario.model_of(agent).lets.begin();
    for (const double value : model.lets(agent)) {
      add(name, output_name_of_let(*let++), value);
    }
    if (const model::Model& names = scenario.model_of(agent); names.filtered) {
      const std::vector<double> values = filter_outputs(names, step[agent].record);
      auto value = values.begin();
      for (const std::string& variable : filter_output_names(names)) {
        add(name, variable, *value++);
      }
    }
    for (const pb::Forecast& forecast : step[agent].record.updates().forecasts()) {
      const auto signal = std::ranges::find(scenario.signals, forecast.signal(), &model::Signal::name) -
                          scenario.signals.begin();
      if (std::cmp_less(signal, scenario.signals.size())) {
        add(name, forecast.signal() + ".forecast", model.signals_of(agent)[static_cast<std::size_t>(signal)]);
      }
    }
  }
  const std::vector<double> prices = prices_of(scenario, step);
  for (std::size_t index = 0; index < prices.size(); ++index) {
    const model::Total& total = scenario.totals[index];
    add("", total.name, figures.sums[index]);
    add("", total.name + ".price", prices[index]);
    if (total.has_cost) {
      add("", total.name + ".cost", figures.totals[index].cost);
    }
  }
  for (const model::Signal& signal : scenario.signals) {
    add("", signal.name, signal.series.at(model.time()));
  }
  return rows;
}

bool lacks_outputs(const std::filesystem::path& run_folder) {
  return exists(run_folder / summary_file) && !exists(run_folder / outputs_file);
}

void add_outputs(const std::filesystem::path& run_folder, const model::History& history) {
  FleetSteps run(run_folder, history, best_source(run_folder, history));
  FleetModel model(history);
  OutputFile outputs(run_folder / outputs_file);
  outputs.append(outputs_header);
  while (run.next()) {
    model.set_closed_loop(run.step(), run.number());
    outputs.append(output_rows(model, run.step(), run.number()));
  }
  outputs.commit_if_new();
}

}  // namespace dempc::record
