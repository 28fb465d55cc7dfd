#include "analysis/report/overview.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "analysis/report/page.hpp"
#include "record/outputs.hpp"

namespace dempc::analysis {
namespace {

constexpr std::size_t most_signals = 48;
constexpr std::size_t most_margins = 48;
constexpr std::size_t most_spreads = 150;

std::size_t signals_shown(const model::Scenario& scenario) {
  return std::min(scenario.signals.size(), most_signals);
}

double limit_or_nothing(double limit) {
  return std::abs(limit) < model::no_limit ? limit : NAN;
}

}  // namespace

std::vector<std::string> quantities_of(const model::Model& model) {
  std::vector<std::string> names = model.states;
  names.insert(names.end(), model.inputs.begin(), model.inputs.end());
  std::ranges::transform(model.lets, std::back_inserter(names), record::output_name_of_let);
  names.emplace_back("cost");
  std::ranges::move(record::filter_output_names(model), std::back_inserter(names));
  return names;
}

void add_quantities(record::FleetModel& model, model::AgentId agent, const model::Model& names,
                    const pb::Step& record, bool applied, std::vector<double>& values) {
  values.insert(values.end(), record.state().begin(), record.state().end());
  if (applied) {
    values.insert(values.end(), record.input().begin(), record.input().end());
    const std::span<const double> lets = model.lets(agent);
    values.insert(values.end(), lets.begin(), lets.end());
    values.push_back(model.figures().costs[agent]);
  } else {
    values.resize(values.size() + names.inputs.size() + names.lets.size() + 1, NAN);
  }
  if (names.filtered) {
    std::ranges::copy(record::filter_outputs(names, record), std::back_inserter(values));
  }
}

void Overview::Sample::absorb(const Sample& later) {
  for (std::size_t curve = 0; curve < value.size(); ++curve) {
    least[curve] = std::fmin(least[curve], later.least[curve]);
    most[curve] = std::fmax(most[curve], later.most[curve]);
  }
}

Overview::Overview(const model::Scenario& scenario, std::size_t capacity)
    : scenario_(&scenario), by_model_(scenario.models.size()), samples_(capacity) {
  for (model::AgentId agent = 0; agent < scenario.agents.size(); ++agent) {
    by_model_[scenario.agents[agent].model].push_back(agent);
  }
  std::size_t spreads = 0;
  for (std::size_t model = 0; model < by_model_.size(); ++model) {
    if (spreads += by_model_[model].empty() ? 0 : quantities_of(scenario.models[model]).size();
        spreads > most_spreads) {
      by_model_[model].clear();
    }
  }
}

void Overview::add_margins(record::FleetModel& model, std::uint64_t number, std::vector<double>& values) {
  const std::size_t first = values.size();
  values.resize(first + most_margins, NAN);
  for (model::AgentId agent = 0; agent < scenario_->agents.size(); ++agent) {
    for (const model::Observables::Margin& margin : model.margins(agent)) {
      // The same words in a later revision are the same constraint.
      const auto is_same = [&](const Tightest& one) {
        return one.constraint->expression.text == margin.constraint->expression.text;
      };
      const auto place =
          static_cast<std::size_t>(std::ranges::find_if(tightest_, is_same) - tightest_.begin());
      if (place == most_margins) {
        continue;
      }
      tightest_.resize(std::max(tightest_.size(), place + 1));
      if (tightest_[place].constraint == nullptr || margin.room < tightest_[place].room) {
        tightest_[place] = {
            .constraint = margin.constraint, .room = margin.room, .agent = agent, .step = number};
      }
      values[first + place] = std::fmin(values[first + place], margin.room);
    }
  }
}

void Overview::add_spreads(record::FleetModel& model, const record::FleetStep& step,
                           std::vector<double>& values) const {
  std::vector<double> all;
  std::vector<double> one;
  for (const std::vector<model::AgentId>& agents : by_model_) {
    all.clear();
    for (const model::AgentId agent : agents) {
      add_quantities(model, agent, scenario_->model_of(agent), step[agent].record, true, all);
    }
    const std::size_t quantities = agents.empty() ? 0 : all.size() / agents.size();
    for (std::size_t quantity = 0; quantity < quantities; ++quantity) {
      one.clear();
      for (std::size_t place = quantity; place < all.size(); place += quantities) {
        one.push_back(all[place]);
      }
      std::erase_if(one, [](double value) { return std::isnan(value); });
      one.resize(std::max<std::size_t>(one.size(), 1), NAN);
      const auto [least, most] = std::ranges::minmax(one);
      values.insert(values.end(),
                    {least, std::reduce(one.begin(), one.end()) / static_cast<double>(one.size()), most});
    }
  }
}

void Overview::add(record::FleetModel& model, const record::FleetStep& step, std::uint64_t number) {
  const record::StageFigures& figures = model.figures();
  std::vector<double> values{figures.cost, cost_so_far_ += figures.cost};
  const std::vector<double> prices = record::prices_of(*scenario_, step);
  for (std::size_t total = 0; total < prices.size(); ++total) {
    if (total >= figures.sums.size()) {  // an update brings it
      values.insert(values.end(), 4, NAN);
      continue;
    }
    const model::TotalAt& limits = figures.totals[total];
    values.insert(values.end(), {figures.sums[total], limit_or_nothing(limits.min),
                                 limit_or_nothing(limits.max), prices[total]});
  }
  for (std::size_t signal = 0; signal < signals_shown(*scenario_); ++signal) {
    const std::vector<model::Signal>& in_force = model.scenario().signals;
    const auto found = std::ranges::find(in_force, scenario_->signals[signal].name, &model::Signal::name);
    values.push_back(found == in_force.end() ? NAN : found->series.at(model.time()));
  }
  add_margins(model, number, values);
  add_spreads(model, step, values);
  samples_.add({.step = number, .value = values, .least = values, .most = values});
}

record::Json Overview::json() const {
  const std::vector<Sample>& samples = samples_.samples();
  std::size_t next = 0;  // in the order of `add`
  const auto series = [&](std::vector<double> Sample::* member, std::size_t curve) {
    return short_series(samples, [&](const Sample& sample) { return (sample.*member)[curve]; });
  };
  const auto curve = [&] {
    record::Json json{{"value", series(&Sample::value, next)}};
    if (!samples_.whole()) {
      json["least"] = series(&Sample::least, next);
      json["most"] = series(&Sample::most, next);
    }
    ++next;
    return json;
  };
  record::Json json{{"count", samples.size()},
                    {"step", short_series(samples, &Sample::step)},
                    {"cost", curve()},
                    {"cost_so_far", curve()}};
  json["totals"] = json["signals"] = json["margins"] = json["spreads"] = record::Json::array();
  for (const model::Total& total : scenario_->totals) {
    json["totals"].push_back({{"name", total.name},
                              {"unit", total.unit},
                              {"soft", total.soft},
                              {"of_states", !total.reads_inputs},
                              {"sum", curve()},
                              {"min", curve()},
                              {"max", curve()},
                              {"price", curve()}});
  }
  for (const model::Signal& signal : std::span(scenario_->signals).first(signals_shown(*scenario_))) {
    json["signals"].push_back(
        {{"name", signal.name}, {"unit", signal.unit}, {"linear", signal.series.linear}, {"curve", curve()}});
  }
  for (const Tightest& tightest : tightest_) {
    const model::Statement* constraint = tightest.constraint;
    json["margins"].push_back({{"text", constraint->expression.text},
                               {"soft", constraint->soft.has_value()},
                               {"least", tightest.room},
                               {"agent", scenario_->agents[tightest.agent].name},
                               {"step", tightest.step},
                               {"curve", curve()}});
  }
  next += most_margins - tightest_.size();
  for (std::size_t model = 0; model < by_model_.size(); ++model) {
    record::Json list = record::Json::array();
    for (std::size_t left = by_model_[model].empty() ? 0 : quantities_of(scenario_->models[model]).size();
         left > 0; --left) {
      list.push_back({{"least", series(&Sample::least, next)},
                      {"mean", series(&Sample::value, next + 1)},
                      {"most", series(&Sample::most, next + 2)}});
      next += 3;
    }
    json["spreads"].push_back({{"agents", by_model_[model].size()}, {"quantities", std::move(list)}});
  }
  return json;
}

}  // namespace dempc::analysis
