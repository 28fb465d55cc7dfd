#include "solver/problem/input_scales.hpp"

#include <algorithm>
#include <cmath>

#include "solver/problem/useful_moves.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/invariance_test.cpp checks the scales that they
// give.

/// Before any move was of use, bounds up to this many times the input's size serve as the scale.
constexpr double widest_guess = 1e4;
/// A move below this part of the scale is the solver's noise;
constexpr double noise_of_scale = 1e-7;
/// before there is a scale, below this part of the guess.
constexpr double noise_of_guess = 1e-10;
/// A scale stays above this part of the first useful move.
constexpr double least_of_first_move = 1e-3;
/// A scale changes only if it should rise by this factor,
constexpr double scale_rise = 3;
/// or fall by this.
constexpr double scale_fall = 10;
/// By which a scale widens after a failure.
constexpr double widening_factor = 100;

/// Bounds that are up to this many times as wide as a useful move serve as the scale.
constexpr double widest_plausible = 30;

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
  const std::size_t inputs = model.variables - model.states;
  const std::vector<double> before = scales_;
  scales_.resize(inputs);
  first_useful_.resize(inputs);
  by_bounds_.resize(inputs);
  const std::vector<double> moves =
      follow_bounds() ? std::vector<double>(inputs) : useful_moves(exact, present);
  for (std::size_t input = 0; input < inputs; ++input) {
    const std::size_t variable = model.states + input;
    const double half = half_range(exact, variable);
    double& scale = scales_[input];
    const double size = std::max(1.0, std::abs(present(variable, 0)));
    const double guess = half <= widest_guess * size ? half : size;
    // What is far below the scale in use is a solver's own noise.
    const double noise = scale > 0 ? noise_of_scale * scale : noise_of_guess * guess;
    const double move = moves[input] > noise ? moves[input] : 0;
    if (first_useful_[input] == 0 && move > 0) {
      first_useful_[input] = move;
      by_bounds_[input] = half <= widest_plausible * move;
      scale = 0;
    }
    double wanted = half;
    if (first_useful_[input] == 0) {
      wanted = std::max(scale, guess);
    } else if (!by_bounds_[input]) {
      // A good plan leaves no useful move, but its own swings count. They can only hold the scale up, unless
      // they fill a fair part of the bounds, as where inputs are of use only together.
      const auto [least, most] = std::ranges::minmax(std::span(&present(variable, 0), model.stages()));
      const double swing =
          half <= widest_plausible * (most - least) ? most - least : std::min(scale, most - least);
      const double useful = std::max({move, swing, least_of_first_move * first_useful_[input]});
      wanted = half <= widest_plausible * useful ? half : useful;
    }
    if (std::isfinite(wanted) && (wanted > scale_rise * scale || wanted < scale / scale_fall)) {
      scale = wanted;
    }
  }
  return scales_ != before;
}

bool InputScales::widen(const ExactModel& exact) {
  const std::vector<double> before = scales_;
  for (std::size_t input = 0; input < scales_.size(); ++input) {
    const double half = half_range(exact, exact.model().states + input);
    scales_[input] = by_bounds_[input]
                         ? scales_[input]
                         : std::max(scales_[input], std::min(half, widening_factor * scales_[input]));
  }
  return scales_ != before;
}

}  // namespace dempc::solver
