#include "solver/planner.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "solver/backend/local_solver.hpp"
#include "solver/problem/compiled_model.hpp"
#include "solver/problem/exact_model.hpp"
#include "solver/problem/measure_scales.hpp"
#include "solver/search/flatness.hpp"
#include "solver/search/multi_start.hpp"
#include "solver/search/repair.hpp"
#include "solver/search/search_cache.hpp"
#include "solver/search/stationary_samples.hpp"
#include "solver/search/wide_searches.hpp"

namespace dempc::solver {
namespace {

/// The longest waits, in steps, before an agent whose situation stands still tries new starts.
constexpr std::size_t patience_after_failure = 1;
constexpr std::size_t patience_when_blocked = 4;
constexpr std::size_t patience_among_basins = 1024;

/// How often a failure is tried again with wider scales.
constexpr int most_widenings = 3;

Answer without_plan(Outcome outcome) {
  return {.outcome = outcome, .plan = std::nullopt};
}

}  // namespace

std::span<const Goal> goals_of(model::Terminal terminal) {
  static constexpr std::array goals{Goal::stationary, Goal::trajectory, Goal::free};
  return terminal == model::Terminal::rest ? std::span<const Goal>(goals).first(2)
                                           : std::span<const Goal>(goals).last(1);
}

class Planner::Implementation {
 public:
  Implementation(const std::shared_ptr<const model::LocalModel>& model, const model::SolverSettings& settings,
                 Interrupt interrupted)
      : model_(compile(model)),
        starts_(settings.starts),
        solver_(settings, std::move(interrupted)),
        path_(goals_of(model->terminal).back()) {}

  [[nodiscard]] ExactModel exact(const model::Situation& situation) const {
    return {*model_, situation, &scaling_.scales()};
  }
  Effort take_effort() { return solver_.take_effort(); }

  [[nodiscard]] double cost_at_hand() const { return solver_.cost_at_hand(); }
  const Scales& scales(const ExactModel& exact, const model::Plan& present) {
    return scaling_.update(exact, present);
  }

  [[nodiscard]] double tolerance(Goal goal, double cost) const {
    return solver_.tolerance(cost, stages_of(span_of(goal), model_->horizon).count);
  }

  [[nodiscard]] SearchCache::Recall recall(Goal goal, const ExactModel& exact,
                                           const model::Plan& present) const {
    const SearchCache& cache = goal == Goal::stationary ? stationary_ : path_;
    const SearchCache::Recall found = cache.recall(exact, present, scaling_.scales().variables);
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
      scales(exact, present);
      return with_wider_scales(exact, present, [&] { return search(goal, exact, present, random); });
    }
    model::Plan clean = cleaned(exact, present);
    scales(exact, clean);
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
    SolveRequest request = solver_.request(
        goal, present, scaling_.scales().variables.empty() ? scales(exact, present) : scaling_.scales());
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
    const Scales& sizes = scales(exact, clean);
    if (exact.violation(clean) <= 1e-2 * feasibility_tolerance) {
      return {.outcome = Outcome::solved, .plan = std::move(clean)};
    }
    const auto attempt = [&] {
      return (first ? find_first_plan : repair_plan)(exact, solver_, sizes, clean, random);
    };
    return with_wider_scales(exact, clean, attempt);
  }

 private:
  /// The scales follow the moves that were of use so far, and a constraint can call for far larger ones.
  template <class Attempt>
  Answer with_wider_scales(const ExactModel& exact, const model::Plan& present, Attempt attempt) {
    const auto failed = [](const Answer& answer) {
      return answer.outcome == Outcome::failed || answer.outcome == Outcome::violating;
    };
    Answer answer = attempt();
    if (!failed(answer)) {
      return answer;
    }
    const Scaling usual = scaling_;
    for (int round = 0; round < most_widenings && scaling_.widen(exact, present); ++round) {
      if (Answer wider = attempt(); !failed(wider)) {
        return wider;
      }
    }
    scaling_ = usual;
    return answer;
  }

  [[nodiscard]] bool has_state(const model::Plan& plan) const {
    for (std::size_t state = 0; state < model_->states; ++state) {
      if (!std::isfinite(plan(state, 0))) {
        return false;
      }
    }
    return true;
  }

  [[nodiscard]] std::optional<model::Plan> last_answer(Goal goal, const ExactModel& exact,
                                                       const model::Plan& present) const {
    const SearchCache& cache = goal == Goal::stationary ? stationary_ : path_;
    model::Plan plan = cache.best();
    for (std::size_t variable = 0; variable < model_->variables; ++variable) {
      if (variable < model_->states) {
        plan(variable, 0) = present(variable, 0);
      }
      if (!cache.end_may_differ()) {
        plan(variable, model_->horizon) = present.stationary_point(variable);
      }
    }
    const double cost = exact.cost(present, goal);
    if (exact.cost(plan, goal) < cost - tolerance(goal, cost) &&
        exact.violation(plan) <= feasibility_tolerance) {
      return plan;
    }
    return std::nullopt;
  }

  /// Whether the form of the problem leaves room for several basins.
  [[nodiscard]] bool may_have_basins() const {
    return !model_->linear() || !model_->path_cost.function.quadratic ||
           !model_->end_cost.function.quadratic || !model_->path_cost.hinges.function.hessian.empty();
  }

