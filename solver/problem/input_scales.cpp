#include "solver/problem/input_scales.hpp"

#include <algorithm>
#include <cmath>

#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

// No tuning of these is on record.

/// Bounds up to this many times the input's size are plausible. Wider ones stand for none.
constexpr double widest_guess = 1e4;
/// A guess changes only if it should rise by this factor.
constexpr double guess_rise = 3;
/// A scale stays while a fitted one is within this factor. Later steps and a search need room beyond one
/// solve's moves.
constexpr double plausible_error = 100;
constexpr double widening_factor = 100;

/// Infinite where a bound is missing, and where the bounds meet at all stages.
double half_range(const ExactModel& exact, std::size_t variable) {
  double range = 0;
  for (std::size_t stage = 0; stage <= exact.model().horizon; ++stage) {
    range = std::max(range, exact.upper(variable, stage) - exact.lower(variable, stage));
  }
  return range > 0 ? range / 2 : HUGE_VAL;
}

}  // namespace

std::pair<double, double> range_of_input(const ExactModel& exact, std::size_t variable) {
  std::pair range(HUGE_VAL, -HUGE_VAL);
  for (std::size_t stage = 0; stage <= exact.model().horizon; ++stage) {
    range = {std::min(range.first, exact.lower(variable, stage)),
             std::max(range.second, exact.upper(variable, stage))};
  }
  return range;
}

bool InputScales::update(const ExactModel& exact, const model::Plan& present) {
  const CompiledModel& model = exact.model();
  const std::vector<double> before = scales_;
  scales_.resize(model.variables - model.states);
  is_fitted_.resize(scales_.size());
  for (std::size_t input = 0; input < scales_.size(); ++input) {
    const std::size_t variable = model.states + input;
    const auto [least, most] = std::ranges::minmax(std::span(&present(variable, 0), model.stages()));
    const double size = std::max({1.0, -least, most});
    const double half = half_range(exact, variable);
    const double without_bounds = scales_[input] > 0 ? scales_[input] : size;
    const double guess = half <= widest_guess * size ? half : without_bounds;
    if (!is_fitted_[input] && guess > guess_rise * scales_[input]) {
      scales_[input] = guess;
    } else if (most - least > scale_change * scales_[input]) {
      scales_[input] = most - least;
    }
  }
  return scales_ != before;
}

bool InputScales::adopt(std::span<const double> fitted) {
  const std::vector<double> before = scales_;
  for (std::size_t input = 0; input < scales_.size(); ++input) {
    if (std::max(fitted[input] / before[input], before[input] / fitted[input]) > plausible_error) {
      scales_[input] = fitted[input];
      is_fitted_[input] = true;
    }
  }
  return scales_ != before;
}

bool InputScales::widen(const ExactModel& exact) {
  const std::vector<double> before = scales_;
  for (std::size_t input = 0; input < scales_.size(); ++input) {
    const double half = half_range(exact, exact.model().states + input);
    scales_[input] = std::max(scales_[input], std::min(half, widening_factor * scales_[input]));
  }
  return scales_ != before;
}

}  // namespace dempc::solver
