#include "model/totals.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "model/fleet/equations.hpp"

namespace dempc::model {
namespace {

void evaluate_at(const Scenario& scenario, const Tape& tape, double time, double value, double* out) {
  thread_local std::vector<double> values;
  thread_local std::vector<Column> slots;
  values.clear();
  for (const Signal& signal : scenario.signals) {
    values.push_back(signal.series.at(time));
  }
  values.insert(values.end(), {time, value});
  slots.resize(values.size());
  for (std::size_t slot = 0; slot < values.size(); ++slot) {
    slots[slot] = {.data = &values[slot]};
  }
  tape.evaluate(slots, 1, out);
}

}  // namespace

TotalAt evaluate_total(const Scenario& scenario, const Total& total, double time, double value) {
  std::array<double, 3> out{};
  evaluate_at(scenario, total.tape, time, value, out.data());
  return {.min = std::max(out[0], -no_limit), .max = std::min(out[1], no_limit), .cost = out[2]};
}

bool binds_at(const Scenario& scenario, const Total& total, std::size_t stage) {
  return total.reads_inputs ? stage < scenario.horizon || scenario.terminal == Terminal::rest : stage > 0;
}

double time_of_stage(const Scenario& scenario, double start_time, std::size_t stage) {
  return (std::round(start_time / scenario.sample_time) + static_cast<double>(stage)) * scenario.sample_time;
}

TotalLimits group_limits(const Scenario& scenario, const Total& total, std::size_t stage, double time,
                         double part, TotalLimits offsets) {
  if (!binds_at(scenario, total, stage)) {
    return {.upper = no_limit, .lower = -no_limit};
  }
  const TotalAt whole = evaluate_total(scenario, total, time);
  const auto of_group = [part](double limit, double offset) {
    return (part * limit) + (part < 1 ? offset : 0);
  };
  return {.upper = total.has_max ? of_group(whole.max, offsets.upper) : no_limit,
          .lower = total.has_min ? of_group(whole.min, offsets.lower) : -no_limit};
}

void check_totals(const Scenario& scenario) {
  for (std::size_t index = 0; index < scenario.totals.size(); ++index) {
    const Total& total = scenario.totals[index];
    const TotalDefinition& written = scenario.equations->definitions.totals[index];
    const TotalEquations& equations = scenario.equations->totals[index];
    const TotalAt start = evaluate_total(scenario, total, 0);
    if (const bool room = start.min <= start.max && start.min < no_limit && start.max > -no_limit; !room) {
      fail(written.sum.place,
           "the limits of the total {} leave no room at the start: min is {}, and max is {}",
           quote(total.name), start.min, start.max);
    }
    double weight = 0;
    evaluate_at(scenario, Tape(equations.graph, {&equations.price, 1}), 0, 0, &weight);
    if (weight < 0 || !std::isfinite(weight)) {
      fail(written.soft->body.place, "'soft' must be finite and not negative, but is {}", weight);
    }
  }
}

}  // namespace dempc::model
