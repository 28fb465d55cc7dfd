#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "solver/problem/exact_model.hpp"
#include "solver/problem/horizon_function.hpp"
#include "solver/problem/solve_request.hpp"

namespace dempc::solver {

/// The inequalities g <= 0 and the equations g = 0, scaled, each on the variables of one stage. They come in
/// this order: bounds of inputs and slacks, bounds of states, stationarity, constraints, hinges.
struct Rows {
  std::size_t first_state_bound = 0;
  std::size_t first_stationarity = 0;
  std::size_t first_constraint = 0;
  std::size_t first_hinge = 0;

  std::vector<double> values;
  std::vector<double> room;  ///< the distance to the opposite bound; 0 in an equation
  std::vector<std::uint32_t> stages;
  std::vector<std::uint32_t>
      kinds;  ///< small numbers, equal where two rows are one limit at different stages
  /// Row r has the entries from starts[r] to starts[r + 1], by ascending column. A bound has one.
  std::vector<std::uint32_t> starts;
  std::vector<std::uint32_t> columns;  ///< places in the point
  std::vector<double> slopes;

  [[nodiscard]] std::size_t size() const { return values.size(); }
  [[nodiscard]] bool is_equation(std::size_t row) const { return room[row] == 0; }
  /// Above 0 where the row is broken.
  [[nodiscard]] double excess(std::size_t row) const {
    return is_equation(row) ? std::abs(values[row]) : values[row];
  }
  /// Adds `weight` times the square of the row's slopes to the Hessian of its stage, which has `unknowns`
  /// columns.
  void add_curvature(std::size_t row, double weight, std::size_t unknowns, std::span<double> hessians) const {
    const std::size_t first_place = stages[row] * unknowns;
    for (std::size_t left = starts[row], end = starts[row + 1]; left < end; ++left) {
      const double weighted = weight * slopes[left];
      const std::size_t column = (columns[left] * unknowns) - first_place;
      for (std::size_t right = left; right < end; ++right) {
        hessians[column + columns[right]] += weighted * slopes[right];
      }
    }
  }
  void add_slopes(std::size_t row, double weight, std::span<double> gradient) const {
    for (std::size_t entry = starts[row]; entry < starts[row + 1]; ++entry) {
      gradient[columns[entry]] += weight * slopes[entry];
    }
  }
};

/// The multipliers of the dynamics, and those of the rows.
struct Duals {
  std::vector<double> costates;
  std::vector<double> multipliers;
};

/// Which inequalities hold a solution where it is.
struct Contact {
  bool path = false;        ///< any before stage H
  bool constraint = false;  ///< one that is not a bound
};

/// What both back ends solve. With w_k = (x_k, u_k, z_k), where z are the slacks of corners, for k = 0 to H:
///
///   minimise sum_k cost_k(w_k)  subject to  x_0 given,  x_{k+1} = f_k(w_k),  g_k(w_k) <= 0 or = 0.
///
/// Vectors go stage by stage, and matrices are a column-major block for each stage. What no input can move
/// is left out. One object serves many solves, and allocates only to grow.
class Problem {
 public:
  /// Sets the request up, and evaluates the derivatives at its start with all multipliers 0. False if they
  /// are not finite.
  bool pose(const ExactModel& exact, const SolveRequest& request);

  /// Sets the corners' width, from the request's first at `progress` 0 to its last at 1. Returns by how much
  /// the cost's has changed.
  double narrow(double progress);
  /// Updates `cost`, `defects` and the rows' values. False if one is not finite, or is huge.
  bool evaluate_values();
  /// Updates all, for the Lagrangian cost_weight * cost + costates' defects + multipliers' rows.
  bool evaluate_derivatives(std::span<const double> costates, std::span<const double> multipliers,
                            double cost_weight = 1);
  /// Makes the Hessians primal-dual in the corners (see Function), for a point that lies `length` along a
  /// Newton step from the last one kept. A length of 0 makes them exact.
  void set_step_length(double length);
  /// The point of the last evaluation of the derivatives becomes the iterate.
  void keep_iterate();
  /// Adds the first-order change of the cost's gradient for a change of the width.
  void add_drift(double width_change, std::span<double> sum) const;

  /// The sum of the defects' sizes.
  [[nodiscard]] double scaled_defects() const;
  /// The point as a plan, with the inputs exactly within their bounds.
  void extract(model::Plan& plan) const;
  /// Rows within `reach` of their limit count.
  [[nodiscard]] Contact contact(double reach) const;
  /// Whether the cost stays above the request's cutoff, though it falls by `fall` and its corners narrow.
  [[nodiscard]] bool cannot_beat_cutoff(double fall) const;
  /// The size of a stage's cost that the solve takes for 1.
  [[nodiscard]] double cost_scale() const { return 1 / cost_factor_; }
  /// The least that suits the slope at the start.
  [[nodiscard]] double least_cost_scale() const { return least_cost_scale_; }
  /// The size that would suit the point, or 0 if nothing there tells: the most that one variable could gain,
  /// or else the least that moving one costs. A constant plays no part, nor does a penalty that is not paid.
  double cost_at_hand();

