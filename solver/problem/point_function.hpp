#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "solver/problem/exact_model.hpp"
#include "solver/problem/function.hpp"

namespace dempc::solver {

/// A function at stage H for many points, given as for ExactModel::evaluate_points and read at each
/// evaluation. Output o for point p is [o * count + p]. The slacks are 0, so a soft limit costs nothing here.
class PointFunction {
 public:
  PointFunction(const ExactModel& exact, const Function& function, std::span<const double> points)
      : function_(&function),
        count_(points.size() / exact.model().variables),
        shared_(2 + function.inputs()),
        out_(function.derivatives.outputs() * count_) {
    exact.evaluate(function.givens, {.first = exact.model().horizon, .count = 1},
                   shared_.data() + 2 + function.roots);
    slots_.reserve(exact.model().unknowns + shared_.size());
    for (std::size_t first = 0; first < points.size(); first += count_) {
      slots_.push_back({.data = &points[first], .stride = 1});
    }
    slots_.resize(exact.model().unknowns, {.data = &no_slack, .stride = 0});
    for (const double& value : shared_) {
      slots_.push_back({.data = &value, .stride = 0});
    }
  }

  const double* values(double width) { return evaluate(function_->values, width); }
  /// Of the first root, with no corner rounded.
  std::span<const double> exact_values() { return {values(0), count_}; }
  /// The Hessian is that of the sum of the roots.
  const double* derivatives(double width) {
    std::fill_n(shared_.data() + 2, function_->roots, 1.0);
    return evaluate(function_->derivatives, width);
  }

 private:
  const double* evaluate(const model::Tape& tape, double width) {
    shared_.front() = width;
    tape.evaluate(slots_, count_, out_.data());
    return out_.data();
  }

  static constexpr double no_slack = 0;

  const Function* function_;
  std::size_t count_;
  std::vector<double> shared_;  ///< Function::Shared and the slots after it
  std::vector<double> out_;
  std::vector<model::Column> slots_;
};

}  // namespace dempc::solver
