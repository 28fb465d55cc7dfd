#include "solver/problem/measure_scales.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "solver/problem/point_function.hpp"
#include "solver/problem/rollouts.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/invariance_test.cpp checks the scales that they
// give.

/// A state is unstable if it moves this many times as far in twice the time, and its growth speeds up.
constexpr double unstable_growth = 4.0;
/// Rollouts have blown up if they move this many times as far in one stage,
constexpr double blow_up_ratio = 1e3;
/// and farther than this.
constexpr double blow_up_size = 1e6;
/// A bound has stopped a state that moves less than this part of what pushes it.
constexpr double stopped_part = 1e-2;
/// A move below this part of a state's size is round-off.
constexpr double least_real_move = 1e-9;
/// The scales are measured again when a state has moved by this part of its scale,
constexpr double remeasuring_move = 0.5;
/// or noticeably, back from a value this many times as large.
constexpr double wild_ratio = 100;
/// Corners are first so wide that they change the cost by this part of its spread.
constexpr double rounding_part = 1e-2;
/// Of the search for that width.
constexpr int width_rounds = 12;
/// The width stays within about this factor of the guess.
constexpr double widest_corner = 1e4;
/// One round changes it by a factor between this
constexpr double steepest_narrowing = 1e-2;
/// and this.
constexpr double steepest_widening = 1e1;
/// Where most rollouts press a state against its bound, the third farthest counts, divided by this.
constexpr double outlier_discount = 3;

double median(std::vector<double>& values) {
  const auto middle = values.begin() + (std::ssize(values) / 2);
  std::ranges::nth_element(values, middle);
  return *middle;
}

/// `reach` is the farthest that a state has moved by each stage. Growth that outruns every power of the
/// time is an instability, which a plan would hold in check.
double controlled_reach(std::span<const double> reach) {
  std::size_t stage = reach.size() - 1;
  for (; stage >= 4 && reach[stage / 4] > 0; stage /= 2) {
    const double late_growth = reach[stage] / reach[stage / 2];
    if (late_growth < std::max(unstable_growth, 2 * reach[stage / 2] / reach[stage / 4])) {
      break;
    }
  }
  return reach[stage];
}

/// How far the rollouts take each state and each of the agent's own constraints.
struct Excursions {
  model::Plan states;          ///< the farthest by each stage
  std::vector<double> pushes;  ///< of each state: its largest early step, also where a bound has stopped it
  std::vector<double> constraints;
};

Excursions roll_out(const ExactModel& exact, const model::Plan& present, std::span<const double> scales) {
  constexpr std::size_t count = 8;  // rollouts
  const CompiledModel& model = exact.model();
  const model::Tape& excess = model.source->excess_tape;
  model::Random random{0};
  const Rollouts rollouts(exact, present, scales, count, random);
  std::vector<double> points = rollouts.first_points(exact, present);
  Excursions found{.states = {model.states, model.horizon},
                   .pushes = std::vector<double>(model.states),
                   .constraints = std::vector<double>(excess.outputs())};
  std::vector<double> moved(count);
  std::vector<double> values(std::max(model.states, excess.outputs()) * count);
  for (std::size_t stage = 0; stage < model.horizon; ++stage) {
    exact.evaluate_points(model.source->next_tape, stage, points, values.data());
    for (std::size_t place = 0; place < model.states * count && stage < 2; ++place) {
      found.pushes[place / count] =
          std::fmax(found.pushes[place / count], std::abs(values[place] - points[place]));
    }
    rollouts.advance(exact, stage, points);
    for (std::size_t state = 0; state < model.states; ++state) {
      for (std::size_t index = 0; index < count; ++index) {
        moved[index] = std::abs(points[(state * count) + index] - present(state, 0));
      }
      // Most rollouts may press a state against the bound on which it starts, and a few may blow up.
      std::ranges::sort(moved);
      const double typical = std::max(2 * moved[count / 2], moved[count - 3] / outlier_discount);
      const double before = found.states(state, stage);
      const bool blown_up =
          stage > 0 && before > 0 &&
          typical > blow_up_ratio * (before + std::abs(present(state, 0)) + found.pushes[state]) &&
          typical > blow_up_size;
      found.states(state, stage + 1) = blown_up ? before : std::max(before, typical);
    }
    exact.evaluate_points(excess, stage + 1, points, values.data());
    for (std::size_t row = 0; row < excess.outputs(); ++row) {
      const auto [least, most] = std::ranges::minmax(std::span(values).subspan(row * count, count));
      found.constraints[row] = std::isfinite(most - least) ? std::max(found.constraints[row], most - least)
                                                           : found.constraints[row];
    }
  }
  return found;
}

