#include "solver/search/flatness.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "solver/problem/point_function.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. A wrong yes costs one more solve.

/// The width of corners in the dynamics, as a part of Scales::cornered,
constexpr double flatness_model_corner = 1e-6;
/// and in the cost, of Scales::width.
constexpr double flatness_cost_corner = 1e-5;
/// A row with a smaller squared length holds nothing.
constexpr double empty_row = 1e-20;
/// The scaled curvature that is added along each direction in which the point cannot move.
constexpr double held_curvature = 1e4;
/// A scaled curvature below this is flat.
constexpr double flat_curvature = 1e-8;

}  // namespace

bool end_may_be_flat(const ExactModel& exact, const Scales& scales, const model::Plan& plan) {
  const CompiledModel& model = exact.model();
  const auto index = [](std::size_t value) { return static_cast<Eigen::Index>(value); };
  const std::vector<double>& scale = scales.variables;
  std::vector<double> point(model.variables);
  for (std::size_t variable = 0; variable < model.variables; ++variable) {
    point[variable] = plan.stationary_point(variable);
  }

  // A row for each way in which the point cannot move.
  Eigen::MatrixXd held = Eigen::MatrixXd::Zero(index(model.states + model.variables), index(model.variables));
  held.topLeftCorner(index(model.states), index(model.states)).diagonal().setConstant(-1);
  PointFunction dynamics(exact, model.dynamics.function, point);
  const double* slope = dynamics.derivatives(flatness_model_corner * scales.cornered) + model.states;
  for (const auto& [row, column] : model.dynamics.function.jacobian) {
    if (column < model.variables) {
      held(index(row), index(column)) += *slope * scale[column] / scale[row];
    }
    ++slope;
  }
  for (std::size_t variable = 0; variable < model.variables; ++variable) {
    const bool fixed = model.source->shared[variable] || model.first_stage[variable] > model.horizon ||
                       exact.lower(variable, model.horizon) >= exact.upper(variable, model.horizon);
    held(index(model.states + variable), index(variable)) = fixed ? 1 : 0;
  }

  const Function& cost = model.end_cost.function;
  Eigen::MatrixXd curvature = Eigen::MatrixXd::Zero(held.cols(), held.cols());
  PointFunction costs(exact, cost, point);
  const double* second = costs.derivatives(flatness_cost_corner * scales.width) + 1 + cost.jacobian.size();
  for (const auto& [row, column] : cost.hessian) {
    if (row < model.variables) {
      curvature(index(row), index(column)) = *second * scale[row] * scale[column];
    }
    ++second;
  }
  curvature /= std::max(curvature.cwiseAbs().maxCoeff(), scales.cost);

  // With a quadratic penalty on each of those rows, the rest shows in whether the whole is positive definite.
  for (Eigen::Index row = 0; row < held.rows(); ++row) {
    if (const double length = held.row(row).squaredNorm(); length > empty_row) {
      curvature += held.row(row).transpose().lazyProduct(held.row(row)) * (held_curvature / length);
    }
  }
  curvature.diagonal().array() -= flat_curvature;
  return curvature.allFinite() && curvature.llt().info() != Eigen::Success;
}

}  // namespace dempc::solver
