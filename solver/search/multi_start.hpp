#pragma once

#include <cstddef>
#include <optional>

#include "model/plan.hpp"
#include "model/random.hpp"
#include "solver/backend/local_solver.hpp"
#include "solver/planner.hpp"
#include "solver/problem/exact_model.hpp"
#include "solver/search/search_cache.hpp"
#include "solver/search/stationary_samples.hpp"

namespace dempc::solver {

/// One multi-start search for a plan that beats the present one.
class MultiStart {
 public:
  /// `starts` is the number of solves; 0 leaves it to the search.
  MultiStart(const ExactModel& exact, LocalSolver& solver, const Scales& scales, Goal goal,
             const model::Plan& present, int starts);

  /// `samples` must have been rated. With `reach_binds`, its points were out of reach the last time.
  void explore(StationarySamples& samples, bool reach_binds);
  void refine();
  /// Tries random ways, which lead round obstacles on either side, if the solves so far call for it.
  void wander(model::Random& random);
  /// If the stationary point has moved, takes a path that gets there early. That is a better start for the
  /// trajectory, and tells the peers sooner where the agent will be.
  void hasten();

  [[nodiscard]] Outcome outcome() const;
  /// The present plan itself if nothing beat it.
  [[nodiscard]] const model::Plan& best() const { return best_ ? *best_ : *present_; }
  [[nodiscard]] bool non_convex() const { return non_convex_; }
  /// Whether anything before stage H held a solve back.
  [[nodiscard]] bool reach_binds() const { return reach_binds_; }
  /// Whether a constraint held any solve back, and whether one holds the best plan.
  [[nodiscard]] bool constrained() const { return constrained_; }
  [[nodiscard]] bool blocked() const { return blocked_; }

 private:
  [[nodiscard]] bool may_solve() const;
  /// The exact cost of the result, which is then in `result_`, if that is feasible.
  std::optional<double> solve_from(const model::Plan& start);

  const ExactModel* exact_;
  LocalSolver* solver_;
  const Scales* scales_;
  Goal goal_;
  const model::Plan* present_;
  int starts_;

  bool present_feasible_;
  double present_cost_;
  double to_beat_;
  std::optional<model::Plan> best_;
  model::Plan start_;
  model::Plan result_;

  int solves_ = 0;
  bool succeeded_ = false;
  bool interrupted_ = false;
  bool non_convex_ = false;
  bool reach_binds_ = false;
  bool constrained_ = false;
  bool blocked_ = false;
};

}  // namespace dempc::solver
