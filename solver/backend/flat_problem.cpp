#include "solver/backend/flat_problem.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace dempc::solver {
namespace {

// No tuning of these is on record.

/// Ipopt's penalty weight is fixed for a solve, and is at most this.
constexpr double highest_ipopt_penalty_weight = 1e5;
/// See FlatProblem::proximal_weight.
constexpr double scaled_proximal_weight = 1e-9;

constexpr double unlimited = std::numeric_limits<double>::infinity();
constexpr double minus_one = -1;

}  // namespace

FlatProblem::FlatProblem(Problem& problem, bool elastic)
    : unknowns(problem.point),
      lower(problem.lower),
      upper(problem.upper),
      problem_(&problem),
      elastic_(elastic),
      penalty_weight_(std::min(problem.request().highest_penalty_weight, highest_ipopt_penalty_weight)),
      anchor_(problem.point),
      costates_(problem.defects.size()),
      multipliers_(problem.rows.size()) {
  const CompiledModel& model = problem.model();
  problem.set_step_length(0);
  for (std::size_t place = 0; place < unknowns.size(); ++place) {
    if (problem.pinned(place)) {
      lower[place] = upper[place] = unknowns[place];
    } else if ((elastic || lower[place] == upper[place]) && place % model.unknowns < model.states) {
      lower[place] = -unlimited;
      upper[place] = unlimited;
    }
  }
  add_dynamics();
  const Rows& rows = problem.rows;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (!is_bound(row)) {
      add_row(row);
    }
  }
  add_hessian();
}

void FlatProblem::add_slope(std::size_t column, const double* source, double factor) {
  jacobian_sparsity.rows.push_back(static_cast<int>(constraint_lower.size()));
  jacobian_sparsity.columns.push_back(static_cast<int>(column));
  slope_sources_.push_back(source);
  slope_factors_.push_back(factor);
}

void FlatProblem::add_dynamics() {
  const CompiledModel& model = problem_->model();
  for (std::size_t stage = 0; stage < model.horizon; ++stage) {
    auto entry = model.dynamics.function.jacobian.begin();
    for (std::size_t state = 0; state < model.states; ++state) {
      const double factor = problem_->inverse_scale[state];
      for (; entry != model.dynamics.function.jacobian.end() && entry->row == state; ++entry) {
        const std::size_t place = (stage * model.unknowns) + entry->column;
        add_slope(place, &problem_->transitions[(place * model.states) + state], factor);
      }
      add_slope(((stage + 1) * model.unknowns) + state, &minus_one, factor);
      constraint_lower.push_back(0);
    }
  }
}

/// Ipopt gives no multiplier for bounds that meet, so those of a state are an equation.
bool FlatProblem::is_bound(std::size_t row) const {
  const Rows& rows = problem_->rows;
  return row < (elastic_ ? rows.first_state_bound : rows.first_stationarity) && !rows.is_equation(row);
}

void FlatProblem::add_row(std::size_t row) {
  const Rows& rows = problem_->rows;
  for (std::size_t entry = rows.starts[row]; entry < rows.starts[row + 1]; ++entry) {
    add_slope(rows.columns[entry], &rows.slopes[entry], 1);
  }
  for (const double sign : {1.0, -1.0}) {
    if (elastic_ && (sign > 0 || rows.is_equation(row))) {
      add_slope(unknowns.size(), &minus_one, sign);
      excesses_.push_back({.constraint = constraint_lower.size(), .sign = sign});
      unknowns.push_back(std::max(sign * rows.values[row], 0.0));
      lower.push_back(0);
      upper.push_back(unlimited);
    }
  }
  rows_.push_back(row);
  constraint_lower.push_back(rows.is_equation(row) ? 0 : -unlimited);
}

void FlatProblem::add_hessian() {
  const CompiledModel& model = problem_->model();
  const std::size_t size = model.unknowns;
  std::vector<bool> used(size * size);
  const auto mark = [&](const Function& function) {
    for (const Position& position : function.hessian) {
      used[(position.column * size) + position.row] = true;
    }
  };
  for (const LiftedFunction* lifted : {&model.path_cost, &model.end_cost, &model.dynamics}) {
    mark(lifted->function);
    mark(lifted->hinges.function);
  }
  for (const PartyConstraints& party : model.constraints) {
    for (const ConstraintSet& set : party.sets) {
      mark(set.function);
    }
  }
  for (std::size_t first = 0; first < anchor_.size(); first += size) {
    for (std::size_t column = 0; column < size; ++column) {
      for (std::size_t row = column; row < size; ++row) {
        if (row == column || used[(column * size) + row]) {
          hessian_sparsity.rows.push_back(static_cast<int>(first + row));
          hessian_sparsity.columns.push_back(static_cast<int>(first + column));
        }
      }
    }
  }
}