double state_scale(const ExactModel& exact, const model::Plan& present, const Excursions& excursions,
                   std::size_t state) {
  const CompiledModel& model = exact.model();
  const double size = std::abs(present(state, 0));
  const double range = exact.upper(state, model.horizon) - exact.lower(state, model.horizon);
  const double push = range > 0 ? std::min(range, excursions.pushes[state]) : excursions.pushes[state];
  const double reach = controlled_reach({&excursions.states(state, 0), model.stages()});
  const double found = reach < stopped_part * push ? push : reach;
  if (found > (least_real_move * size) + vanishing_size && std::isfinite(found)) {
    return std::max(found, least_relative_scale * size);
  }
  return range > 0 ? std::min(range, std::max(1.0, size)) : std::max(1.0, size);
}

}  // namespace

const Scales& Scaling::update(const ExactModel& exact, const model::Plan& present) {
  if (inputs_.update(exact, present) || measured_at_.empty() || state_has_left(present)) {
    measure(exact, present);
  }
  return scales_;
}

bool Scaling::widen(const ExactModel& exact, const model::Plan& present) {
  if (!inputs_.widen(exact)) {
    return false;
  }
  measure(exact, present);
  return true;
}

bool Scaling::adopt(const ExactModel& exact, const model::Plan& present, const Scales& fitted) {
  if (!inputs_.adopt(std::span(fitted.variables).subspan(measured_at_.size(), inputs_.scales().size()))) {
    return false;
  }
  measure(exact, present);
  return true;
}

bool Scaling::state_has_left(const model::Plan& present) const {
  for (std::size_t state = 0; state < measured_at_.size(); ++state) {
    const double now = present(state, 0);
    const double moved = std::abs(now - measured_at_[state]) / scales_.variables[state];
    // A wild measurement has made the range wide, and the return from it may be a small part of that.
    if (moved > remeasuring_move ||
        (moved > noticeable_move && std::abs(measured_at_[state]) > wild_ratio * std::abs(now))) {
      return true;
    }
  }
  return false;
}

void Scaling::measure(const ExactModel& exact, const model::Plan& present) {
  const CompiledModel& model = exact.model();
  std::vector<double> scales(model.states);
  std::ranges::copy(inputs_.scales(), std::back_inserter(scales));
  Excursions excursions = roll_out(exact, present, scales);
  measured_at_.resize(model.states);
  for (std::size_t state = 0; state < model.states; ++state) {
    scales[state] = state_scale(exact, present, excursions, state);
    measured_at_[state] = present(state, 0);
  }
  scales_.cornered = std::ranges::max(scales);
  for (std::size_t variable = 0; variable < scales.size(); ++variable) {
    scales_.cornered =
        model.cornered[variable] ? std::min(scales_.cornered, scales[variable]) : scales_.cornered;
  }
  scales_.variables = std::move(scales);
  scales_.constraints = std::move(excursions.constraints);
}

double cost_spread(std::span<const double> costs) {
  thread_local std::vector<double> finite;
  finite.clear();
  std::ranges::copy_if(costs, std::back_inserter(finite), [](double cost) { return std::isfinite(cost); });
  if (finite.empty()) {
    return 0;
  }
  const double centre = median(finite);
  for (double& cost : finite) {
    cost = std::abs(cost - centre);
  }
  const double round_off = cost_round_off * std::abs(centre);
  const double typical = 2 * median(finite);
  const double spread = typical > round_off ? typical : std::ranges::max(finite);
  return spread > round_off ? spread : 0;
}

double corner_width(const ExactModel& exact, const Function& cost, std::span<const double> points,
                    double spread, double guess) {
  PointFunction function(exact, cost, points);
  const std::span<const double> unrounded = function.exact_values();
  const std::vector<double> costs(unrounded.begin(), unrounded.end());
  const double wanted = rounding_part * spread * static_cast<double>(costs.size());
  double width = guess;
  for (int round = 0; round < width_rounds; ++round) {
    const double* rounded = function.values(width);
    double change = 0;
    for (std::size_t index = 0; index < costs.size(); ++index) {
      const double difference = std::abs(rounded[index] - costs[index]);
      change += std::isfinite(difference) ? difference : 0;
    }
    // A corner that no point comes near says nothing of its scale.
    if (change < 2 * wanted && (change > wanted / 2 || change == 0 || width > widest_corner * guess)) {
      break;
    }
    width *= std::clamp(std::sqrt(wanted / change), steepest_narrowing, steepest_widening);
  }
  return width;
}

}  // namespace dempc::solver
