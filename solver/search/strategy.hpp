#pragma once

#include "model/plan.hpp"
#include "model/random.hpp"
#include "solver/backend/local_solver.hpp"
#include "solver/problem/measure_scales.hpp"
#include "solver/search/multi_start.hpp"
#include "solver/search/search_cache.hpp"
#include "solver/search/stationary_samples.hpp"
#include "solver/search/wide_searches.hpp"

namespace dempc::solver {

/// Decides which starts a search gets, from what the earlier searches of the same agent have shown.
class Strategy {
 public:
  /// `starts` is the setting. All else must outlive the strategy, and `scaling` be up to date at each search.
  Strategy(const CompiledModel& model, LocalSolver& solver, Scaling& scaling, int starts)
      : model_(&model),
        solver_(&solver),
        scaling_(&scaling),
        starts_(starts),
        path_(goals_of(model.source->terminal).back()) {}

  Answer search(Goal goal, const ExactModel& exact, const model::Plan& present, model::Random& random);

  /// See Planner::follow.
  void follow(const CompiledModel& model) {
    model_ = &model;
    far_scaling_.follow(model);
    stationary_ = SearchCache(Goal::stationary);
    path_ = SearchCache(goals_of(model.source->terminal).back());
  }

  /// Of the last search for the goal.
  [[nodiscard]] const SearchCache& cache(Goal goal) const {
    return goal == Goal::stationary ? stationary_ : path_;
  }

  /// See Planner::is_converged.
  [[nodiscard]] bool is_converged() const { return !point_unconverged_ && !path_unconverged_; }

 private:
  struct Sampling {
    StationarySamples samples;
    double drawn_at = 0;  ///< s
  };

  [[nodiscard]] bool is_stuck(Goal goal, const MultiStart& search) const;
  void update_samples(Sampling& sampling, Scales& scales, Goal goal, const ExactModel& exact,
                      const model::Plan& present, model::Random& random) const;
  void search_within_bounds(Goal goal, const ExactModel& exact, const model::Plan& present,
                            MultiStart& search, model::Random& random);
  void search_widely_if_due(Goal goal, const ExactModel& exact, MultiStart& search, model::Random& random);
  void remember(Goal goal, const ExactModel& exact, const model::Plan& present, const MultiStart& search,
                bool tie);

  const CompiledModel* model_;
  LocalSolver* solver_;
  Scaling* scaling_;
  int starts_;
  Sampling near_;  ///< at the scales of the solves
  Sampling far_;   ///< over all that the bounds allow, where that is much more
  Scaling far_scaling_;
  SearchCache stationary_{Goal::stationary};
  SearchCache path_;  ///< of the trajectory, or of the free plan
  WideSearches wide_for_point_;
  WideSearches wide_for_path_;
  bool reach_binds_ = false;
  bool point_unconverged_ = false;
  bool path_unconverged_ = false;
  bool failed_ = false;  ///< perhaps on a NaN, which then is among the samples too
};

}  // namespace dempc::solver