bool FlatProblem::overdetermined() const {
  const std::ptrdiff_t free = std::transform_reduce(lower.begin(), lower.end(), upper.begin(),
                                                    std::ptrdiff_t{}, std::plus<>(), std::less<>());
  return std::ranges::count(constraint_lower, 0.0) >= free;
}

/// Holds the path to a stationary point, which has no cost, near the start.
double FlatProblem::proximal_weight(std::size_t place) const {
  const CompiledModel& model = problem_->model();
  const bool free = problem_->request().goal == Goal::stationary && place < model.horizon * model.unknowns;
  return free ? scaled_proximal_weight * problem_->inverse_scale[place] * problem_->inverse_scale[place] : 0;
}

bool FlatProblem::move_to(const double* at, int order) {
  std::vector<double>& point = problem_->point;
  if (order > order_ || !std::equal(point.begin(), point.end(), at)) {
    std::copy_n(at, point.size(), point.begin());
    finite_ =
        order == 0 ? problem_->evaluate_values() : problem_->evaluate_derivatives(costates_, multipliers_);
    order_ = order;
  }
  return finite_;
}

bool FlatProblem::objective(const double* at, double& value) {
  const bool finite = move_to(at, 0);
  const double excess = std::accumulate(at + anchor_.size(), at + unknowns.size(), 0.0);
  value = problem_->cost + (penalty_weight_ * excess);
  for (std::size_t place = 0; place < anchor_.size(); ++place) {
    value += proximal_weight(place) * (at[place] - anchor_[place]) * (at[place] - anchor_[place]) / 2;
  }
  return finite;
}

bool FlatProblem::gradient(const double* at, double* values) {
  const bool finite = move_to(at, 1);
  for (std::size_t place = 0; place < anchor_.size(); ++place) {
    values[place] = problem_->gradient[place] + (proximal_weight(place) * (at[place] - anchor_[place]));
  }
  std::fill(values + anchor_.size(), values + unknowns.size(), penalty_weight_);
  return finite;
}

bool FlatProblem::constraints(const double* at, double* values) {
  const bool finite = move_to(at, 0);
  for (std::size_t index = 0; index < costates_.size(); ++index) {
    values[index] = problem_->defects[index] * problem_->inverse_scale[index % problem_->model().states];
  }
  for (std::size_t index = 0; index < rows_.size(); ++index) {
    values[costates_.size() + index] = problem_->rows.values[rows_[index]];
  }
  for (std::size_t index = 0; index < excesses_.size(); ++index) {
    values[excesses_[index].constraint] -= excesses_[index].sign * at[anchor_.size() + index];
  }
  return finite;
}

bool FlatProblem::jacobian(const double* at, double* values) {
  const bool finite = move_to(at, 1);
  for (std::size_t entry = 0; entry < slope_sources_.size(); ++entry) {
    values[entry] = *slope_sources_[entry] * slope_factors_[entry];
  }
  return finite;
}

void FlatProblem::take_multipliers(const double* multipliers) {
  for (std::size_t index = 0; index < costates_.size(); ++index) {
    costates_[index] = multipliers[index] * problem_->inverse_scale[index % problem_->model().states];
  }
  for (std::size_t index = 0; index < rows_.size(); ++index) {
    multipliers_[rows_[index]] = multipliers[costates_.size() + index];
  }
}

void FlatProblem::write_answer(std::span<const double> multipliers) {
  take_multipliers(multipliers.data());
  const Rows& rows = problem_->rows;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (is_bound(row)) {
      const std::size_t first = constraint_lower.size() + (rows.slopes[row] > 0 ? unknowns.size() : 0);
      multipliers_[row] = multipliers[first + rows.columns[row]] / std::abs(rows.slopes[row]);
    }
  }
  std::copy_n(unknowns.begin(), problem_->point.size(), problem_->point.begin());
  problem_->duals = {.costates = costates_, .multipliers = multipliers_};
}

bool FlatProblem::hessian(const double* at, double cost_weight, const double* multipliers, double* values) {
  const CompiledModel& model = problem_->model();
  take_multipliers(multipliers);
  std::copy_n(at, anchor_.size(), problem_->point.begin());
  finite_ = problem_->evaluate_derivatives(costates_, multipliers_, cost_weight);
  order_ = 1;
  for (std::size_t entry = 0; entry < hessian_sparsity.rows.size(); ++entry) {
    const auto row = static_cast<std::size_t>(hessian_sparsity.rows[entry]);
    const auto column = static_cast<std::size_t>(hessian_sparsity.columns[entry]);
    values[entry] = problem_->hessians[(column * model.unknowns) + (row % model.unknowns)] +
                    (row == column ? cost_weight * proximal_weight(row) : 0);
  }
  return finite_;
}

}  // namespace dempc::solver
