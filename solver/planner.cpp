#include "solver/planner.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "solver/backend/local_solver.hpp"
#include "solver/discrete/value_planner.hpp"
#include "solver/discrete/variations.hpp"
#include "solver/problem/compiled_model.hpp"
#include "solver/problem/exact_model.hpp"
#include "solver/problem/measure_scales.hpp"
#include "solver/search/repair.hpp"
#include "solver/search/strategy.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

/// How often a failure is tried again with wider scales. No tuning of it is on record.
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
        solver_(settings, std::move(interrupted)),
        strategy_(*model_, solver_, scaling_, settings.starts),
        by_values_(solver_, scaling_) {}

  void follow(const std::shared_ptr<const model::LocalModel>& model) {
    constexpr std::size_t most_kept = 5;  // a bound on memory, which changes no answer
    if (model == model_->source) {
      return;
    }
    earlier_.insert(earlier_.begin(), model_);
    model_ = compile(model);
    std::erase(earlier_, model_);
    earlier_.resize(std::min(earlier_.size(), most_kept));
    scaling_.follow(*model_);
    strategy_.follow(*model_);
    by_values_ = {solver_, scaling_};
  }

  [[nodiscard]] bool has_values() const { return !model_->source->values.empty(); }

  [[nodiscard]] bool settled(Goal goal, const model::Situation& situation, const model::Plan& present) const {
    return has_values() ? by_values_.settled(goal, situation, present)
                        : recall(goal, exact(situation), present) == SearchCache::Recall::settled;
  }

  [[nodiscard]] ExactModel exact(const model::Situation& situation) const {
    return {*model_, situation, &scaling_.scales()};
  }
  Effort take_effort() { return solver_.take_effort(); }

  [[nodiscard]] double cost_at_hand() const { return solver_.cost_at_hand(); }
  const Scales& scales(const ExactModel& exact, const model::Plan& present) {
    const bool is_first = scaling_.scales().variables.empty();
    scaling_.update(exact, present);
    if (is_first && !has_values()) {
      scaling_.adopt(exact, present, solver_.first_scales(exact, present, scaling_.scales()));
    }
    return scaling_.scales();
  }
  const Scales& last_scales(const ExactModel& exact, const model::Plan& present) {
    return scaling_.scales().variables.empty() ? scales(exact, present) : scaling_.scales();
  }

  void adopt_scales(const ExactModel& exact, const model::Plan& plan, const Scales& fitted) {
    scaling_.adopt(exact, plan, fitted);
  }
  [[nodiscard]] bool is_converged() const { return strategy_.is_converged(); }

  [[nodiscard]] double tolerance(Goal goal, double cost) const {
    return solver_.tolerance(cost, stages_of(span_of(goal), model_->horizon).count);
  }

  [[nodiscard]] SearchCache::Recall recall(Goal goal, const ExactModel& exact,
                                           const model::Plan& present) const {
    const SearchCache& cache = strategy_.cache(goal);
    const SearchCache::Recall found = cache.recall(exact, present, scaling_.scales().variables);
    return found != SearchCache::Recall::nothing && exact.violation(present) <= feasibility_tolerance
               ? found
               : SearchCache::Recall::nothing;
  }

  Answer improve(Goal goal, const model::Situation& situation, const model::Plan& present,
                 model::Random& random) {
    ExactModel exact = this->exact(situation);
    if (has_values() && has_state(present)) {
      return by_values_.improve(goal, exact, situation, cleaned(exact, present), random);
    }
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
    if (present.is_finite()) {
      scales(exact, present);
      return search(goal, exact, present, random);
    }
    model::Plan clean = cleaned(exact, present);
    scales(exact, clean);
    Answer answer = strategy_.search(goal, exact, clean, random);
    if (answer.outcome == Outcome::no_better) {
      return {.outcome = Outcome::solved, .plan = std::move(clean)};
    }
    return answer;
  }

  Answer nearest(Goal goal, ExactModel exact, const model::Plan& present, const model::Plan& target,
                 const Closeness& closeness) {
    if (!has_state(present)) {
      return without_plan(Outcome::failed);
    }
    if (has_values()) {
      return by_values_.nearest(goal, exact, present, target);
    }
    SolveRequest request = solver_.request(
        goal, present, closeness.scales != nullptr ? *closeness.scales : last_scales(exact, present));
    request.target = &target;
    request.closeness = closeness;
    request.speculative = closeness.speculative;
    if (closeness.margin > 0) {
      // An elastic row is exceeded by this over usual_penalty_weight, which is well within the tolerance.
      constexpr double margin_barrier = 1e-6;
      request.least_barrier = margin_barrier;
      request.closeness.unit = closeness.margin / std::sqrt(margin_barrier);
    }
    model::Plan plan;
    const Attempt attempt = solver_.solve(exact, request, false, plan);
    // A plan that only the tolerance lets pass would leave later solves no room.
    const bool is_marginal = closeness.speculative && attempt.result.status == Status::infeasible;
    if (attempt.feasible() && !is_marginal) {
      return {.outcome = Outcome::solved, .plan = std::move(plan)};
    }
    return without_plan(attempt.result.status == Status::interrupted ? Outcome::interrupted
                                                                     : Outcome::failed);
  }

  Answer repair(ExactModel exact, const model::Plan& broken, model::Random& random, bool first) {
    if (!has_state(broken)) {
      return without_plan(Outcome::failed);
    }
    model::Plan clean = cleaned(exact, broken);
    if (has_values()) {
      return by_values_.repair(exact, clean, random);
    }
    const Scales& sizes = scales(exact, clean);
    if (exact.violation(clean) <= well_within * feasibility_tolerance) {
      return {.outcome = Outcome::solved, .plan = std::move(clean)};
    }
    const auto attempt = [&] {
      return (first ? find_first_plan : repair_plan)(exact, solver_, sizes, clean, random);
    };
    return with_wider_scales(exact, clean, attempt);
  }

 private:
  /// If a solve has had to fit other scales, the search has looked for basins and judged limits by the wrong
  /// ones, and is repeated.
  Answer search(Goal goal, const ExactModel& exact, const model::Plan& present, model::Random& random) {
    Answer answer =
        with_wider_scales(exact, present, [&] { return strategy_.search(goal, exact, present, random); });
    const model::Plan& best = answer.plan ? *answer.plan : present;
    const std::optional<Scales> fitted = solver_.take_fitted_scales();
    const bool has_new_scales = fitted && scaling_.adopt(exact, best, *fitted);
    if (!has_new_scales || answer.outcome == Outcome::interrupted ||
        (!model_->may_have_basins() && exact.violation(best) <= feasibility_tolerance)) {
      return answer;
    }
    Answer second = strategy_.search(goal, exact, best, random);
    return second.plan || second.outcome == Outcome::interrupted ? second : answer;
  }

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
    const SearchCache& cache = strategy_.cache(goal);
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

  std::shared_ptr<const CompiledModel> model_;
  std::vector<std::shared_ptr<const CompiledModel>> earlier_;  ///< so that they need not be compiled again
  LocalSolver solver_;
  Scaling scaling_;
  Strategy strategy_;
  discrete::ValuePlanner by_values_;
};

