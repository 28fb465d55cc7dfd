#include "solver/problem/problem.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace dempc::solver {
namespace {

// No tuning of these is on record.

/// See `usable`.
constexpr double largest_usable = 1e40;
/// The most by which corners of the first width are taken to change a stage's cost, as a part of its scale.
constexpr double rounding_allowance = 0.1;

/// Not finite if one of the values is not, which costs less to find out than by a test of each.
double magnitude(std::span<const double> values) {
  return std::transform_reduce(values.begin(), values.end(), 0.0, std::plus<>(),
                               [](double value) { return std::abs(value); });
}

/// Products of several such numbers stay finite. MUMPS crashes or hangs on ones that do not.
bool usable(double magnitude) {
  return magnitude < largest_usable;
}

double width_at(Narrowing narrowing, double progress) {
  return progress > 0 ? narrowing.first * std::pow(narrowing.last / narrowing.first, progress)
                      : narrowing.first;
}

}  // namespace

double Problem::narrow(double progress) {
  const double before = cost_shared_.width;
  cost_shared_.width = width_at(request_.cost_corners, progress);
  model_shared_.width = width_at(request_.model_corners, progress);
  for (Cost& part : progress > 0 ? costs() : std::span<Cost>()) {
    part.function.drift_notes(before, cost_shared_.width - before);
  }
  return cost_shared_.width - before;
}

void Problem::set_step_length(double length) {
  cost_shared_.stretch = model_shared_.stretch = length > 0 ? 1 / length : 0;
}

void Problem::keep_iterate() {
  if (!has_corners_) {
    return;
  }
  for (Cost& part : costs()) {
    part.function.keep_notes();
  }
  dynamics_.keep_notes();
  for (RowSet& set : row_sets()) {
    set.function.keep_notes();
  }
}

bool Problem::evaluate_values() {
  for (Cost& part : costs()) {
    part.function.evaluate_values();
  }
  dynamics_.evaluate_values();
  for (RowSet& set : row_sets()) {
    set.function.evaluate_values();
  }
  return gather_values();
}

bool Problem::evaluate_derivatives(std::span<const double> costates, std::span<const double> multipliers,
                                   double cost_weight) {
  const std::size_t states = model_->states;
  for (std::size_t state = 0; state < states && !costates.empty(); ++state) {
    double* lanes = dynamics_.multipliers(state);
    for (std::size_t stage = 0; stage < model_->horizon; ++stage) {
      lanes[stage] = costates[(stage * states) + state];
    }
  }
  if (!multipliers.empty()) {
    const double* multiplier = multipliers.data() + rows.first_stationarity;
    for (const std::size_t state : resting_) {
      dynamics_.multipliers(state)[model_->horizon] = *multiplier++ * inverse_scale[state];
    }
    for (const Source& source : sources_) {
      *source.multiplier = *multiplier++ * source.factor;
    }
  }

  std::ranges::fill(hessians, 0.0);
  gather_cost_derivatives(cost_weight);
  dynamics_.evaluate_derivatives();
  dynamics_.add_hessian(model_->unknowns, hessians);
  gather_transitions();
  for (RowSet& set : row_sets()) {
    set.function.evaluate_derivatives();
    set.function.add_hessian(model_->unknowns, hessians);
  }
  gather_row_slopes();
  gather_prices(multipliers, cost_weight);

  // The state is no unknown, and may lie where a derivative is infinite.
  std::fill_n(gradient.begin(), states, 0.0);
  std::fill_n(transitions.begin(), states * states, 0.0);
  std::fill_n(hessians.begin(), states * model_->unknowns, 0.0);
  return gather_values() &&
         usable(magnitude(gradient) + magnitude(transitions) + magnitude(hessians) + magnitude(rows.slopes));
}

bool Problem::gather_values() {
  cost = 0;
  for (const Cost& part : costs()) {
    cost += part.weight * std::accumulate(part.function.values(0), part.function.values(1), 0.0);
  }
  if (request_.target != nullptr) {
    for (std::size_t place = 0; place < point.size(); ++place) {
      // Without the constant target^2, which would swallow the digits of a far target's distance.
      cost += pull_[place] * point[place] * ((point[place] / 2) - target_[place]);
    }
  }
  cost *= cost_factor_;

  const std::size_t states = model_->states;
  const std::size_t variables = model_->unknowns;
  for (std::size_t state = 0; state < states; ++state) {
    const double* next = dynamics_.values(state);
    for (std::size_t stage = 0; stage < model_->horizon; ++stage) {
      defects[(stage * states) + state] = next[stage] - point[((stage + 1) * variables) + state];
    }
  }

  std::size_t row = 0;
  for (; row < rows.first_stationarity; ++row) {
    rows.values[row] = rows.slopes[row] * (point[rows.columns[row]] - limits_[row]);
  }
  for (const std::size_t state : resting_) {
    const double moved =
        dynamics_.values(state)[model_->horizon] - point[(model_->horizon * variables) + state];
    rows.values[row++] = moved * inverse_scale[state];
  }
  for (const Source& source : sources_) {
    rows.values[row++] = (*source.value - source.allowance) * source.factor;
  }
  return usable(std::abs(cost) + magnitude(point) + magnitude(defects) + magnitude(rows.values));
}

