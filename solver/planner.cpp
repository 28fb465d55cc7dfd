#include "solver/planner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/compiled_model.hpp"
#include "solver/local_solver.hpp"
#include "solver/memory.hpp"
#include "solver/repair.hpp"
#include "solver/scales.hpp"
#include "solver/scene.hpp"
#include "solver/search.hpp"
#include "solver/survey.hpp"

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

  [[nodiscard]] Scene scene(const model::Situation& situation) const { return {*model_, situation}; }
  Effort take_effort() { return solver_.take_effort(); }

  [[nodiscard]] Memory::Recall recall(Goal goal, const Scene& scene, const model::Plan& present) const {
    const Memory& memory = goal == Goal::stationary ? stationary_ : trajectory_;
    const Memory::Recall found = memory.recall(scene, present, scales_.variables);
    return found != Memory::Recall::nothing && scene.violation(present) <= feasibility_tolerance
               ? found
               : Memory::Recall::nothing;
  }

  Answer improve(Goal goal, const Scene& scene, const model::Plan& present, model::Random& random) {
    const Memory::Recall found = recall(goal, scene, present);
    if (found == Memory::Recall::settled) {
      return without_plan(Outcome::unchanged);
    }
    if (found == Memory::Recall::rejected) {
      if (auto plan = last_answer(goal, scene, present)) {
        return {.outcome = Outcome::solved, .plan = std::move(plan)};
      }
    }
    if (!has_state(present)) {
      return without_plan(Outcome::failed);
    }
    if (std::ranges::all_of(present.values(), [](double value) { return std::isfinite(value); })) {
      return search(goal, scene, present, random);
    }
    model::Plan clean = cleaned(scene, present);
    Answer answer = search(goal, scene, clean, random);
    if (answer.outcome == Outcome::no_better) {
      return {.outcome = Outcome::solved, .plan = std::move(clean)};
    }
    return answer;
  }

  Answer nearest(Goal goal, const Scene& scene, const model::Plan& present, const model::Plan& target) {
    if (!has_state(present)) {
      return without_plan(Outcome::failed);
    }
    Task task = solver_.task(goal, present, scales(scene, present));
    task.target = &target;
    model::Plan plan;
    const Attempt attempt = solver_.solve(scene, task, false, plan);
    if (attempt.feasible()) {
      return {.outcome = Outcome::solved, .plan = std::move(plan)};
    }
    return without_plan(attempt.result.status == Status::interrupted ? Outcome::interrupted
                                                                     : Outcome::failed);
  }

  Answer repair(const Scene& scene, const model::Plan& broken, model::Random& random, bool first) {
    if (!has_state(broken)) {
      return without_plan(Outcome::failed);
    }
    model::Plan clean = cleaned(scene, broken);
    if (scene.violation(clean) <= 1e-2 * feasibility_tolerance) {
      return {.outcome = Outcome::solved, .plan = std::move(clean)};
    }
    return (first ? find_first_plan : repair_plan)(scene, solver_, scales(scene, clean), clean, random);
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
  const Scales& scales(const Scene& scene, const model::Plan& present) {
    bool stale = scaled_at_.empty();
    for (std::size_t state = 0; state < model_->states && !stale; ++state) {
      const double now = present(state, 0);
      const double moved = std::abs(now - scaled_at_[state]) / scales_.variables[state];
      // A wild measurement has made the range wide, and the return from it may be a small part of that.
      stale = moved > 0.5 || (moved > 1e-2 && std::abs(scaled_at_[state]) > 100 * std::abs(now));
    }
    if (stale) {
      scales_.variables = variable_scales(scene, present);
      scaled_at_.resize(model_->states);
      for (std::size_t state = 0; state < model_->states; ++state) {
        scaled_at_[state] = present(state, 0);
      }
    }
    return scales_;
  }

  [[nodiscard]] std::optional<model::Plan> last_answer(Goal goal, const Scene& scene,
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
    const double cost = scene.cost(present, stages);
    if (scene.cost(plan, stages) < cost - cost_tolerance(cost) &&
        scene.violation(plan) <= feasibility_tolerance) {
      return plan;
    }
    return std::nullopt;
  }

  void update_survey(Goal goal, const Scene& scene, const model::Plan& present, model::Random& random) {
    scales(scene, present);
    const bool outdated = !survey_.complete() && scene.time() != surveyed_at_;
    if (!survey_.suits(scales_) || failed_ ||
        (goal == Goal::stationary && (outdated || stationary_.expired(scene)))) {
      survey_.draw(scene, present, random, scales_);
      surveyed_at_ = scene.time();
    }
    if (goal == Goal::stationary) {
      survey_.rate(scene);
      scales_.cost = survey_.spread();
    }
  }

  Answer search(Goal goal, const Scene& scene, const model::Plan& present, model::Random& random) {
    update_survey(goal, scene, present, random);
    Search search(scene, solver_, scales_, goal, present, starts_);
    if (goal == Goal::stationary) {
      search.explore(survey_, reach_binds_);
    } else {
      search.refine();
    }
    search.wander(random);
    search.hasten();

    const Outcome outcome = search.outcome();
    if (outcome != Outcome::interrupted) {
      remember(goal, scene, present, search);
    }
    return outcome == Outcome::solved ? Answer{.outcome = outcome, .plan = search.best()}
                                      : without_plan(outcome);
  }

  void remember(Goal goal, const Scene& scene, const model::Plan& present, const Search& search) {
    Dependence dependence{.on_couplings = search.constrained()};
    failed_ = search.outcome() == Outcome::failed;
    if (failed_) {
      dependence.patience = patience_after_failure;
    } else if (goal == Goal::stationary) {
      reach_binds_ = search.reach_binds();
      dependence.on_state = reach_binds_ || !survey_.complete();
      if (search.blocked()) {
        dependence.patience = patience_when_blocked;
      } else if (survey_.several_basins() && search.non_convex() &&
                 (!survey_.complete() || model_->variables > model_->states + 1)) {
        dependence.patience = patience_among_basins;
      }
    }
    (goal == Goal::stationary ? stationary_ : trajectory_).keep(scene, present, search.best(), dependence);
  }

  std::shared_ptr<const CompiledModel> model_;
  int starts_;
  LocalSolver solver_;
  Scales scales_;
  std::vector<double> scaled_at_;
  Survey survey_;
  double surveyed_at_ = 0;  ///< s
  Memory stationary_{Goal::stationary};
  Memory trajectory_{Goal::trajectory};
  bool reach_binds_ = false;
  bool failed_ = false;  ///< perhaps on a NaN, which then is in the survey too
};

