#include "solver/problem/scales.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "solver/problem/point_function.hpp"
#include "solver/problem/rollouts.hpp"

namespace dempc::solver {
namespace {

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
    if (late_growth < std::max(4.0, 2 * reach[stage / 2] / reach[stage / 4])) {
      break;
    }
  }
  return reach[stage];
}

}  // namespace

std::vector<double> variable_scales(const ExactModel& exact, const model::Plan& present) {
  constexpr std::size_t count = 8;
  const CompiledModel& model = exact.model();
  model::Random random{0};
  const Rollouts rollouts(exact, present, count, random);
  std::vector<double> points = rollouts.first_points(exact, present);
  model::Plan reach(model.states, model.horizon);
  std::vector<double> moved(count);
  for (std::size_t stage = 0; stage < model.horizon; ++stage) {
    rollouts.advance(exact, stage, points);
    for (std::size_t state = 0; state < model.states; ++state) {
      for (std::size_t index = 0; index < count; ++index) {
        moved[index] = std::abs(points[(state * count) + index] - present(state, 0));
      }
      // Most rollouts may press a state against the bound on which it starts.
      const double typical = std::max(2 * median(moved), std::ranges::max(moved) / 10);
      reach(state, stage + 1) = std::max(reach(state, stage), typical);
    }
  }

  std::vector<double> scales;
  for (std::size_t state = 0; state < model.states; ++state) {
    const double size = std::abs(present(state, 0));
    const double range = exact.upper(state, model.horizon) - exact.lower(state, model.horizon);
    const double found = controlled_reach({&reach(state, 0), model.stages()});
    const double guess = range > 0 ? std::min(range, std::max(1.0, size)) : std::max(1.0, size);
    const bool bounded =
        std::isfinite(exact.lower(state, model.horizon)) || std::isfinite(exact.upper(state, model.horizon));
    const double noise = bounded ? 1e-7 * guess : 1e-9 * size;
    scales.push_back(found > noise && std::isfinite(found) ? found : guess);
  }
  for (std::size_t input = model.states; input < model.variables; ++input) {
    scales.push_back(input_scale(exact, present, input));
  }
  return scales;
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
  const double round_off = 1e-13 * std::abs(centre);
  const double typical = 2 * median(finite);
  const double spread = typical > round_off ? typical : std::ranges::max(finite);
  return spread > round_off ? spread : 0;
}

double corner_width(const ExactModel& exact, std::span<const double> points, std::span<const double> costs,
                    double spread, double guess) {
  const double wanted = 1e-2 * spread * static_cast<double>(costs.size());
  PointFunction function(exact, exact.model().cost, points);
  double width = guess;
  for (int round = 0; round < 12; ++round) {
    const double* rounded = function.values(width);
    double change = 0;
    for (std::size_t index = 0; index < costs.size(); ++index) {
      const double difference = std::abs(rounded[index] - costs[index]);
      change += std::isfinite(difference) ? difference : 0;
    }
    // A corner that no point comes near says nothing of its scale.
    if (change < 2 * wanted && (change > wanted / 2 || change == 0 || width > 1e4 * guess)) {
      break;
    }
    width *= std::clamp(std::sqrt(wanted / change), 1e-2, 1e1);
  }
  return width;
}

}  // namespace dempc::solver
