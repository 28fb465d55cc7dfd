#include "solver/discrete/search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "solver/discrete/beam.hpp"
#include "solver/discrete/variations.hpp"

namespace dempc::solver::discrete {
namespace {

// No record says what these were tuned on. tests/solver/discrete checks the search against enumeration.

/// An input is on one of its values within this part of the gap to the next.
constexpr double integrality_tolerance = 1e-4;
/// A branch is cut unless its bound beats the best plan by this part of the cost.
constexpr double optimality_gap = 1e-6;
/// With continuous inputs: the variations that get a solve in one round of polishing.
constexpr std::size_t variations_solved = 24;
/// Passes over the blocks end after so many in succession without a gain.
constexpr int most_idle_passes = 2;

/// Of one stage. A model with more is searched a few inputs at a time.
constexpr std::size_t most_choices = 36;
constexpr std::size_t choices_of_a_block = 4;  ///< of those few inputs
constexpr int most_passes = 6;                 ///< over all blocks
constexpr std::size_t most_variations = 400;   ///< simulated in one round of polishing

/// An input that lies between two of its values.
struct Fraction {
  std::size_t input = 0;
  std::size_t stage = 0;
  double below = 0;
  double above = 0;
};

/// The earliest, as that is the first to be applied.
std::optional<Fraction> first_fraction(const CompiledModel& model, const model::Plan& plan) {
  for (std::size_t stage = 0; stage < model.stages_with_inputs(); ++stage) {
    for (const auto& [input, values] : model.source->values) {
      const double value = plan(input, stage);
      const auto above = std::ranges::upper_bound(values, value);
      if (above != values.begin() && above != values.end() &&
          std::min(*above - value, value - above[-1]) > integrality_tolerance * (*above - above[-1])) {
        return {{.input = input, .stage = stage, .below = above[-1], .above = *above}};
      }
    }
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::size_t> continuous_inputs(const ExactModel& exact) {
  const CompiledModel& model = exact.model();
  std::vector<std::size_t> inputs;
  for (std::size_t input = model.states; input < model.variables; ++input) {
    const auto upper = exact.bounds().subspan((model.variables + input) * model.stages(), model.stages());
    if (!model.source->values.contains(input) &&
        !std::ranges::equal(upper, exact.bounds().subspan(input * model.stages(), model.stages()))) {
      inputs.push_back(input);
    }
  }
  return inputs;
}

Search::Search(ExactModel& exact, LocalSolver& solver, const SearchObjective& objective, model::Plan start)
    : Search(exact, solver, objective, std::move(start), continuous_inputs(exact)) {}

Search::Search(ExactModel& exact, LocalSolver& solver, const SearchObjective& objective, model::Plan start,
               std::vector<std::size_t> continuous)
    : exact_(&exact),
      solver_(&solver),
      evaluator_(exact, objective),
      continuous_(std::move(continuous)),
      best_(std::move(start)) {
  if (snap_to_values(exact, best_) || !exact.obeys_dynamics(best_)) {
    exact.simulate(best_);
  }
  rating_ = evaluator_.rate(best_);
}

bool Search::run(const Depth& depth, model::Random& random) {
  if (!continuous_.empty()) {
    consider_with_solve(best_);
  }
  if (exact_->model().source->values.empty()) {
    return !interrupted_;
  }
  try_blocks(depth.width, random);
  if (!continuous_.empty()) {
    std::size_t nodes_left = depth.branch_nodes;
    branch(model::Plan(best_), nodes_left);
  }
  std::size_t trials_left = depth.polish_trials;
  const std::size_t most_rounds = trials_left > 0 ? 2 * best_.horizon() : 0;
  for (std::size_t round = 0; round < most_rounds && !interrupted_; ++round) {
    if (!polish(random, trials_left)) {
      break;
    }
  }
  return !interrupted_;
}

bool Search::consider(const model::Plan& plan) {
  const Rating rating = evaluator_.rate(plan);
  if (!rating.beats(rating_) || !plan.is_finite()) {
    return false;
  }
  best_ = plan;
  rating_ = rating;
  return true;
}

/// With the best continuous inputs for the plan's values.
bool Search::consider_with_solve(model::Plan plan) {
  if (continuous_.empty()) {
    return consider(plan);
  }
  snap_to_values(*exact_, plan);
  const std::vector<double> bounds(exact_->bounds().begin(), exact_->bounds().end());
  exact_->pin(plan);
  const std::optional<model::Plan> solved = solve_from(plan);
  exact_->set_bounds(bounds);
  return consider(solved.value_or(plan));
}

std::optional<model::Plan> Search::solve_from(const model::Plan& start) {
  if (interrupted_) {
    return std::nullopt;
  }
  const SearchObjective& objective = evaluator_.objective();
  model::Plan guess = start;
  for (std::size_t variable = 0; variable < guess.variables() && objective.goal == Goal::trajectory;
       ++variable) {
    guess(variable, guess.horizon()) = objective.end->stationary_point(variable);
  }
  SolveRequest request = solver_->request(objective.goal, guess, *objective.scales);
  request.target = objective.target;
  request.counts_trip = true;
  request.speculative = true;
  model::Plan plan;
  const Attempt attempt = solver_->solve(*exact_, request, false, plan);
  interrupted_ = attempt.result.status == Status::interrupted;
  return attempt.feasible() ? std::optional(std::move(plan)) : std::nullopt;
}

void Search::try_blocks(std::size_t width, model::Random& random) {
  const model::LocalModel& model = *exact_->model().source;
  std::vector<std::size_t> inputs = continuous_;
  for (const auto& entry : model.values) {
    inputs.push_back(entry.first);
  }
  const auto choices = [&](std::span<const std::size_t> block) {
    double product = 1;
    for (const std::size_t input : block) {
      product *= static_cast<double>(model.values.contains(input) ? model.values_of(input).size()
                                                                  : samples_of_a_range);
    }
    return product;
  };
  if (choices(inputs) <= most_choices) {
    consider_with_solve(beam_search(evaluator_, best_, inputs, width));
    return;
  }
  for (int pass = 0, idle = 0; pass < most_passes && idle < most_idle_passes; ++pass) {
    random.shuffle_front(inputs, inputs.size());
    ++idle;
    for (std::span<const std::size_t> rest = inputs; !rest.empty() && !interrupted_;) {
      std::size_t count = 1;
      while (count < rest.size() && choices(rest.first(count + 1)) <= choices_of_a_block) {
        ++count;
      }
      idle = consider_with_solve(beam_search(evaluator_, best_, rest.first(count), width)) ? 0 : idle;
      interrupted_ = interrupted_ || solver_->out_of_time();
      rest = rest.subspan(count);
    }
  }
}

/// Where continuous inputs must follow a change, a simulation says little, so the most promising get a solve.
bool Search::polish(model::Random& random, std::size_t& trials_left) {
  std::vector<model::Plan> plans = variations_of(*exact_, best_, most_variations, random);
  std::vector<Rating> ratings = evaluator_.simulate(plans);
  for (std::size_t tries = continuous_.empty() ? 1 : variations_solved;
       tries > 0 && !plans.empty() && trials_left > 0; --tries) {
    const auto index = std::ranges::min_element(ratings) - ratings.begin();
    --trials_left;
    if (consider_with_solve(std::move(plans[static_cast<std::size_t>(index)]))) {
      return true;
    }
    plans.erase(plans.begin() + index);
    ratings.erase(ratings.begin() + index);
  }
  return false;
}

/// Depth first, and the nearer value first. The bound is sure only where the problem with fractions is
/// convex.
void Search::branch(const model::Plan& start, std::size_t& nodes_left) {
  if (nodes_left == 0) {
    return;
  }
  --nodes_left;
  const std::optional<model::Plan> relaxed = solve_from(start);
  Rating bound = relaxed ? evaluator_.rate(*relaxed) : rating_;
  bound.cost += optimality_gap * std::abs(bound.cost);
  if (!relaxed || !bound.beats(rating_)) {
    return;
  }
  const std::optional<Fraction> fraction = first_fraction(exact_->model(), *relaxed);
  if (!fraction) {
    consider_with_solve(*relaxed);
    return;
  }
  const auto [input, stage, below, above] = *fraction;
  const std::pair whole(exact_->lower(input, stage), exact_->upper(input, stage));
  std::array halves{std::pair(whole.first, below), std::pair(above, whole.second)};
  if ((*relaxed)(input, stage) > (below + above) / 2) {
    std::swap(halves[0], halves[1]);
  }
  for (const auto& [lower, upper] : halves) {
    if (lower <= upper) {
      exact_->set_bounds(input, stage, lower, upper);
      branch(*relaxed, nodes_left);
    }
  }
  exact_->set_bounds(input, stage, whole.first, whole.second);
}

}  // namespace dempc::solver::discrete
