#include "solver/problem/rollouts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "solver/problem/input_scales.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/hard_models_test.cpp and planner_test.cpp check the
// search as a whole.

/// Bounds up to this many scales apart are sampled evenly.
constexpr double widest_even_range = 20;
/// Otherwise an input goes up to this many scales from the centre,
constexpr double farthest_input = 10;
/// by d = p / (thinning - |p|) for p in (-1, 1). So this is 1 + 1 / farthest_input.
constexpr double thinning = 1.1;
/// A state that moves this many scales has run away.
constexpr double runaway_distance = 10;

/// Maps a fraction in (0, 1) to a value of an input: evenly between bounds that are about its scale apart,
/// and otherwise ever more thinly away from `centre`, up to ten times the scale.
double spread_input(std::pair<double, double> range, double centre, double scale, double fraction) {
  const auto [low, high] = range;
  if (high - low <= widest_even_range * scale) {
    return std::lerp(low, high, fraction);
  }
  const auto part_within = [scale](double distance) {
    return distance < farthest_input * scale ? thinning * distance / (scale + distance) : 1;
  };
  centre = std::clamp(centre, low, high);
  const double part = std::lerp(-part_within(centre - low), part_within(high - centre), fraction);
  return centre + (scale * part / (thinning - std::abs(part)));
}

/// As an unstable plant does.
bool runs_away(const ExactModel& exact, const model::Plan& plan, std::span<const double> scales) {
  for (std::size_t state = 0; state < exact.model().states; ++state) {
    for (std::size_t stage = 1; stage <= plan.horizon(); ++stage) {
      const double value = plan(state, stage);
      const double outside = std::abs(value - exact.clamp(value, state, stage));
      if (!std::isfinite(value) || std::abs(value - plan(state, 0)) > runaway_distance * scales[state] ||
          outside > scales[state]) {
        return true;
      }
    }
  }
  return false;
}

}  // namespace

Rollouts::Rollouts(const ExactModel& exact, const model::Plan& present, std::span<const double> scales,
                   std::size_t count, model::Random& random)
    : count_(count) {
  const CompiledModel& model = exact.model();
  inputs_.reserve(2 * count * (model.variables - model.states));
  std::vector<std::size_t> strata(count);
  std::iota(strata.begin(), strata.end(), 0);
  for (std::size_t variable = model.states; variable < model.variables; ++variable) {
    const std::pair range = range_of_input(exact, variable);
    for (int half = 0; half < 2; ++half) {
      // A Latin hypercube: each input takes each of `count` evenly spaced values once.
      for (std::size_t left = count; left > 1; --left) {
        std::swap(strata[left - 1], strata[random.below(left)]);
      }
      const double offset = random.uniform();
      for (const std::size_t stratum : strata) {
        const double fraction = (static_cast<double>(stratum) + offset) / static_cast<double>(count);
        inputs_.push_back(
            spread_input(range, present.stationary_point(variable), scales[variable], fraction));
      }
    }
  }
}

double Rollouts::input(const ExactModel& exact, std::size_t variable, std::size_t stage,
                       std::size_t index) const {
  const CompiledModel& model = exact.model();
  const std::size_t half = 2 * stage < model.horizon ? 0 : 1;
  return exact.clamp(inputs_[(((2 * (variable - model.states)) + half) * count_) + index], variable, stage);
}

std::vector<double> Rollouts::first_points(const ExactModel& exact, const model::Plan& present) const {
  const CompiledModel& model = exact.model();
  std::vector<double> points(model.variables * count_);
  for (std::size_t variable = 0; variable < model.variables; ++variable) {
    for (std::size_t index = 0; index < count_; ++index) {
      points[(variable * count_) + index] =
          variable < model.states ? present(variable, 0) : input(exact, variable, 0, index);
    }
  }
  return points;
}

void Rollouts::advance(const ExactModel& exact, std::size_t stage, std::vector<double>& points) const {
  const CompiledModel& model = exact.model();
  thread_local std::vector<double> next;
  next.resize(model.states * count_);
  exact.evaluate_points(model.source->next_tape, stage, points, next.data());
  for (std::size_t variable = 0; variable < model.variables; ++variable) {
    for (std::size_t index = 0; index < count_; ++index) {
      const std::size_t place = (variable * count_) + index;
      if (variable >= model.states) {
        points[place] = input(exact, variable, stage + 1, index);
      } else if (std::isfinite(next[place])) {
        points[place] = exact.clamp(next[place], variable, stage + 1);
      }
    }
  }
}

void Rollouts::follow(const ExactModel& exact, std::size_t index, std::span<const double> scales,
                      model::Plan& plan) const {
  const CompiledModel& model = exact.model();
  thread_local model::Plan simulated;
  simulated = plan;
  for (std::size_t variable = model.states; variable < model.variables; ++variable) {
    for (std::size_t stage = 0; stage < model.horizon; ++stage) {
      plan(variable, stage) = simulated(variable, stage) = input(exact, variable, stage, index);
    }
  }
  exact.simulate(simulated);
  const bool straight = runs_away(exact, simulated, scales);
  for (std::size_t state = 0; state < model.states; ++state) {
    const double miss = plan.stationary_point(state) - simulated.stationary_point(state);
    for (std::size_t stage = 1; stage < model.horizon; ++stage) {
      const double part = static_cast<double>(stage) / static_cast<double>(model.horizon);
      const double value = straight ? std::lerp(plan(state, 0), plan.stationary_point(state), part)
                                    : simulated(state, stage) + (part * part * miss);
      plan(state, stage) = exact.clamp(value, state, stage);
    }
  }
}

}  // namespace dempc::solver
