#include "solver/search/strategy.hpp"

#include <algorithm>

#include "solver/search/flatness.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/hard_models_test.cpp and planner_test.cpp check the
// search as a whole.

/// A search has stopped closing in if it gains less than this part of the cost's spread.
constexpr double stalled_gain = 1e-2;

/// The longest waits, in steps, before an agent whose situation stands still tries new starts.
constexpr std::size_t patience_after_failure = 1;
constexpr std::size_t patience_when_blocked = 4;
constexpr std::size_t patience_among_basins = 1024;

}  // namespace

void Strategy::update_samples(Sampling& sampling, Scales& scales, Goal goal, const ExactModel& exact,
                              const model::Plan& present, model::Random& random) const {
  StationarySamples& samples = sampling.samples;
  // Only the search for a stationary point, or for a free plan among several basins, reads the samples'
  // costs.
  const bool rates = goal == Goal::stationary || (goal == Goal::free && model_->may_have_basins());
  const bool outdated = !samples.complete() && exact.time() != sampling.drawn_at;
  if (!samples.suits(scales) || failed_ || (rates && (outdated || stationary_.expired(exact)))) {
    samples.draw(exact, present, random, scales);
    sampling.drawn_at = exact.time();
  }
  if (rates) {
    samples.rate(exact);
  }
  if (goal == Goal::stationary) {
    scales.cost = samples.spread();
  }
}

/// Scales that were fitted at the bottom of a basin are small, and so is all that the near samples show.
void Strategy::search_within_bounds(Goal goal, const ExactModel& exact, const model::Plan& present,
                                    MultiStart& search, model::Random& random) {
  if (goal == Goal::trajectory || scaling_->are_guessed() ||
      !(model_->may_have_basins() || search.non_convex() || search.blocked())) {
    return;
  }
  const Scales& far = far_scaling_.update(exact, present);
  if (!std::ranges::equal(far.variables, scaling_->scales().variables,
                          [](double wide, double usual) { return wide < scale_change * usual; })) {
    update_samples(far_, far_scaling_.current(), Goal::stationary, exact, present, random);
    search.try_basins(far_.samples, far);
  }
}

/// Whether the samples show a far lower cost than the search has reached, and it has stopped closing in.
bool Strategy::is_stuck(Goal goal, const MultiStart& search) const {
  return goal != Goal::trajectory && !model_->linear() &&
         near_.samples.shows_far_below(search.cost_reached()) &&
         (goal == Goal::free || search.gain() < stalled_gain * near_.samples.spread());
}

void Strategy::search_widely_if_due(Goal goal, const ExactModel& exact, MultiStart& search,
                                    model::Random& random) {
  // With linear dynamics the samples find the basins, and among peers these shift in every iteration.
  const bool alone = model_->source->parties.size() == 1;
  const bool worth_it =
      !model_->linear() || (alone && (model_->may_have_basins() || search.non_convex() || search.blocked()));
  const double step = exact.time() / model_->source->sample_time;
  WideSearches& schedule = goal == Goal::stationary ? wide_for_point_ : wide_for_path_;
  if (starts_ > 0 || !worth_it || !schedule.due(step, is_stuck(goal, search))) {
    return;
  }
  schedule.begin(step);
  if (search.search_widely(near_.samples, random)) {
    schedule.paid();
    if (goal == Goal::stationary) {
      wide_for_path_.start_afresh();
    }
  }
}

Answer Strategy::search(Goal goal, const ExactModel& exact, const model::Plan& present,
                        model::Random& random) {
  update_samples(near_, scaling_->current(), goal, exact, present, random);
  MultiStart search(exact, *solver_, scaling_->scales(), goal, present, starts_);
  if (goal == Goal::stationary) {
    search.explore(near_.samples, reach_binds_);
  } else {
    search.refine();
  }
  if (goal == Goal::free && model_->may_have_basins() && near_.samples.several_basins()) {
    search.try_basins(near_.samples, scaling_->scales());
  }
  search_within_bounds(goal, exact, present, search, random);
  search.try_random_starts(random);
  search_widely_if_due(goal, exact, search, random);
  search.reach_end_early();
  const bool tie = goal == Goal::trajectory && end_may_be_flat(exact, scaling_->scales(), present);
  if (tie) {
    search.break_tie();
  }
  const Outcome outcome = search.outcome();
  if (outcome != Outcome::interrupted) {
    remember(goal, exact, present, search, tie);
  }
  return outcome == Outcome::solved ? Answer{.outcome = outcome, .plan = search.best()}
                                    : Answer{.outcome = outcome, .plan = std::nullopt};
}

void Strategy::remember(Goal goal, const ExactModel& exact, const model::Plan& present,
                        const MultiStart& search, bool tie) {
  Dependence dependence{.on_couplings = search.constrained() || tie, .on_end = tie};
  failed_ = search.outcome() == Outcome::failed;
  (goal == Goal::stationary ? point_unconverged_ : path_unconverged_) = search.is_unconverged();
  if (goal == Goal::stationary && !failed_) {
    reach_binds_ = search.reach_binds();
    dependence.on_state = reach_binds_ || !near_.samples.complete();
  }
  if (failed_ || search.is_unconverged()) {
    dependence.patience = patience_after_failure;
  } else if (goal != Goal::trajectory && search.blocked()) {
    dependence.patience = patience_when_blocked;
  } else if (is_stuck(goal, search)) {
    dependence.patience = WideSearches::longest_wait;
  } else if (goal == Goal::stationary && near_.samples.several_basins() && search.non_convex() &&
             (!near_.samples.complete() || model_->variables > model_->states + 1)) {
    dependence.patience = patience_among_basins;
  }
  (goal == Goal::stationary ? stationary_ : path_).keep(exact, present, search.best(), dependence);
}

}  // namespace dempc::solver