  // In problem_fit.cpp.
  /// A scaled sum over the stages, as their weighted mean in the cost's own unit.
  [[nodiscard]] double for_each_stage(double scaled_sum) const;
  /// That mean of the sizes of the stages' costs.
  [[nodiscard]] double size_of_cost() const;
  /// Makes the costates the slopes of the later stages' cost, under the same inputs.
  void find_adjoint();
  /// The request's scales, fitted to the derivatives at the point and to `duals`. A variable's narrows to the
  /// move that changes a term of the Lagrangian by `stage_cost`, unless that is 0. It widens to the plan's
  /// own moves, and to a Newton `step`.
  Scales fitted_scales(double stage_cost, std::span<const double> step);

  [[nodiscard]] const Function::Shared& model_corners() const { return model_shared_; }
  [[nodiscard]] bool has_corners() const { return has_corners_; }
  [[nodiscard]] const SolveRequest& request() const { return request_; }
  [[nodiscard]] const CompiledModel& model() const { return *model_; }
  /// Whether a place in the point is no unknown: the state, or an input whose bounds meet.
  [[nodiscard]] bool pinned(std::size_t place) const {
    return place < model_->states ||
           (place % model_->unknowns >= model_->states && lower[place] >= upper[place]);
  }

  std::vector<double> point;
  std::vector<double> lower;
  std::vector<double> upper;
  std::vector<double> inverse_scale;  ///< of each place in the point

  double cost = 0;
  std::vector<double> gradient;
  std::vector<double> defects;      ///< f_k(w_k) - x_{k+1}, for k < H
  std::vector<double> transitions;  ///< df_k / dw_k
  std::vector<double> hessians;     ///< lower triangles
  Rows rows;
  Duals duals;                 ///< that a back end has ended with
  std::vector<double> prices;  ///< at the model's probes, if the path's cost is what is minimised

 private:
  /// Where a constraint's row comes from.
  struct Source {
    const double* value = nullptr;
    double* multiplier = nullptr;
    double factor = 1;
    double allowance = 0;
  };

  /// The path's cost, or the end's.
  struct Cost {
    HorizonFunction function;
    double weight = 1;
  };

  struct RowSet {
    HorizonFunction function;
    const ConstraintSet* source = nullptr;
    std::size_t first_slack = 0;        ///< if they are hinges; otherwise 0
    double allowance = 0;               ///< by which its inequalities may be exceeded
    std::span<const double> tolerated;  ///< and further; see model::Assumption
  };

  // In problem_start.cpp: the point and the functions.
  [[nodiscard]] double distance_weight(std::size_t variable, std::size_t stage) const;
  [[nodiscard]] bool is_fixed_at_end(std::size_t variable) const;
  void place_start(const ExactModel& exact);
  void place_slacks(const ExactModel& exact, const LiftedFunction& lifted, Stages stages);
  void bind_functions(const ExactModel& exact);
  void bind_rows(const ExactModel& exact, const ConstraintSet& set, Stages stages, std::size_t first_slack);

  // In problem_rows.cpp.
  void add_rows();
  void add_row(std::size_t kind, std::size_t stage, double room);
  void add_bound_rows(bool of_states);
  void add_stationarity_rows();
  void add_constraint_rows(RowSet& set, std::size_t first_kind);

  // In problem_scaling.cpp.
  bool choose_scales();
  void scale_slacks();
  void find_headroom();
  [[nodiscard]] bool counts_for_scale(std::size_t place) const;
  [[nodiscard]] double largest_gain() const;
  void gather_curvatures();
  void scale_inputs(double reach);
  void scale_rows();
  [[nodiscard]] std::vector<double> largest_forces() const;

  [[nodiscard]] std::span<Cost> costs() { return std::span(costs_).first(cost_count_); }
  [[nodiscard]] std::span<const Cost> costs() const { return std::span(costs_).first(cost_count_); }
  [[nodiscard]] std::span<RowSet> row_sets() { return std::span(row_sets_).first(row_set_count_); }
  bool gather_values();
  void gather_cost_derivatives(double cost_weight);
  void gather_transitions();
  void gather_row_slopes();
  void gather_prices(std::span<const double> multipliers, double cost_weight);

  const CompiledModel* model_ = nullptr;
  SolveRequest request_;
  bool has_corners_ = false;
  Function::Shared cost_shared_;
  Function::Shared model_shared_;
  double cost_factor_ = 1;
  double least_cost_scale_ = 0;

  std::array<Cost, 2> costs_;
  std::size_t cost_count_ = 0;  ///< none where a target takes their place
  HorizonFunction dynamics_;
  std::vector<RowSet> row_sets_;  ///< more than are in use, to keep their memory
  std::size_t row_set_count_ = 0;

  std::vector<double> usual_scale_;  ///< of each place, before a steep cost has narrowed it
  std::vector<double> headroom_;    ///< of each place: how far its own limits let it go down the cost's slope
  std::vector<double> curvatures_;  ///< of the cost along each place
  std::vector<double> target_;
  std::vector<double> pull_;  ///< the weight of each squared distance from `target_`

  std::vector<double> limits_;                ///< of the bounds' rows
  std::vector<std::size_t> resting_;          ///< the state of each equation of stationarity
  std::vector<Source> sources_;               ///< of the constraints' rows
  std::vector<const double*> slope_sources_;  ///< of their entries
};

}  // namespace dempc::solver
