#include "solver/joint/total_subproblem.hpp"

#include <algorithm>
#include <cmath>

#include "model/derived_models.hpp"
#include "model/totals.hpp"

namespace dempc::solver::joint {
namespace {

// No tuning of these is on record.

/// A total's scale is this many times the root of the sum of its members' squared scales.
constexpr double total_scale_factor = 3;
/// The first width of its cost's corners, as a part of that.
constexpr double total_corner_width = 1e-2;

/// Below that of the agents' own limits: where not all can be kept, the total gives way.
constexpr double highest_penalty_weight_of_total = 1e5;

Scales scales_of_total(double squared_scale) {
  const double scale = squared_scale > 0 ? total_scale_factor * std::sqrt(squared_scale) : 1;
  return {.variables = {1, scale}, .constraints = {}, .width = total_corner_width * scale, .cornered = scale};
}

}  // namespace

TotalSubproblem::TotalSubproblem(const model::Scenario& scenario, std::size_t total)
    : subproblem(model::total_model(scenario, total), {}, scenario.horizon + 1, scenario.solver,
                 highest_penalty_weight_of_total),
      scenario_(&scenario),
      total_(&scenario.totals[total]),
      times_(scenario.horizon + 2),
      signals_(scenario.given_values() * times_.size()),
      rows_(static_cast<std::size_t>(model::TotalRow::count) * times_.size()) {}

void TotalSubproblem::open(double time, const TotalSummary& summary, std::size_t members,
                           bool some_are_removed) {
  using model::TotalRow;
  const std::size_t horizon = scenario_->horizon;
  const bool rests = scenario_->terminal == model::Terminal::rest;
  const double part = summary.members() / static_cast<double>(members);
  for (std::size_t stage = 0; stage < times_.size(); ++stage) {
    times_[stage] = model::time_of_stage(*scenario_, time, stage);
    for (std::size_t signal = 0; signal < scenario_->signals.size(); ++signal) {
      signals_[(signal * times_.size()) + stage] = scenario_->signals[signal].series.at(times_[stage]);
    }
  }
  for (std::size_t stage = 0; stage <= horizon; ++stage) {
    const auto row = [&](TotalRow which) -> double& {
      return rows_[(static_cast<std::size_t>(which) * times_.size()) + stage];
    };
    const model::TotalLimits limits = model::group_limits(
        *scenario_, *total_, stage, times_[stage], part,
        {.upper = summary.offsets()[stage], .lower = summary.offsets()[horizon + 1 + stage]});
    const bool binds = model::binds_at(*scenario_, *total_, stage);
    const double weight = 1 / stage_divisor(*scenario_, stage);
    const model::TotalLimits own =
        some_are_removed ? model::group_limits(*scenario_, *total_, stage, times_[stage], 1, {}) : limits;
    row(TotalRow::upper) = std::min(limits.upper, own.upper);
    row(TotalRow::lower) = std::max(limits.lower, own.lower);
    row(TotalRow::absent) = summary.start()[stage] * ((1 / part) - 1);
    row(TotalRow::cost_weight) = rests || stage < horizon ? weight : 0;
    row(TotalRow::limit_weight) = binds ? weight : 0;
    if (total_->soft && !binds) {
      row(TotalRow::upper) = row(TotalRow::lower) = summary.start()[stage];  // a near corner scales better
    }
  }
  Subproblem::Task& task = subproblem.task;
  task.situation = {.times = times_, .parties = {{.signals = signals_}}, .shares = rows_};
  task.scales = scales_of_total(summary.squared_scale());
  set_values(summary.start(), task.start);
  old_overrun_ = new_overrun_ = 0;
}

void TotalSubproblem::set_values(std::span<const double> values, model::Plan& plan) const {
  if (plan.empty()) {
    plan = model::Plan(2, scenario_->horizon + 1);
  }
  *std::ranges::copy(values, &plan(1, 0)).out = values.back();
}

Report TotalSubproblem::evaluate(std::span<const double> values) {
  set_values(values, evaluated_);
  return subproblem.evaluate(evaluated_);
}

Report TotalSubproblem::close(const TotalSummary& summary, std::span<const double> values) {
  const Report before = evaluate(summary.old());
  const Report after = evaluate(values);
  old_overrun_ = before.violation;
  new_overrun_ = after.violation;
  // The setup sweep knew nothing of the total's own cost, so only its change counts.
  Report report{.cost = after.cost - before.cost, .overrun = new_overrun_};
  report.set(Report::overran, old_overrun_ > feasibility_tolerance);
  return report;
}

void TotalSubproblem::fit_scales(double squared_scale) {
  subproblem.fitted = scales_of_total(squared_scale);
}

double TotalSubproblem::price() const {
  const std::size_t stage = model::priced_stage(*total_);
  return subproblem.price(stage) * stage_divisor(*scenario_, stage);
}

void TotalSubproblem::share_out(const TotalSummary& summary, std::span<const double> values,
                                std::span<double> additions) const {
  for (std::size_t place = 0; place < additions.size(); ++place) {
    const std::size_t stage = place % values.size();
    const double used = model::binds_at(*scenario_, *total_, stage) ? values[stage] : 0;
    additions[place] = (summary.offsets()[place] - used) / summary.members();
  }
}

}  // namespace dempc::solver::joint
