#include "solver/search/flatness.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "solver/problem/point_function.hpp"

namespace dempc::solver {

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
  const double* slope = dynamics.derivatives(1e-6 * scales.cornered) + model.states;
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
  const double* second = costs.derivatives(1e-5 * scales.width) + 1 + cost.jacobian.size();
  for (const auto& [row, column] : cost.hessian) {
    if (row < model.variables) {
      curvature(index(row), index(column)) = *second * scale[row] * scale[column];
    }
    ++second;
  }
  curvature /= std::max(curvature.cwiseAbs().maxCoeff(), scales.cost);

  // With a stiff spring on each of those rows, the rest shows in whether the whole is positive definite.
  for (Eigen::Index row = 0; row < held.rows(); ++row) {
    if (const double length = held.row(row).squaredNorm(); length > 1e-20) {
      curvature += held.row(row).transpose().lazyProduct(held.row(row)) * (1e4 / length);
    }
  }
  curvature.diagonal().array() -= 1e-8;
  return curvature.allFinite() && curvature.llt().info() != Eigen::Success;
}

}  // namespace dempc::solver
