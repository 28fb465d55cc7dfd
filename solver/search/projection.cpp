#include "solver/search/projection.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "solver/problem/point_function.hpp"

namespace dempc::solver {
namespace {

/// A scaled row with a smaller squared length has lost rank. This is round-off, and not tuned.
constexpr double lost_rank = 1e-14;

/// The equations f(x, u) - x = 0 at one point, scaled, and the shortest step that meets them.
class RestEquations {
 public:
  RestEquations(const ExactModel& exact, std::span<const double> scales)
      : exact_(&exact),
        scales_(scales),
        states_(exact.model().states),
        variables_(exact.model().variables),
        rows_(states_ * variables_),
        residuals_(states_),
        step_(variables_) {}

  /// Reads one lane of the dynamics' derivatives, and returns the largest residual.
  double read(const double* point, const double* derivatives, std::size_t count) {
    std::ranges::fill(rows_, 0.0);
    double largest = 0;
    for (std::size_t state = 0; state < states_; ++state) {
      residuals_[state] = (derivatives[state * count] - point[state * count]) / scales_[state];
      largest = std::isfinite(residuals_[state]) ? std::max(largest, std::abs(residuals_[state])) : HUGE_VAL;
      rows_[(state * variables_) + state] = -1;
    }
    if (largest > 0) {
      std::size_t output = states_;
      for (const Position& entry : exact_->model().dynamics.function.jacobian) {
        const double slope = derivatives[output++ * count];
        if (entry.column < variables_) {
          rows_[(entry.row * variables_) + entry.column] +=
              slope * scales_[entry.column] / scales_[entry.row];
        }
      }
    }
    return largest;
  }

  /// A variable that has met a bound stays there.
  void step(double* point, std::size_t count) {
    const std::size_t last = exact_->model().horizon;
    for (std::size_t variable = 0; variable < variables_; ++variable) {
      const double value = point[variable * count];
      const bool held = value <= exact_->lower(variable, last) || value >= exact_->upper(variable, last) ||
                        exact_->model().first_stage[variable] > last;
      for (std::size_t state = 0; state < states_ && held; ++state) {
        rows_[(state * variables_) + variable] = 0;
      }
    }
    find_step();
    for (std::size_t variable = 0; variable < variables_; ++variable) {
      double& value = point[variable * count];
      value = exact_->clamp(value + (step_[variable] * scales_[variable]), variable, last);
    }
  }

 private:
  /// Gram-Schmidt on the rows, which passes over those that have lost rank.
  void find_step() {
    std::ranges::fill(step_, 0.0);
    for (std::size_t state = 0; state < states_; ++state) {
      const double* row = &rows_[state * variables_];
      const double length = dot(row, row);
      if (!(length > lost_rank)) {
        continue;
      }
      add(-residuals_[state] / length, row, step_.data());
      for (std::size_t later = state + 1; later < states_; ++later) {
        double* other = &rows_[later * variables_];
        const double shared = dot(other, row) / length;
        add(-shared, row, other);
        residuals_[later] -= shared * residuals_[state];
      }
    }
  }
  [[nodiscard]] double dot(const double* left, const double* right) const {
    double sum = 0;
    for (std::size_t variable = 0; variable < variables_; ++variable) {
      sum += left[variable] * right[variable];
    }
    return sum;
  }
  void add(double factor, const double* row, double* sum) const {
    for (std::size_t variable = 0; variable < variables_; ++variable) {
      sum[variable] += factor * row[variable];
    }
  }

  const ExactModel* exact_;
  std::span<const double> scales_;
  std::size_t states_;
  std::size_t variables_;
  std::vector<double> rows_;
  std::vector<double> residuals_;
  std::vector<double> step_;
};

}  // namespace

void bring_to_rest(const ExactModel& exact, std::span<const double> scales, std::span<double> points) {
  // Of Newton's method, and of the scaled residual. A sample need only be roughly at rest; no tuning of
  // either is on record.
  constexpr int most_steps = 10;
  constexpr double near_enough = 1e-5;
  const std::size_t count = points.size() / exact.model().variables;
  PointFunction dynamics(exact, exact.model().dynamics.function, points);
  RestEquations equations(exact, scales);
  bool moved = true;
  for (int steps = 0; steps <= most_steps && moved; ++steps) {
    const double* derivatives = dynamics.derivatives(near_enough * std::ranges::min(scales));
    moved = false;
    for (std::size_t index = 0; index < count; ++index) {
      if (std::isnan(points[index]) ||
          equations.read(&points[index], derivatives + index, count) < near_enough) {
        continue;
      }
      if (steps < most_steps) {
        equations.step(&points[index], count);
        moved = true;
      } else {
        points[index] = std::numeric_limits<double>::quiet_NaN();
      }
    }
  }
}

}  // namespace dempc::solver
