#include "solver/problem/rollouts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dempc::solver {
namespace {

/// Maps a fraction in (0, 1) to a value of an input. Towards a missing bound the values thin out.
double spread_input(const ExactModel& exact, const model::Plan& present, std::size_t variable,
                    double fraction) {
  const std::size_t last = present.horizon();
  const double low = exact.lower(variable, last);
  const double high = exact.upper(variable, last);
  if (std::isfinite(high - low)) {
    return std::lerp(low, high, fraction);
  }
  const double scale = input_scale(exact, present, variable);
  const auto tail = [scale](double part) { return scale * part / (1.1 - part); };
  if (std::isfinite(low) || std::isfinite(high)) {
    return std::isfinite(low) ? low + tail(fraction) : high - tail(fraction);
  }
  const double centred = (2 * fraction) - 1;
  return present(variable, last) + std::copysign(tail(std::abs(centred)), centred);
}

/// As an unstable plant does.
bool runs_away(const ExactModel& exact, const model::Plan& plan, std::span<const double> scales) {
  for (std::size_t state = 0; state < exact.model().states; ++state) {
    for (std::size_t stage = 1; stage <= plan.horizon(); ++stage) {
      const double value = plan(state, stage);
      const double outside = std::abs(value - exact.clamp(value, state, stage));
      if (!std::isfinite(value) || std::abs(value - plan(state, 0)) > 10 * scales[state] ||
          outside > scales[state]) {
        return true;
      }
    }
  }
  return false;
}

}  // namespace

double input_scale(const ExactModel& exact, const model::Plan& present, std::size_t variable) {
  double range = 0;
  for (std::size_t stage = 0; stage <= present.horizon(); ++stage) {
    range = std::max(range, exact.upper(variable, stage) - exact.lower(variable, stage));
  }
  return std::isfinite(range) && range > 0 ? range / 2
                                           : std::max(1.0, std::abs(present.stationary_point(variable)));
}

Rollouts::Rollouts(const ExactModel& exact, const model::Plan& present, std::size_t count,
                   model::Random& random)
    : count_(count) {
  const CompiledModel& model = exact.model();
  inputs_.reserve(2 * count * (model.variables - model.states));
  std::vector<std::size_t> strata(count);
  std::iota(strata.begin(), strata.end(), 0);
  for (std::size_t variable = model.states; variable < model.variables; ++variable) {
    for (int half = 0; half < 2; ++half) {
      // A Latin hypercube: each input takes each of `count` evenly spaced values once.
      for (std::size_t left = count; left > 1; --left) {
        std::swap(strata[left - 1], strata[random.below(left)]);
      }
      const double offset = random.uniform();
      for (const std::size_t stratum : strata) {
        const double fraction = (static_cast<double>(stratum) + offset) / static_cast<double>(count);
        inputs_.push_back(spread_input(exact, present, variable, fraction));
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
