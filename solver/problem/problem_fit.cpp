// Scales from the derivatives at the end of a solve. The multipliers carry the cost to the variables that
// have none of their own, through the dynamics and the equations, so no kind of model needs a rule of its
// own.

#include <algorithm>
#include <cmath>

#include "solver/problem/problem.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

/// Of one variable: the largest of each over the stages.
struct Extent {
  double force = 0;  ///< the largest term in the Lagrangian's slope
  double curvature = 0;
  double moved = 0;  ///< from the start
  double step = 0;
  double range = 0;
  double least = HUGE_VAL;
  double most = -HUGE_VAL;

  /// `cost` is scaled, and 0 to let the scale only widen.
  [[nodiscard]] double fitted_scale(double before, double cost) const {
    const double affordable = cost > 0 ? std::min(cost / force, std::sqrt(cost / curvature)) : HUGE_VAL;
    const double wanted = std::max({before, moved, std::min({step, steepest_refit * before, range})});
    const double size = std::max(std::abs(least), std::abs(most));
    const double scale = std::max(
        {std::min(wanted, affordable), std::min(step, before), most - least, least_relative_scale * size});
    const bool has_changed = scale > scale_change * before || before > scale_change * scale;
    return has_changed && std::isfinite(scale) && scale > vanishing_size ? scale : before;
  }
};

}  // namespace

double Problem::for_each_stage(double scaled_sum) const {
  const double stages =
      (request_.path_weight() * static_cast<double>(model_->horizon)) + request_.end_weight();
  return scaled_sum / cost_factor_ / stages;
}

double Problem::size_of_cost() const {
  double sum = 0;
  for (const Cost& part : costs()) {
    for (const double value : std::span(part.function.values(0), part.function.values(1))) {
      sum += part.weight * std::abs(value);
    }
  }
  return for_each_stage(cost_factor_ * sum);
}

void Problem::find_adjoint() {
  const std::size_t states = model_->states;
  for (std::size_t index = duals.costates.size(); index-- > 0;) {
    const std::size_t stage = (index / states) + 1;
    const std::size_t place = (stage * model_->unknowns) + (index % states);
    duals.costates[index] = gradient[place];
    for (std::size_t next = 0; next < states && stage < model_->horizon; ++next) {
      duals.costates[index] += transitions[(place * states) + next] * duals.costates[(stage * states) + next];
    }
  }
}

std::vector<double> Problem::largest_forces() const {
  const std::size_t states = model_->states;
  const std::size_t unknowns = model_->unknowns;
  std::vector<double> forces(point.size());
  const auto note = [&forces](std::size_t place, double force) {
    forces[place] = std::fmax(forces[place], std::abs(force));
  };
  for (std::size_t place = 0; place < point.size(); ++place) {
    note(place, gradient[place]);
  }
  for (std::size_t index = 0; index < duals.costates.size(); ++index) {
    const std::size_t first = index / states * unknowns;
    note(first + unknowns + (index % states), duals.costates[index]);
    for (std::size_t place = first; place < first + unknowns; ++place) {
      note(place, duals.costates[index] * transitions[(place * states) + (index % states)]);
    }
  }
  for (std::size_t row = 0; row < duals.multipliers.size(); ++row) {
    for (std::size_t entry = rows.starts[row]; entry < rows.starts[row + 1]; ++entry) {
      note(rows.columns[entry], duals.multipliers[row] * rows.slopes[entry]);
    }
  }
  return forces;
}

Scales Problem::fitted_scales(double stage_cost, std::span<const double> step) {
  gather_curvatures();
  const std::vector<double> forces = largest_forces();
  Scales scales = *request_.scales;
  double widest = 1;
  double cornered = HUGE_VAL;
  for (std::size_t variable = 0; variable < model_->variables; ++variable) {
    Extent extent;
    for (std::size_t stage = 0; stage <= model_->horizon; ++stage) {
      const std::size_t place = (stage * model_->unknowns) + variable;
      if (variable >= model_->states && pinned(place)) {
        continue;
      }
      extent.least = std::min(extent.least, point[place]);
      extent.most = std::max(extent.most, point[place]);
      extent.moved = std::max(extent.moved, std::abs(point[place] - (*request_.start)(variable, stage)));
      if (counts_for_scale(place)) {
        extent.force = std::max(extent.force, forces[place]);
        extent.curvature = std::max(extent.curvature, curvatures_[place]);
        extent.step = std::fmax(extent.step, std::abs(step[place]));
        extent.range = std::max(extent.range, upper[place] - lower[place]);
      }
    }
    double& scale = scales.variables[variable];
    scale = extent.fitted_scale(scale, stage_cost * cost_factor_);
    widest = std::max(widest, scale / request_.scales->variables[variable]);
    cornered = model_->cornered[variable] ? std::min(cornered, scale) : cornered;
  }
  std::ranges::for_each(scales.constraints, [widest](double& scale) { scale *= widest; });
  if (std::isfinite(cornered)) {
    scales.width *= cornered / scales.cornered;
    scales.cornered = cornered;
  }
  scales.cost = stage_cost > 0 ? stage_cost : scales.cost;
  return scales;
}

}  // namespace dempc::solver