Planner::Planner(const std::shared_ptr<const model::LocalModel>& model, const model::SolverSettings& settings,
                 std::function<bool()> interrupted)
    : implementation_(std::make_unique<Implementation>(model, settings, std::move(interrupted))) {}
Planner::Planner(Planner&&) noexcept = default;
Planner& Planner::operator=(Planner&&) noexcept = default;
Planner::~Planner() = default;

Answer Planner::improve(Goal goal, const model::Situation& situation, const model::Plan& present,
                        model::Random random) {
  return implementation_->improve(goal, implementation_->scene(situation), present, random);
}

bool Planner::settled(Goal goal, const model::Situation& situation, const model::Plan& present) const {
  return implementation_->recall(goal, implementation_->scene(situation), present) == Memory::Recall::settled;
}

Answer Planner::nearest(Goal goal, const model::Situation& situation, const model::Plan& present,
                        const model::Plan& target) {
  return implementation_->nearest(goal, implementation_->scene(situation), present, target);
}

Answer Planner::repair(const model::Situation& situation, const model::Plan& broken, model::Random random) {
  return implementation_->repair(implementation_->scene(situation), broken, random, false);
}

Answer Planner::first_plan(const model::Situation& situation, std::span<const double> state,
                           model::Random random) {
  const Scene scene = implementation_->scene(situation);
  model::Plan resting(scene.model().variables, scene.model().horizon);
  for (std::size_t index = 0; index < state.size(); ++index) {
    std::fill_n(&resting(index, 0), scene.model().stages(), state[index]);
  }
  return implementation_->repair(scene, resting, random, true);
}

double Planner::violation(const model::Situation& situation, const model::Plan& plan) const {
  return implementation_->scene(situation).violation(plan);
}

Effort Planner::take_effort() {
  return implementation_->take_effort();
}

}  // namespace dempc::solver
