// The cost is scaled by what can be gained at the point, and not by its steepest slope. A penalty that is
// not paid has a huge slope but nothing to gain, as its slack lies on a bound. That slack then gets a scale
// of its own, small enough to bring its slope in line with the others.

#include <algorithm>
#include <cmath>

#include "solver/problem/problem.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/invariance_test.cpp checks the scales that they
// give.

/// An input's scale is at least this part of its value, so that a move by it is more than round-off.
constexpr double least_input_scale = 1e-12;

/// The most that one variable may gain, in units of the cost's scale.
constexpr double steepest_gradient = 10;

}  // namespace

bool Problem::choose_scales() {
  scale_slacks();
  usual_scale_.resize(point.size());
  std::ranges::transform(inverse_scale, usual_scale_.begin(), [](double inverse) { return 1 / inverse; });
  find_headroom();
  const double gain = largest_gain();
  least_cost_scale_ = gain / steepest_gradient / cost_factor_;
  const double factor = request_.fixed_cost_scale ? 1 : steepest_gradient / std::max(gain, steepest_gradient);
  bool changed = factor < 1 || model_->unknowns > model_->variables;
  for (std::size_t place = 0; place < point.size() && !changed; ++place) {
    changed = !pinned(place) && std::abs(gradient[place]) > steepest_gradient * inverse_scale[place];
  }
  if (changed) {
    scale_inputs(steepest_gradient / factor);
    cost_factor_ *= factor;
    if (!evaluate_derivatives({}, {})) {
      return false;
    }
  }
  scale_rows();
  return true;
}

/// A slack moves as far as its corner's argument does. Its column is the last of its row.
void Problem::scale_slacks() {
  for (std::size_t row = rows.first_hinge; row < rows.size(); ++row) {
    const std::size_t slack = rows.columns[rows.starts[row + 1] - 1];
    double size = point[slack];
    for (std::size_t entry = rows.starts[row]; entry + 1 < rows.starts[row + 1]; ++entry) {
      size = std::max(size, std::abs(rows.slopes[entry]) / inverse_scale[rows.columns[entry]]);
    }
    size = size > vanishing_size ? size : std::abs(rows.values[row]);
    inverse_scale[slack] = size > vanishing_size ? 1 / size : 1;
  }
}

void Problem::find_headroom() {
  headroom_ = usual_scale_;
  for (std::size_t row = 0; row < rows.first_hinge; ++row) {
    const std::size_t entry = rows.starts[row];
    if (rows.starts[row + 1] != entry + 1) {
      continue;
    }
    const std::size_t place = rows.columns[entry];
    const bool is_in_the_way = rows.is_equation(row) || rows.slopes[entry] * gradient[place] < 0;
    if (place % model_->unknowns >= model_->states && is_in_the_way) {
      double distance = std::max(-rows.values[row], 0.0) / std::abs(rows.slopes[entry]);
      if (row < rows.first_state_bound && place % model_->unknowns < model_->variables) {
        // The margin by which a start is put inside its bounds is nothing to gain.
        const double start = (*request_.start)(place % model_->unknowns, place / model_->unknowns);
        distance = std::min(distance, std::abs(start - limits_[row]));
      }
      headroom_[place] = std::min(headroom_[place], distance);
    }
  }
}

bool Problem::counts_for_scale(std::size_t place) const {
  const std::size_t stage = place / model_->unknowns;
  const std::size_t variable = place % model_->unknowns;
  const bool movable = variable < model_->states ? stage >= model_->first_stage[variable] : !pinned(place);
  return movable && (!request_.loose_end || stage < model_->horizon);
}

double Problem::largest_gain() const {
  double gain = 0;
  for (std::size_t place = 0; place < point.size(); ++place) {
    if (const double here = std::abs(gradient[place]) * headroom_[place];
        here > gain && counts_for_scale(place)) {
      gain = here;
    }
  }
  return gain;
}

void Problem::gather_curvatures() {
  curvatures_.assign(point.size(), 0);
  for (const Cost& part : costs()) {
    const Function& function = part.function.function();
    const Stages stages = part.function.stages();
    std::size_t entry = function.jacobian.size();
    for (const Position& position : function.hessian) {
      const double* lanes = part.function.slopes(entry++);
      for (std::size_t lane = 0; lane < stages.count && position.row == position.column; ++lane) {
        curvatures_[((stages.first + lane) * model_->unknowns) + position.row] = std::abs(lanes[lane]);
      }
    }
  }
}

/// Narrows the scale of each input and slack that is pressed against a limit, to the move that costs
/// `reach`, and puts it that much closer to its bound.
void Problem::scale_inputs(double reach) {
  gather_curvatures();
  for (std::size_t place = 0; place < point.size(); ++place) {
    const std::size_t variable = place % model_->unknowns;
    if (variable < model_->states || pinned(place)) {
      continue;
    }
    const bool is_slack = variable >= model_->variables;
    const double start = is_slack ? point[place] : (*request_.start)(variable, place / model_->unknowns);
    double scale = usual_scale_[place];
    if (is_slack || headroom_[place] < scale) {
      const double curvature = curvatures_[place];
      const double slope =
          std::max(std::abs(gradient[place]) - (curvature * std::abs(point[place] - start)), 0.0);
      const double affordable = 2 * reach / (slope + std::sqrt((slope * slope) + (2 * curvature * reach)));
      scale = std::min(scale, std::max({affordable, is_slack ? start : headroom_[place],
                                        least_input_scale * std::abs(start)}));
    }
    const double margin = request_.clearance * std::min(scale, upper[place] - lower[place]);
    point[place] = std::min(std::max(start, lower[place] + margin), upper[place] - margin);
    inverse_scale[place] = 1 / scale;
  }
  for (std::size_t row = 0; row < rows.first_state_bound; ++row) {
    const std::size_t place = rows.columns[row];
    rows.slopes[row] = std::copysign(inverse_scale[place], rows.slopes[row]);
    rows.room[row] = (upper[place] - lower[place]) * inverse_scale[place];
  }
}

void Problem::scale_rows() {
  for (std::size_t row = rows.first_constraint; row < rows.size(); ++row) {
    double size = std::abs(rows.values[row]);
    for (std::size_t entry = rows.starts[row]; entry < rows.starts[row + 1]; ++entry) {
      size = std::max(size, std::abs(rows.slopes[entry]) / inverse_scale[rows.columns[entry]]);
    }
    const double factor = size > vanishing_size ? 1 / size : 1;
    sources_[row - rows.first_constraint].factor *= factor;
    rows.values[row] *= factor;
  }
  gather_row_slopes();
}

double Problem::cost_at_hand() {
  set_step_length(0);
  if (costs().empty() || !evaluate_values()) {
    return 0;
  }
  gather_cost_derivatives(1);
  find_headroom();
  gather_curvatures();
  double least = HUGE_VAL;
  for (std::size_t variable = 0; variable < model_->unknowns; ++variable) {
    double cost_of_move = 0;
    for (std::size_t place = variable; place < point.size(); place += model_->unknowns) {
      const double scale = usual_scale_[place];
      if (counts_for_scale(place)) {
        cost_of_move =
            std::max({cost_of_move, std::abs(gradient[place]) * scale, curvatures_[place] * scale * scale});
      }
    }
    least = cost_of_move > 0 ? std::min(least, cost_of_move) : least;
  }
  return std::isfinite(least) ? std::max(least, largest_gain()) / cost_factor_ : 0;
}

}  // namespace dempc::solver
