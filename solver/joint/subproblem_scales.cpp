#include "solver/joint/subproblem_scales.hpp"

#include <algorithm>
#include <cmath>

#include "solver/search/stationary_samples.hpp"

namespace dempc::solver::joint {

std::vector<double> scales_of_sums(const Subproblem& subproblem, const Scales& of_variables) {
  const CompiledModel& model = subproblem.model();
  std::vector<double> scales(model.sums.roots);
  if (scales.empty()) {
    return scales;
  }
  model::Plan moved = subproblem.task.start;
  const std::span<const double> at_start = subproblem.sums(moved);
  const std::vector<double> before(at_start.begin(), at_start.end());
  for (const auto [sum, variable] : model.sums.jacobian) {
    for (const double sign : {1.0, -1.0}) {
      for (std::size_t stage = 0; stage < model.stages(); ++stage) {
        moved(variable, stage) += sign * of_variables.variables[variable];
      }
      const std::span<const double> after = subproblem.sums(moved);
      for (std::size_t place = sum * model.stages(); place < (sum + 1) * model.stages(); ++place) {
        const double change = std::abs(after[place] - before[place]);
        scales[sum] = std::isfinite(change) ? std::max(scales[sum], change) : scales[sum];
      }
      moved = subproblem.task.start;
    }
  }
  return scales;
}

void CostScales::complete(Subproblem& subproblem) {
  Subproblem::Task& task = subproblem.task;
  if (!are_alike(measured_.variables, task.scales.variables)) {
    measured_ = task.scales;
    model::Random random{0};
    StationarySamples().draw(ExactModel(subproblem.model(), task.situation), task.start, random, measured_);
  }
  task.scales.cost = measured_.cost;
  task.scales.width = measured_.width;
}

}  // namespace dempc::solver::joint