void Problem::gather_cost_derivatives(double cost_weight) {
  const std::size_t variables = model_->unknowns;
  if (request_.target != nullptr) {
    for (std::size_t stage = 0, place = 0; stage <= model_->horizon; ++stage) {
      for (std::size_t variable = 0; variable < variables; ++variable, ++place) {
        gradient[place] = cost_factor_ * pull_[place] * (point[place] - target_[place]);
        hessians[(place * variables) + variable] = cost_weight * cost_factor_ * pull_[place];
      }
    }
    return;
  }
  std::ranges::fill(gradient, 0.0);
  for (auto& [function, weight] : costs()) {
    const Stages stages = function.stages();
    std::fill_n(function.multipliers(0), stages.count, cost_weight * weight * cost_factor_);
    function.evaluate_derivatives();
    function.add_hessian(variables, hessians);
    std::size_t entry = 0;
    for (const Position& position : function.function().jacobian) {
      const double* lanes = function.slopes(entry++);
      for (std::size_t lane = 0; lane < stages.count; ++lane) {
        gradient[((stages.first + lane) * variables) + position.column] = weight * cost_factor_ * lanes[lane];
      }
    }
  }
}

void Problem::gather_transitions() {
  const std::size_t block = model_->states * model_->unknowns;
  const std::size_t stages = dynamics_.stages().count;
  std::size_t entry = 0;
  for (const Position& position : model_->dynamics.function.jacobian) {
    const double* lanes = dynamics_.slopes(entry++);
    double* first = &transitions[(position.column * model_->states) + position.row];
    for (std::size_t stage = 0; stage < stages; ++stage) {
      first[stage * block] = lanes[stage];
    }
  }
}

void Problem::gather_row_slopes() {
  const std::size_t variables = model_->unknowns;
  std::size_t entry = rows.first_stationarity;
  for (const std::size_t state : resting_) {
    for (std::size_t variable = 0; variable < variables; ++variable, ++entry) {
      const double slope = transitions[(((model_->horizon * variables) + variable) * model_->states) + state];
      rows.slopes[entry] = (variable == state ? slope - 1 : slope) * inverse_scale[state];
    }
  }
  const double* const* slope = slope_sources_.data();
  std::size_t row = rows.first_constraint;
  for (const Source& source : sources_) {
    for (const std::size_t end = rows.starts[++row]; entry < end; ++entry) {
      rows.slopes[entry] = **slope++ * source.factor;
    }
  }
}

void Problem::gather_prices(std::span<const double> multipliers, double cost_weight) {
  prices.clear();
  if (request_.goal == Goal::stationary || request_.target != nullptr || multipliers.size() != rows.size() ||
      cost_weight <= 0) {
    return;
  }
  for (const model::Probe& probe : model_->source->probes) {
    const std::size_t place = (probe.stage * model_->unknowns) + probe.variable;
    double slope = cost_weight * gradient[place];
    for (std::size_t row = rows.first_constraint; row < rows.size(); ++row) {
      for (std::size_t entry = rows.starts[row]; entry < rows.starts[row + 1]; ++entry) {
        slope += rows.columns[entry] == place ? multipliers[row] * rows.slopes[entry] : 0;
      }
    }
    prices.push_back(slope / (cost_weight * cost_factor_));
  }
}

void Problem::add_drift(double width_change, std::span<double> sum) const {
  for (const Cost& part : costs()) {
    const Stages stages = part.function.stages();
    std::size_t entry = 0;
    for (const std::size_t variable : part.function.function().drift) {
      const double* lanes = part.function.drift(entry++);
      for (std::size_t lane = 0; lane < stages.count; ++lane) {
        if (std::isfinite(lanes[lane])) {
          sum[((stages.first + lane) * model_->unknowns) + variable] += width_change * lanes[lane];
        }
      }
    }
  }
}

double Problem::scaled_defects() const {
  double sum = 0;
  for (std::size_t first = 0; first < defects.size(); first += model_->states) {
    for (std::size_t state = 0; state < model_->states; ++state) {
      sum += std::abs(defects[first + state]) * inverse_scale[state];
    }
  }
  return sum;
}

void Problem::extract(model::Plan& plan) const {
  plan = *request_.start;
  for (std::size_t variable = 0; variable < model_->variables; ++variable) {
    const bool input = variable >= model_->states;
    const std::size_t stages = is_fixed_at_end(variable) ? model_->horizon : model_->stages();
    for (std::size_t stage = input ? 0 : 1; stage < stages; ++stage) {
      const std::size_t place = (stage * model_->unknowns) + variable;
      plan(variable, stage) =
          input ? std::min(std::max(point[place], lower[place]), upper[place]) : point[place];
    }
    if (request_.goal == Goal::free && is_fixed_at_end(variable)) {
      plan(variable, model_->horizon) = plan(variable, model_->horizon - 1);
    }
  }
}

bool Problem::cannot_beat_cutoff(double fall) const {
  if (request_.target != nullptr) {
    return false;
  }
  // The first width changes a stage's cost by about a hundredth of its scale, and more on a corner.
  double rounding = 0;
  for (const Cost& part : costs()) {
    const double of_stage = part.function.function().has_corners
                                ? rounding_allowance * cost_shared_.width / request_.scales->width
                                : 0;
    rounding += of_stage * request_.scales->cost * static_cast<double>(part.function.stages().count);
  }
  return ((cost - fall) / cost_factor_) - rounding > request_.cutoff;
}

Contact Problem::contact(double reach) const {
  Contact found;
  for (std::size_t row = 0; row < rows.first_hinge; ++row) {
    const bool of_slack =
        row < rows.first_state_bound && rows.columns[row] % model_->unknowns >= model_->variables;
    if (rows.values[row] > -reach && !rows.is_equation(row) && !of_slack) {
      found.path = found.path || rows.stages[row] < model_->horizon;
      found.constraint = found.constraint || row >= rows.first_constraint;
    }
  }
  return found;
}

}  // namespace dempc::solver