Planner::Planner(const std::shared_ptr<const model::LocalModel>& model, const model::SolverSettings& settings,
                 std::function<bool()> interrupted)
    : implementation_(std::make_unique<Implementation>(model, settings, std::move(interrupted))) {}
Planner::Planner(Planner&&) noexcept = default;
Planner& Planner::operator=(Planner&&) noexcept = default;
Planner::~Planner() = default;

void Planner::follow(const std::shared_ptr<const model::LocalModel>& model) {
  implementation_->follow(model);
}

Answer Planner::improve(Goal goal, const model::Situation& situation, const model::Plan& present,
                        model::Random random) {
  return implementation_->improve(goal, situation, present, random);
}

bool Planner::settled(Goal goal, const model::Situation& situation, const model::Plan& present) const {
  return implementation_->settled(goal, situation, present);
}

Answer Planner::nearest(Goal goal, const model::Situation& situation, const model::Plan& present,
                        const model::Plan& target, const Closeness& closeness) {
  return implementation_->nearest(goal, implementation_->exact(situation), present, target, closeness);
}

Answer Planner::repair(const model::Situation& situation, const model::Plan& broken, model::Random random) {
  return implementation_->repair(implementation_->exact(situation), broken, random, false);
}

Answer Planner::first_plan(const model::Situation& situation, std::span<const double> state,
                           model::Random random, std::span<const double> inputs) {
  const ExactModel exact = implementation_->exact(situation);
  model::Plan resting(exact.model().variables, exact.model().horizon);
  for (std::size_t index = 0; index < state.size() + inputs.size(); ++index) {
    std::fill_n(&resting(index, 0), exact.model().stages(),
                index < state.size() ? state[index] : inputs[index - state.size()]);
  }
  return implementation_->repair(exact, resting, random, true);
}

double Planner::violation(const model::Situation& situation, const model::Plan& plan) const {
  const ExactModel exact = implementation_->exact(situation);
  if (implementation_->has_values()) {
    if (model::Plan snapped = plan; discrete::snap_to_values(exact, snapped)) {
      return std::max(exact.violation(plan), 1.0);
    }
  }
  return exact.violation(plan);
}

Violation Planner::worst_violation(const model::Situation& situation, const model::Plan& plan) const {
  return implementation_->exact(situation).worst_violation(plan);
}

void Planner::extend(const model::Situation& situation, model::Plan& plan) const {
  if (const ExactModel exact = implementation_->exact(situation); !exact.model().rests()) {
    continue_held_stages(exact, plan);
    if (discrete::snap_to_values(exact, plan)) {
      exact.simulate(plan);
      plan = cleaned(exact, std::move(plan));
    }
  }
}

double Planner::tolerance(Goal goal, const model::Situation& situation, const model::Plan& plan) const {
  const double cost = implementation_->exact(situation).cost(plan, goal);
  return std::isfinite(cost) ? implementation_->tolerance(goal, cost) : 0;
}

double Planner::cost_at_hand() const {
  return implementation_->cost_at_hand();
}

const Scales& Planner::scales(const model::Situation& situation, const model::Plan& present) {
  return implementation_->scales(implementation_->exact(situation), present);
}

const Scales& Planner::last_scales(const model::Situation& situation, const model::Plan& present) {
  return implementation_->last_scales(implementation_->exact(situation), present);
}

void Planner::adopt_scales(const model::Situation& situation, const model::Plan& plan, const Scales& fitted) {
  implementation_->adopt_scales(implementation_->exact(situation), plan, fitted);
}

bool Planner::is_converged() const {
  return implementation_->is_converged();
}

Effort Planner::take_effort() {
  return implementation_->take_effort();
}

}  // namespace dempc::solver