  void update_samples(Goal goal, const ExactModel& exact, const model::Plan& present, model::Random& random) {
    Scales& scales = scaling_.current();
    const bool rates = goal == Goal::stationary || (goal == Goal::free && may_have_basins());
    const bool outdated = !samples_.complete() && exact.time() != sampled_at_;
    if (!samples_.suits(scales) || failed_ || (rates && (outdated || stationary_.expired(exact)))) {
      samples_.draw(exact, present, random, scales);
      sampled_at_ = exact.time();
    }
    if (rates) {
      samples_.rate(exact);
    }
    if (goal == Goal::stationary) {
      scales.cost = samples_.spread();
    }
  }

  /// Whether the samples show a far lower cost than the search has reached, and it has stopped closing in.
  [[nodiscard]] bool is_stuck(Goal goal, const MultiStart& search) const {
    return goal != Goal::trajectory && !model_->linear() && samples_.shows_far_below(search.cost_reached()) &&
           (goal == Goal::free || search.gain() < 1e-2 * samples_.spread());
  }

  void search_widely_if_due(Goal goal, const ExactModel& exact, MultiStart& search, model::Random& random) {
    // With linear dynamics the samples find the basins, and among peers these shift in every iteration.
    const bool alone = model_->source->parties.size() == 1;
    const bool worth_it =
        !model_->linear() || (alone && (may_have_basins() || search.non_convex() || search.blocked()));
    const double step = exact.time() / model_->source->sample_time;
    WideSearches& schedule = goal == Goal::stationary ? wide_for_point_ : wide_for_path_;
    if (starts_ > 0 || !worth_it || !schedule.due(step, is_stuck(goal, search))) {
      return;
    }
    schedule.begin(step);
    if (search.search_widely(samples_, random)) {
      schedule.paid();
      if (goal == Goal::stationary) {
        wide_for_path_.start_afresh();
      }
    }
  }

  Answer search(Goal goal, const ExactModel& exact, const model::Plan& present, model::Random& random) {
    update_samples(goal, exact, present, random);
    MultiStart search(exact, solver_, scaling_.scales(), goal, present, starts_);
    if (goal == Goal::stationary) {
      search.explore(samples_, reach_binds_);
    } else {
      search.refine();
    }
    if (goal == Goal::free && may_have_basins() && samples_.several_basins()) {
      search.head_for(samples_);
    }
    search.wander(random);
    search_widely_if_due(goal, exact, search, random);
    search.hasten();
    const bool tie = goal == Goal::trajectory && end_may_be_flat(exact, scaling_.scales(), present);
    if (tie) {
      search.break_tie();
    }
    const Outcome outcome = search.outcome();
    if (outcome != Outcome::interrupted) {
      remember(goal, exact, present, search, tie);
    }
    return outcome == Outcome::solved ? Answer{.outcome = outcome, .plan = search.best()}
                                      : without_plan(outcome);
  }

  void remember(Goal goal, const ExactModel& exact, const model::Plan& present, const MultiStart& search,
                bool tie) {
    Dependence dependence{.on_couplings = search.constrained() || tie, .on_end = tie};
    failed_ = search.outcome() == Outcome::failed;
    if (goal == Goal::stationary && !failed_) {
      reach_binds_ = search.reach_binds();
      dependence.on_state = reach_binds_ || !samples_.complete();
    }
    if (failed_) {
      dependence.patience = patience_after_failure;
    } else if (goal != Goal::trajectory && search.blocked()) {
      dependence.patience = patience_when_blocked;
    } else if (is_stuck(goal, search)) {
      dependence.patience = WideSearches::longest_wait;
    } else if (goal == Goal::stationary && samples_.several_basins() && search.non_convex() &&
               (!samples_.complete() || model_->variables > model_->states + 1)) {
      dependence.patience = patience_among_basins;
    }
    (goal == Goal::stationary ? stationary_ : path_).keep(exact, present, search.best(), dependence);
  }

  std::shared_ptr<const CompiledModel> model_;
  int starts_;
  LocalSolver solver_;
  Scaling scaling_;
  StationarySamples samples_;
  double sampled_at_ = 0;  ///< s
  SearchCache stationary_{Goal::stationary};
  SearchCache path_;  ///< of the trajectory, or of the free plan
  WideSearches wide_for_point_;
  WideSearches wide_for_path_;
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

Violation Planner::worst_violation(const model::Situation& situation, const model::Plan& plan) const {
  return implementation_->exact(situation).worst_violation(plan);
}

void Planner::extend(const model::Situation& situation, model::Plan& plan) const {
  if (const ExactModel exact = implementation_->exact(situation); !exact.model().rests()) {
    continue_held_stages(exact, plan);
  }
}

double Planner::tolerance(Goal goal, const model::Situation& situation, const model::Plan& plan) const {
  const double cost = implementation_->exact(situation).cost(plan, goal);
  return std::isfinite(cost) ? implementation_->tolerance(goal, cost) : 0;
}

double Planner::cost_at_hand() const {
  return implementation_->cost_at_hand();
}

std::span<const double> Planner::scales(const model::Situation& situation, const model::Plan& present) {
  return implementation_->scales(implementation_->exact(situation), present).variables;
}

Effort Planner::take_effort() {
  return implementation_->take_effort();
}

}  // namespace dempc::solver
