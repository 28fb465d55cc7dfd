#pragma once

#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "model/plan.hpp"
#include "model/situation.hpp"
#include "solver/backend/slacks.hpp"
#include "solver/joint/orders.hpp"
#include "solver/joint/parametric_riccati.hpp"
#include "solver/joint/warm_start.hpp"
#include "solver/problem/problem.hpp"

namespace dempc::solver::joint {

/// One agent's or one total's part of the fleet's interior point method. It meets the others only at its
/// *ports*, which are the parameters of its recursion: the step of each variable that it imports, the step of
/// the others' copy of each that it exports, and the step of the price of each of its sums.
class Subproblem {
 public:
  /// What it solves in one step.
  struct Task {
    model::Situation situation;
    model::Plan start;
    Scales scales;
    double payback = payback_samples;  ///< the stationary point weighs as much as that many stages
    std::vector<bool> held;            ///< of each import: its owner takes no part, so it stays as it is
  };

  /// The ports cover `stages` stages. The penalty on its limits never rises above `highest_penalty_weight`.
  Subproblem(const std::shared_ptr<const model::LocalModel>& model, std::vector<std::size_t> exports,
             std::size_t stages, const model::SolverSettings& settings, double highest_penalty_weight);

  /// Any order that asks for a Schur complement. The Schur complement is there unless the report says
  /// `undefined`.
  Report condense(const Order& order);
  /// `z` holds the steps of the ports, as the Schur complement's rows.
  Report solve(const Order& order, std::span<const double> z);
  /// Makes the point a plan, and reports the cost scale that it calls for.
  Report finish(const Order& order);
  /// Keeps the multipliers for the next step.
  void remember();
  /// Keeps the task's scales for later steps.
  void keep_scales() { kept_scales_ = task.scales.variables; }

  /// The exact cost and violation.
  [[nodiscard]] Report evaluate(const model::Plan& plan) const;
  /// Each sum at the ports' stages. Valid until the next call.
  [[nodiscard]] std::span<const double> sums(const model::Plan& plan) const;
  /// The rounded sum at the point of the last Schur complement.
  [[nodiscard]] const double* present_sum(std::size_t sum) const { return sums_.values(sum); }

  /// After `finish`: the multiplier of the first sum at a stage, in the cost's own units.
  [[nodiscard]] double price(std::size_t stage) const {
    return posed_ ? present_.prices[stage] * problem_.cost_scale() : NAN;
  }

  [[nodiscard]] const CompiledModel& model() const { return *model_; }
  [[nodiscard]] const ParametricRiccati& recursion() const { return riccati_; }
  [[nodiscard]] const model::Plan& result() const { return result_; }
  [[nodiscard]] bool is_warm() const;
  /// Others may move a state farther than the agent does alone, so its scale widens to that which an earlier
  /// solve has needed. The agent itself remembers those of its inputs.
  void recall_scales();

  Task task;
  Scales fitted;  ///< those that the last finish calls for

 private:
  /// What a Newton step changes, besides the slacks.
  struct Iterate {
    std::vector<double> point;
    std::vector<double> costates;
    // By port and stage.
    std::vector<double> copy_errors;       ///< an export less the others' copy of it
    std::vector<double> copy_multipliers;  ///< of the equation that this error is 0
    std::vector<double> prices;            ///< of a sum
  };

  // In subproblem.cpp: the course of a solve.
  bool start(const Order& order);
  void start_from_result(const Order& order);
  void measure_copy_errors();
  bool corners_matter();
  bool move(const Order& order);
  bool change_settings(const Order& order);
  void advance(double length);
  bool differentiate(const Order& order);
  void keep_notes();
  [[nodiscard]] Report measure() const;
  [[nodiscard]] Report conclude_test() const;
  [[nodiscard]] bool outgrown() const;
  [[nodiscard]] Goal goal() const { return model_->rests() ? Goal::stationary : Goal::free; }

  // In subproblem_newton.cpp: the Newton system.
  bool factor(const Order& order);
  void fill_stage(std::size_t stage, double damping);
  void fill_ports(std::size_t stage);
  void spread_step();
  [[nodiscard]] double copy_weight(std::size_t export_index) const;
  [[nodiscard]] std::size_t stages() const { return riccati_.shape().stages_with_parameters; }

  std::shared_ptr<const CompiledModel> model_;
  std::vector<std::size_t> exports_;
  model::SolverSettings settings_;
  double highest_penalty_weight_;
  /// The problem's column for each of the recursion's unknowns, and then for each import.
  std::vector<std::size_t> columns_;
  ParametricRiccati riccati_;

  Problem problem_;
  HorizonFunction sums_;
  Slacks slacks_;
  WarmStart warm_start_;
  Iterate accepted_;
  Iterate step_;
  Iterate present_;  ///< its point is the problem's
  std::vector<double>
      metric_;  ///< 1 / scale^2 of each place; 0 for an import, and negative where it cannot move
  std::vector<double> objective_gradient_;
  std::vector<double> gradient_;
  std::vector<double> steps_;  ///< as the recursion gives them
  bool posed_ = false;
  bool rounds_corners_ = false;
  double dual_length_ = 0;  ///< its rows' multipliers concern nobody else, so it chooses their step alone
  double scaled_copy_weight_ = 0;
  double narrowing_ = 0;
  bool notes_are_kept_ = false;  ///< the corners' notes are of the present point already
  double correction_ = 0;        ///< of its own Hessian, in the last Schur complement
  double last_correction_ = 0;
  model::Plan result_;
  std::vector<double> start_copy_errors_;  ///< at `task.start`: a solve that is resumed has left some
  bool is_testing_ = false;                ///< the Hessians are those of the test of optimality
  double complementarity_ = 0;             ///< that it has found
  std::vector<double> kept_scales_;
  std::vector<double> own_scales_;  ///< of the variables, as the task came with them
};

}  // namespace dempc::solver::joint
