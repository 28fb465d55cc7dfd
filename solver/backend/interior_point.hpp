#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "solver/backend/filter.hpp"
#include "solver/backend/newton_system.hpp"
#include "solver/backend/slacks.hpp"
#include "solver/problem/problem.hpp"
#include "solver/problem/solve_request.hpp"

namespace dempc::solver {

/// The `structured` back end: a primal-dual interior point method with a filter line search, whose Newton
/// steps come from a Riccati recursion. docs/solver.md derives it. The object is only a workspace: no solve
/// depends on an earlier one.
class InteriorPoint {
 public:
  /// Moves the point of a problem that has just been posed to a local minimum.
  Result solve(Problem& problem, const Interrupt& interrupted);

 private:
  void start(Problem& problem);
  Result iterate(const Interrupt& interrupted);
  bool factor();
  void find_direction(double width_change);
  [[nodiscard]] double negligible_gain() const;
  [[nodiscard]] bool centred() const;
  void adapt();
  bool raise_penalty_weight();
  std::optional<Status> check_termination();
  [[nodiscard]] bool looks_infeasible() const;
  void lower_barrier();
  bool search_line();
  bool recover();
  void finish();
  Status give_up();

  void set_level(std::size_t level);
  void restart_filter();
  void move_point(double length);
  [[nodiscard]] Merit merit(double length) const;

  Problem* problem_ = nullptr;
  NewtonSystem newton_;
  Slacks slacks_;
  Filter filter_;

  std::size_t level_ = 0;  ///< of the barrier
  double mu_ = 0;
  double dual_regularisation_ = 0;  ///< see Slacks::add_curvature
  double damping_ = 0;              ///< of the variables' step, scaled
  double correction_ = 0;           ///< added to the scaled Hessian in this iteration
  double last_correction_ = 0;      ///< the last that was not 0
  int recoveries_ = 0;
  int short_steps_ = 0;  ///< in succession
  Merit merit_;
  Slacks::Move move_;
  double slope_ = 0;  ///< of the objective along the step

  std::vector<double> iterate_;
  std::vector<double> step_;
  std::vector<double> costates_;
  std::vector<double> next_costates_;
  std::vector<double> trial_costates_;
  std::vector<double> metric_;  ///< 1 / scale^2; huge where a variable is pinned
  std::vector<double> diagonal_;
  std::vector<double> objective_gradient_;
  std::vector<double> gradient_;
};

}  // namespace dempc::solver
