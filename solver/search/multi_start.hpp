#pragma once

#include <optional>

#include "model/plan.hpp"
#include "model/random.hpp"
#include "solver/backend/local_solver.hpp"
#include "solver/planner.hpp"
#include "solver/problem/exact_model.hpp"
#include "solver/search/stationary_samples.hpp"

namespace dempc::solver {

/// One multi-start search for a plan that beats the present one.
class MultiStart {
 public:
  /// `starts` is the number of solves; 0 leaves it to the search.
  MultiStart(const ExactModel& exact, LocalSolver& solver, const Scales& scales, Goal goal,
             const model::Plan& present, int starts);

  /// For a stationary point. `samples` must have been rated. With `reach_binds`, they were out of reach the
  /// last time.
  void explore(StationarySamples& samples, bool reach_binds);
  void refine();
  /// Heads for the minima among `samples` that are cheaper than where the best plan goes. `scales` are
  /// theirs.
  void try_basins(StationarySamples& samples, const Scales& scales);
  /// Tries random ways, which lead round obstacles on either side, if the solves so far call for it.
  void try_random_starts(model::Random& random);
  /// Tries many more starts, and goes on while they pay. True if they did.
  bool search_widely(StationarySamples& samples, model::Random& random);
  /// If the stationary point has moved, takes a path that gets there early. That is a better start for the
  /// trajectory, and tells the peers sooner where the agent will be.
  void reach_end_early();
  /// Lets the trajectory choose among stationary points that cost the same.
  void break_tie();

  [[nodiscard]] Outcome outcome() const;
  /// The present plan itself if nothing beat it.
  [[nodiscard]] const model::Plan& best() const { return best_ ? *best_ : *present_; }
  /// The cost of a sample where the best plan gets to.
  [[nodiscard]] double cost_reached() const;
  /// By how much the best plan beats the present one.
  [[nodiscard]] double gain() const { return best_ ? present_cost_ - best_cost_ : 0; }

  /// Whether the best plan is feasible, and yet no solve has shown it to be optimal.
  [[nodiscard]] bool is_unconverged() const { return (best_ || present_feasible_) && !is_optimal_; }
  [[nodiscard]] bool non_convex() const { return non_convex_; }
  /// Whether anything before stage H held a solve back.
  [[nodiscard]] bool reach_binds() const { return reach_binds_; }
  /// Whether a constraint held any solve back, and whether one holds the best plan.
  [[nodiscard]] bool constrained() const { return constrained_; }
  [[nodiscard]] bool blocked() const { return blocked_; }

 private:
  [[nodiscard]] bool may_solve() const;
  [[nodiscard]] double tolerance(double cost, Goal goal) const;
  /// The cost below which a plan beats the best.
  [[nodiscard]] double to_beat() const;
  [[nodiscard]] bool ends_elsewhere(const model::Plan& plan) const;
  [[nodiscard]] SolveRequest request_from(const model::Plan& start, bool feasible_start) const;
  /// The exact cost of the result, which is then in `result_`, if that is feasible.
  std::optional<double> solve_from(const model::Plan& start);
  void solve_from_rollout(const Rollouts& rollouts, std::size_t index, model::Random& random);
  bool make_worth_the_trip();
  bool solve_for_trip(Goal goal);

  const ExactModel* exact_;
  LocalSolver* solver_;
  const Scales* scales_;
  Goal goal_;
  const model::Plan* present_;
  int starts_;

  bool present_feasible_;
  double present_cost_;
  double best_cost_;  ///< infinite while there is no feasible plan
  std::optional<model::Plan> best_;
  model::Plan start_;
  model::Plan result_;

  int solves_ = 0;
  bool succeeded_ = false;
  bool is_optimal_ = false;
  bool interrupted_ = false;
  bool non_convex_ = false;
  bool reach_binds_ = false;
  bool constrained_ = false;
  bool blocked_ = false;
};

}  // namespace dempc::solver
