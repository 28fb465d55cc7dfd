#pragma once

#include <compare>
#include <span>
#include <vector>

#include "solver/problem/exact_model.hpp"

/// Plans whose inputs take only listed values. docs/on-off.md describes the search.
namespace dempc::solver::discrete {

/// What a search minimises.
struct SearchObjective {
  Goal goal = Goal::free;               ///< with `stationary`, the path counts too, at 1 / payback_samples
  const model::Plan* end = nullptr;     ///< with `trajectory`: the plan whose stage H stays
  const model::Plan* target = nullptr;  ///< if there, the distance from it takes the place of the cost
  const Scales* scales = nullptr;       ///< needed for a target, and for inputs without `values`
  // What the agent's sums should keep to, and what each unit of them costs: by total and stage, or empty.
  std::span<const double> upper = {};
  std::span<const double> lower = {};
  std::span<const double> prices = {};
};

/// A change of cost below this part of the cost counts as none. No tuning of it is on record.
inline constexpr double negligible_gain = 1e-7;

/// Less is better, and each part counts before the next.
struct Rating {
  double violation = 0;  ///< of the agent's limits
  double excess = 0;     ///< over the objective's
  double cost = 0;

  auto operator<=>(const Rating&) const = default;
  /// By more than round-off.
  [[nodiscard]] bool beats(const Rating& other) const;
};

/// Rates many plans at once by the exact model, one stage after another.
class PlanEvaluator {
 public:
  /// It borrows the model.
  PlanEvaluator(const ExactModel& exact, const SearchObjective& objective)
      : exact_(&exact), objective_(objective) {}

  [[nodiscard]] const ExactModel& exact() const { return *exact_; }
  [[nodiscard]] const SearchObjective& objective() const { return objective_; }

  /// Adds one stage to each rating. `points` are as for ExactModel::evaluate_points. Returns their next
  /// states, likewise, which are valid until the next call.
  std::span<const double> rate_stage(std::size_t stage, std::span<const double> points,
                                     std::span<Rating> ratings);
  /// Gives each plan the states that its inputs lead to, and rates it.
  std::vector<Rating> simulate(std::span<model::Plan> plans);
  /// Of a plan as it is. The violation is that of ExactModel, or 0 within the tolerance.
  Rating rate(const model::Plan& plan);

 private:
  void add_cost(std::size_t stage, std::span<const double> points, std::span<Rating> ratings);
  void add_bounds(std::size_t stage, std::span<const double> points, std::span<Rating> ratings) const;
  void add_constraints(std::size_t stage, std::span<const double> points, std::span<Rating> ratings);
  void add_sums(std::size_t stage, std::span<const double> points, std::span<Rating> ratings);
  void add_rest(std::span<const double> points, std::span<Rating> ratings) const;
  const double* evaluate(const model::Tape& tape, std::size_t stage, std::span<const double> points,
                         std::vector<double>& out) const;

  const ExactModel* exact_;
  SearchObjective objective_;
  std::vector<double> points_;
  std::vector<double> values_;
  std::vector<double> next_;
};

}  // namespace dempc::solver::discrete
