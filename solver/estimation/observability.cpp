#include "solver/estimation/observability.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "model/random.hpp"
#include "solver/estimation/kalman_filter.hpp"
#include "solver/estimation/linearisation.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. They only decide which states are reported as hidden.

/// Samples beyond two for each unknown.
constexpr int spare_samples = 20;
/// An input whose bounds are farther apart is drawn within 1 of its middle.
constexpr double unbounded_range = 1e9;
/// Of a pivot, relative to the largest.
constexpr double rank_threshold = 1e-10;
/// An unknown is hidden if it has this much weight in the kernel.
constexpr double hidden_part = 1e-3;

/// The slopes of the readings by the start, one sample below the other, under random inputs.
Eigen::MatrixXd slopes_by_start(const model::Scenario& scenario, model::AgentId id,
                                const model::LocalModel& model, std::span<const model::Column> sample,
                                std::span<const double> bounds) {
  const Linearisation linearisation(model, scenario.agents[id]);
  const KalmanFilter filter(scenario, id);
  const Eigen::VectorXd start =
      Eigen::Map<const Eigen::VectorXd>(filter.mean().data(), std::ssize(filter.mean()));
  const std::size_t variables = model.self().variables();
  const auto readings = std::ssize(model.readings);
  const Eigen::Index samples = (2 * start.size()) + spare_samples;
  Eigen::MatrixXd stacked = Eigen::MatrixXd::Zero(samples * readings, start.size());
  Eigen::MatrixXd flow = Eigen::MatrixXd::Identity(start.size(), start.size());
  Eigen::VectorXd point = start;
  std::vector<model::Column> slots(sample.begin(), sample.end());
  std::vector<double> inputs(variables);
  double time = 0;
  slots[model.time_slot] = {.data = &time};
  model::Random random{variables};
  for (Eigen::Index step = 0; step < samples; ++step) {
    time = static_cast<double>(step) * model.sample_time;
    const Eigen::MatrixXd rows = linearisation.readings(slots, point).slopes * flow;
    if (!(rows.array().abs() < diverged_size).all()) {
      break;
    }
    stacked.middleRows(step * readings, readings) = rows / std::max(1.0, flow.lpNorm<Eigen::Infinity>());
    for (std::size_t input = model.self().states; input < variables; ++input) {
      const double middle = std::fmin(std::fmax(0, bounds[input]), bounds[variables + input]);
      const double reach = bounds[variables + input] - bounds[input] < unbounded_range ? HUGE_VAL : 1;
      inputs[input] = random.uniform(std::max(bounds[input], middle - reach),
                                     std::min(bounds[variables + input], middle + reach));
      slots[input] = {.data = &inputs[input]};
    }
    const Linearisation::Result next = linearisation.next(slots, point);
    point = next.value;
    flow = (next.slopes * flow).eval();
    for (std::size_t state = 0; state < model.self().states; ++state) {
      double& value = point(static_cast<Eigen::Index>(state));
      value = std::fmin(std::fmax(value, bounds[state]), bounds[variables + state]);
    }
  }
  return stacked;
}

}  // namespace

std::vector<std::string> find_hidden(const model::Scenario& scenario, model::AgentId id,
                                     const model::LocalModel& model, std::span<const model::Column> sample,
                                     std::span<const double> bounds) {
  const model::Model& names = scenario.model_of(id);
  std::vector<std::string> unknowns = names.states;
  for (const std::size_t parameter : names.estimated) {
    unknowns.push_back(names.parameters[parameter]);
  }
  const Eigen::MatrixXd all = slopes_by_start(scenario, id, model, sample, bounds);
  Eigen::MatrixXd slopes(all.rows(), std::ssize(unknowns));
  slopes << all.leftCols(std::ssize(names.states)), all.rightCols(std::ssize(names.estimated));
  for (auto column : slopes.colwise()) {
    column.normalize();
  }
  Eigen::FullPivLU<Eigen::MatrixXd> factors(slopes);
  const Eigen::MatrixXd unseen = factors.setThreshold(rank_threshold).kernel();
  std::vector<std::string> hidden;
  for (std::size_t unknown = 0; unknown < unknowns.size(); ++unknown) {
    if (unseen.row(static_cast<Eigen::Index>(unknown)).norm() > hidden_part) {
      hidden.push_back(unknowns[unknown]);
    }
  }
  return hidden;
}

}  // namespace dempc::solver
