#include "solver/planner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/backend/local_solver.hpp"
#include "solver/problem/compiled_model.hpp"
#include "solver/problem/exact_model.hpp"
#include "solver/problem/scales.hpp"
#include "solver/search/multi_start.hpp"
#include "solver/search/repair.hpp"
#include "solver/search/search_cache.hpp"
#include "solver/search/stationary_samples.hpp"

namespace dempc::solver {
namespace {

/// The longest waits, in steps, before an agent whose situation stands still tries new starts.
constexpr std::size_t patience_after_failure = 1;
constexpr std::size_t patience_when_blocked = 4;
constexpr std::size_t patience_among_basins = 1024;

Answer without_plan(Outcome outcome) {
  return {.outcome = outcome, .plan = std::nullopt};
}

}  // namespace

double cost_tolerance(double cost) {
  return (1e-6 * std::abs(cost)) + 1e-12;
}

class Planner::Implementation {
 public:
  Implementation(const std::shared_ptr<const model::LocalModel>& model, const model::SolverSettings& settings,
                 Interrupt interrupted)
      : model_(compile(model)), starts_(settings.starts), solver_(settings, std::move(interrupted)) {}

  [[nodiscard]] ExactModel exact(const model::Situation& situation) const { return {*model_, situation}; }
  Effort take_effort() { return solver_.take_effort(); }

  [[nodiscard]] SearchCache::Recall recall(Goal goal, const ExactModel& exact,
                                           const model::Plan& present) const {
    const SearchCache& cache = goal == Goal::stationary ? stationary_ : trajectory_;
    const SearchCache::Recall found = cache.recall(exact, present, scales_.variables);
    return found != SearchCache::Recall::nothing && exact.violation(present) <= feasibility_tolerance
               ? found
               : SearchCache::Recall::nothing;
  }

  Answer improve(Goal goal, const ExactModel& exact, const model::Plan& present, model::Random& random) {
    const SearchCache::Recall found = recall(goal, exact, present);
    if (found == SearchCache::Recall::settled) {
      return without_plan(Outcome::unchanged);
    }
    if (found == SearchCache::Recall::rejected) {
      if (auto plan = last_answer(goal, exact, present)) {
        return {.outcome = Outcome::solved, .plan = std::move(plan)};
      }
    }
    if (!has_state(present)) {
      return without_plan(Outcome::failed);
    }
    if (std::ranges::all_of(present.values(), [](double value) { return std::isfinite(value); })) {
      return search(goal, exact, present, random);
    }
    model::Plan clean = cleaned(exact, present);
    Answer answer = search(goal, exact, clean, random);
    if (answer.outcome == Outcome::no_better) {
      return {.outcome = Outcome::solved, .plan = std::move(clean)};
    }
    return answer;
  }

  Answer nearest(Goal goal, const ExactModel& exact, const model::Plan& present, const model::Plan& target) {
    if (!has_state(present)) {
      return without_plan(Outcome::failed);
    }
    SolveRequest request = solver_.request(goal, present, scales(exact, present));
    request.target = &target;
    model::Plan plan;
    const Attempt attempt = solver_.solve(exact, request, false, plan);
    if (attempt.feasible()) {
      return {.outcome = Outcome::solved, .plan = std::move(plan)};
    }
    return without_plan(attempt.result.status == Status::interrupted ? Outcome::interrupted
                                                                     : Outcome::failed);
  }

  Answer repair(const ExactModel& exact, const model::Plan& broken, model::Random& random, bool first) {
    if (!has_state(broken)) {
      return without_plan(Outcome::failed);
    }
    model::Plan clean = cleaned(exact, broken);
    if (exact.violation(clean) <= 1e-2 * feasibility_tolerance) {
      return {.outcome = Outcome::solved, .plan = std::move(clean)};
    }
    return (first ? find_first_plan : repair_plan)(exact, solver_, scales(exact, clean), clean, random);
  }

 private:
  [[nodiscard]] bool has_state(const model::Plan& plan) const {
    for (std::size_t state = 0; state < model_->states; ++state) {
      if (!std::isfinite(plan(state, 0))) {
        return false;
      }
    }
    return true;
  }

  /// Measured again once the state has left the range over which they were.
  const Scales& scales(const ExactModel& exact, const model::Plan& present) {
    bool stale = scaled_at_.empty();
    for (std::size_t state = 0; state < model_->states && !stale; ++state) {
      const double now = present(state, 0);
      const double moved = std::abs(now - scaled_at_[state]) / scales_.variables[state];
      // A wild measurement has made the range wide, and the return from it may be a small part of that.
      stale = moved > 0.5 || (moved > 1e-2 && std::abs(scaled_at_[state]) > 100 * std::abs(now));
    }
    if (stale) {
      scales_.variables = variable_scales(exact, present);
      scaled_at_.resize(model_->states);
      for (std::size_t state = 0; state < model_->states; ++state) {
        scaled_at_[state] = present(state, 0);
      }
    }
    return scales_;
  }

