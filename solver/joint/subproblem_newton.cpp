#include <algorithm>

#include "solver/backend/optimality.hpp"
#include "solver/backend/tuning.hpp"
#include "solver/joint/subproblem.hpp"

namespace dempc::solver::joint {
namespace {

/// An export is tied to the others' copy of it by an augmented Lagrangian: a multiplier, and a quadratic
/// penalty of this scaled weight. So the tie is exact at a solution, and a variable that cannot move does no
/// harm. No tuning of it is on record. It equals the largest weight of an equation in the local solver.
constexpr double usual_copy_weight = 1e8;

}  // namespace

double Subproblem::copy_weight(std::size_t export_index) const {
  const double scale = task.scales.variables[exports_[export_index]];
  return scaled_copy_weight_ / (scale * scale);
}

/// What is not convex while the ports stand still, the subproblem corrects by itself, as
/// InteriorPoint::factor does.
bool Subproblem::factor(const Order& order) {
  // An import gets no damping, so where the cost is not convex in it, only this weight can make it so.
  scaled_copy_weight_ = is_testing_
                            ? std::min(test_row_weight * order.damping / test_damping, usual_copy_weight)
                            : usual_copy_weight;
  gradient_ = objective_gradient_;
  if (!is_testing_) {
    slacks_.add_gradient(problem_.rows, order.barrier, gradient_);
  }
  for (correction_ = 0; correction_ < largest_correction;) {
    for (std::size_t stage = 0; stage < model_->stages(); ++stage) {
      fill_stage(stage, order.damping + correction_);
    }
    for (std::size_t stage = 0; stage < stages(); ++stage) {
      fill_ports(stage);
    }
    if (riccati_.factor(problem_.defects)) {
      last_correction_ = correction_ > 0 ? correction_ : last_correction_;
      return true;
    }
    correction_ = correction_ > 0
                      ? correction_rise * correction_
                      : std::max({last_correction_ / correction_fall, order.damping, least_curvature});
  }
  return false;
}

void Subproblem::fill_stage(std::size_t stage, double damping) {
  const std::size_t states = model_->states;
  const std::size_t unknowns = model_->unknowns;
  const std::size_t size = riccati_.shape().size();
  const std::size_t first = stage * unknowns;
  const double* metric = &metric_[first];
  const double* hessian = &problem_.hessians[first * unknowns];
  const ParametricRiccati::Stage filled = riccati_.stage(stage);
  std::fill(filled.hessian, filled.transition + (size * states), 0.0);
  for (std::size_t row = 0; row < unknowns; ++row) {
    const std::size_t own = columns_[row];
    double* entries = filled.hessian + (row * size);
    if (metric[own] < 0) {
      entries[row] = row < riccati_.shape().unknowns ? 1 : 0;
      continue;
    }
    for (std::size_t column = 0; column <= row; ++column) {
      const std::size_t other = columns_[column];
      entries[column] =
          metric[other] < 0 ? 0 : hessian[(std::min(own, other) * unknowns) + std::max(own, other)];
    }
    entries[row] +=
        damping * (is_testing_ && metric[own] > 0 ? test_metric(problem_, first + own) : metric[own]);
    filled.gradient[row] = gradient_[first + own];
    for (std::size_t state = 0; state < states; ++state) {
      filled.transition[(row * states) + state] = problem_.transitions[((first + own) * states) + state];
    }
  }
}

/// Exports and sums read only variables that come before the imports, whose columns are their own.
void Subproblem::fill_ports(std::size_t stage) {
  const std::size_t size = riccati_.shape().size();
  const double* metric = &metric_[stage * model_->unknowns];
  const ParametricRiccati::Stage filled = riccati_.stage(stage);
  std::size_t port = model_->unknowns;
  for (std::size_t index = 0; index < exports_.size(); ++index, ++port) {
    const std::size_t variable = exports_[index];
    const double weight = copy_weight(index);
    const double multiplier = present_.copy_multipliers[(index * stages()) + stage] +
                              (weight * present_.copy_errors[(index * stages()) + stage]);
    filled.hessian[(port * size) + port] = weight;
    filled.gradient[port] = -multiplier;
    if (metric[variable] >= 0) {
      filled.hessian[(variable * size) + variable] += weight;
      filled.hessian[(port * size) + variable] = -weight;
      filled.gradient[variable] += multiplier;
    }
  }
  for (std::size_t sum = 0; sum < model_->sums.roots; ++sum) {
    filled.gradient[port + sum] = sums_.values(sum)[stage];
  }
  std::size_t entry = 0;
  for (const auto [sum, variable] : model_->sums.jacobian) {
    const double slope = sums_.slopes(entry++)[stage];
    if (metric[variable] >= 0) {
      filled.hessian[((port + sum) * size) + variable] = slope;
      filled.gradient[variable] += present_.prices[(sum * stages()) + stage] * slope;
    }
  }
}

/// From the recursion's order to the iterate's.
void Subproblem::spread_step() {
  const std::size_t unknowns = model_->unknowns;
  for (std::size_t stage = 0; stage < model_->stages(); ++stage) {
    const double* step = &steps_[stage * riccati_.shape().size()];
    for (std::size_t row = 0; row < unknowns; ++row) {
      const std::size_t place = (stage * unknowns) + columns_[row];
      step_.point[place] = metric_[place] < 0 ? 0 : step[row];
    }
    const double* port = step + unknowns;
    for (std::size_t index = 0; index < exports_.size() && stage < stages(); ++index) {
      const std::size_t place = (index * stages()) + stage;
      step_.copy_errors[place] = step[exports_[index]] - *port++;
      step_.copy_multipliers[place] =
          copy_weight(index) * (present_.copy_errors[place] + step_.copy_errors[place]);
    }
    for (std::size_t sum = 0; sum < model_->sums.roots && stage < stages(); ++sum) {
      step_.prices[(sum * stages()) + stage] = *port++;
    }
  }
  std::ranges::transform(step_.costates, present_.costates, step_.costates.begin(), std::minus<>());
}

}  // namespace dempc::solver::joint