  [[nodiscard]] std::optional<model::Plan> last_answer(Goal goal, const ExactModel& exact,
                                                       const model::Plan& present) const {
    model::Plan plan = (goal == Goal::stationary ? stationary_ : trajectory_).best();
    for (std::size_t variable = 0; variable < model_->variables; ++variable) {
      if (variable < model_->states) {
        plan(variable, 0) = present(variable, 0);
      }
      if (goal == Goal::trajectory) {
        plan(variable, model_->horizon) = present.stationary_point(variable);
      }
    }
    const Stages stages = costed_stages(goal, model_->horizon);
    const double cost = exact.cost(present, stages);
    if (exact.cost(plan, stages) < cost - cost_tolerance(cost) &&
        exact.violation(plan) <= feasibility_tolerance) {
      return plan;
    }
    return std::nullopt;
  }

  void update_samples(Goal goal, const ExactModel& exact, const model::Plan& present, model::Random& random) {
    scales(exact, present);
    const bool outdated = !samples_.complete() && exact.time() != sampled_at_;
    if (!samples_.suits(scales_) || failed_ ||
        (goal == Goal::stationary && (outdated || stationary_.expired(exact)))) {
      samples_.draw(exact, present, random, scales_);
      sampled_at_ = exact.time();
    }
    if (goal == Goal::stationary) {
      samples_.rate(exact);
      scales_.cost = samples_.spread();
    }
  }

  Answer search(Goal goal, const ExactModel& exact, const model::Plan& present, model::Random& random) {
    update_samples(goal, exact, present, random);
    MultiStart search(exact, solver_, scales_, goal, present, starts_);
    if (goal == Goal::stationary) {
      search.explore(samples_, reach_binds_);
    } else {
      search.refine();
    }
    search.wander(random);
    search.hasten();

    const Outcome outcome = search.outcome();
    if (outcome != Outcome::interrupted) {
      remember(goal, exact, present, search);
    }
    return outcome == Outcome::solved ? Answer{.outcome = outcome, .plan = search.best()}
                                      : without_plan(outcome);
  }

  void remember(Goal goal, const ExactModel& exact, const model::Plan& present, const MultiStart& search) {
    Dependence dependence{.on_couplings = search.constrained()};
    failed_ = search.outcome() == Outcome::failed;
    if (failed_) {
      dependence.patience = patience_after_failure;
    } else if (goal == Goal::stationary) {
      reach_binds_ = search.reach_binds();
      dependence.on_state = reach_binds_ || !samples_.complete();
      if (search.blocked()) {
        dependence.patience = patience_when_blocked;
      } else if (samples_.several_basins() && search.non_convex() &&
                 (!samples_.complete() || model_->variables > model_->states + 1)) {
        dependence.patience = patience_among_basins;
      }
    }
    (goal == Goal::stationary ? stationary_ : trajectory_).keep(exact, present, search.best(), dependence);
  }

  std::shared_ptr<const CompiledModel> model_;
  int starts_;
  LocalSolver solver_;
  Scales scales_;
  std::vector<double> scaled_at_;
  StationarySamples samples_;
  double sampled_at_ = 0;  ///< s
  SearchCache stationary_{Goal::stationary};
  SearchCache trajectory_{Goal::trajectory};
  bool reach_binds_ = false;
  bool failed_ = false;  ///< perhaps on a NaN, which then is among the samples too
};

Planner::Planner(const std::shared_ptr<const model::LocalModel>& model, const model::SolverSettings& settings,
                 std::function<bool()> interrupted)
    : implementation_(std::make_unique<Implementation>(model, settings, std::move(interrupted))) {}
Planner::Planner(Planner&&) noexcept = default;
Planner& Planner::operator=(Planner&&) noexcept = default;
Planner::~Planner() = default;

Answer Planner::improve(Goal goal, const model::Situation& situation, const model::Plan& present,
                        model::Random random) {
  return implementation_->improve(goal, implementation_->exact(situation), present, random);
}

bool Planner::settled(Goal goal, const model::Situation& situation, const model::Plan& present) const {
  return implementation_->recall(goal, implementation_->exact(situation), present) ==
         SearchCache::Recall::settled;
}

Answer Planner::nearest(Goal goal, const model::Situation& situation, const model::Plan& present,
                        const model::Plan& target) {
  return implementation_->nearest(goal, implementation_->exact(situation), present, target);
}

Answer Planner::repair(const model::Situation& situation, const model::Plan& broken, model::Random random) {
  return implementation_->repair(implementation_->exact(situation), broken, random, false);
}

Answer Planner::first_plan(const model::Situation& situation, std::span<const double> state,
                           model::Random random) {
  const ExactModel exact = implementation_->exact(situation);
  model::Plan resting(exact.model().variables, exact.model().horizon);
  for (std::size_t index = 0; index < state.size(); ++index) {
    std::fill_n(&resting(index, 0), exact.model().stages(), state[index]);
  }
  return implementation_->repair(exact, resting, random, true);
}

double Planner::violation(const model::Situation& situation, const model::Plan& plan) const {
  return implementation_->exact(situation).violation(plan);
}

Effort Planner::take_effort() {
  return implementation_->take_effort();
}

}  // namespace dempc::solver
