#include "solver/discrete/plan_evaluator.hpp"

#include <algorithm>
#include <cmath>

#include "solver/tolerances.hpp"

namespace dempc::solver::discrete {
namespace {

// No tuning of these is on record.

/// A stage is held to this fraction of the tolerance, so that what a search accepts passes the exact check.
constexpr double tolerance_divisor = 4;
/// Two ratings tie in their cost within this part of it,
constexpr double cost_tie = 1e-9;
/// and in their other parts within this.
constexpr double violation_tie = 1e-6;

/// 0 within a part of the tolerance, and huge for NaN.
double beyond_tolerance(double excess) {
  return excess <= feasibility_tolerance / tolerance_divisor ? 0 : std::fmin(excess, diverged_size);
}

}  // namespace

bool Rating::beats(const Rating& other) const {
  for (const auto part : {&Rating::violation, &Rating::excess, &Rating::cost}) {
    const double size = std::min(std::abs(this->*part), std::abs(other.*part));
    if (std::abs(this->*part - other.*part) > (part == &Rating::cost ? cost_tie : violation_tie) * size) {
      return this->*part < other.*part;
    }
  }
  return false;
}

const double* PlanEvaluator::evaluate(const model::Tape& tape, std::size_t stage,
                                      std::span<const double> points, std::vector<double>& out) const {
  out.resize(tape.outputs() * points.size() / exact_->model().variables);
  if (!out.empty()) {
    exact_->evaluate_points(tape, stage, points, out.data());
  }
  return out.data();
}

std::span<const double> PlanEvaluator::rate_stage(std::size_t stage, std::span<const double> points,
                                                  std::span<Rating> ratings) {
  const CompiledModel& model = exact_->model();
  add_cost(stage, points, ratings);
  add_bounds(stage, points, ratings);
  add_constraints(stage, points, ratings);
  add_sums(stage, points, ratings);
  if (stage < model.stages_with_inputs()) {
    evaluate(model.source->next_tape, stage, points, next_);
  }
  if (stage == model.horizon && model.rests()) {
    add_rest(points, ratings);
  }
  for (Rating& rating : ratings) {
    rating = std::isfinite(rating.cost) ? rating : Rating{.violation = beyond_tolerance(NAN)};
  }
  return next_;
}

void PlanEvaluator::add_cost(std::size_t stage, std::span<const double> points, std::span<Rating> ratings) {
  const CompiledModel& model = exact_->model();
  const bool is_end = stage == model.horizon;
  if (is_end && objective_.goal == Goal::trajectory) {
    return;
  }
  const double weight = 1 / stage_divisor(objective_.goal == Goal::stationary, stage, model.horizon);
  if (objective_.target == nullptr) {
    const double* cost = evaluate((is_end ? model.source->end_cost : model.source->path_cost).movable_tape,
                                  stage, points, values_);
    std::ranges::for_each(ratings, [&](Rating& rating) { rating.cost += weight * *cost++; });
    return;
  }
  const double* value = points.data();
  for (std::size_t variable = 0; variable < model.variables; ++variable) {
    for (Rating& rating : ratings) {
      const double gap =
          (*value++ - (*objective_.target)(variable, stage)) / objective_.scales->variables[variable];
      rating.cost += weight * gap * gap;
    }
  }
}

void PlanEvaluator::add_bounds(std::size_t stage, std::span<const double> points,
                               std::span<Rating> ratings) const {
  const CompiledModel& model = exact_->model();
  const bool is_end = stage == model.horizon;
  for (std::size_t variable = 0; variable < model.variables; ++variable) {
    if (!exact_->bounded_stages(variable).contains(stage)) {
      continue;
    }
    const bool stays = is_end && objective_.goal == Goal::trajectory;
    const double lower = stays ? objective_.end->stationary_point(variable) : exact_->lower(variable, stage);
    const double upper = stays ? lower : exact_->upper(variable, stage);
    const double* value = &points[variable * ratings.size()];
    for (Rating& rating : ratings) {
      rating.violation += beyond_tolerance(std::max(lower - *value, *value - upper));
      ++value;
    }
  }
}

void PlanEvaluator::add_constraints(std::size_t stage, std::span<const double> points,
                                    std::span<Rating> ratings) {
  const CompiledModel& model = exact_->model();
  exact_->for_each_party([&](std::size_t party) {
    const std::size_t rows = model.source->constraints_with(party).size();
    const double* excesses = evaluate(model.source->excess_with(party), stage, points, values_);
    for (std::size_t row = 0; row < rows; ++row) {
      if (exact_->constrained_stages(party, row).contains(stage)) {
        const double* excess = excesses + (row * ratings.size());
        const double tolerated = exact_->tolerated(row, stage);
        std::ranges::for_each(
            ratings, [&](Rating& rating) { rating.violation += beyond_tolerance(*excess++ - tolerated); });
      }
    }
  });
}

void PlanEvaluator::add_sums(std::size_t stage, std::span<const double> points, std::span<Rating> ratings) {
  if (objective_.upper.empty()) {
    return;
  }
  const double* sum = evaluate(exact_->model().source->sums_tape, stage, points, values_);
  for (std::size_t row = stage; row < objective_.upper.size(); row += exact_->model().stages()) {
    for (Rating& rating : ratings) {
      rating.excess += beyond_tolerance(std::max(objective_.lower[row] - *sum, *sum - objective_.upper[row]));
      rating.cost += objective_.prices[row] * *sum++;
    }
  }
}

void PlanEvaluator::add_rest(std::span<const double> points, std::span<Rating> ratings) const {
  for (std::size_t place = 0; place < next_.size(); ++place) {
    const double moved = (next_[place] - points[place]) / (1 + std::abs(points[place]));
    ratings[place % ratings.size()].violation += beyond_tolerance(std::abs(moved));
  }
}

std::vector<Rating> PlanEvaluator::simulate(std::span<model::Plan> plans) {
  const CompiledModel& model = exact_->model();
  std::vector<Rating> ratings(plans.size());
  points_.resize(model.variables * plans.size());
  for (std::size_t stage = 0; stage <= model.horizon && !plans.empty(); ++stage) {
    for (std::size_t variable = 0, place = 0; variable < model.variables; ++variable) {
      const bool repeats = variable >= model.states && stage >= model.stages_with_inputs();
      for (model::Plan& plan : plans) {
        double& value = plan(variable, stage);
        value = repeats                                ? plan(variable, stage - 1)
                : variable < model.states && stage > 0 ? next_[place]
                                                       : value;
        points_[place++] = value;
      }
    }
    rate_stage(stage, points_, ratings);
  }
  return ratings;
}

Rating PlanEvaluator::rate(const model::Plan& plan) {
  Rating rating;
  points_.resize(plan.variables());
  for (std::size_t stage = 0; stage <= plan.horizon(); ++stage) {
    for (std::size_t variable = 0; variable < points_.size(); ++variable) {
      points_[variable] = plan(variable, stage);
    }
    add_cost(stage, points_, {&rating, 1});
    add_sums(stage, points_, {&rating, 1});
  }
  if (objective_.goal == Goal::trajectory) {
    add_bounds(plan.horizon(), points_, {&rating, 1});
  }
  const double violation = exact_->violation(plan);
  rating.violation += violation <= feasibility_tolerance ? 0 : beyond_tolerance(violation);
  return std::isfinite(rating.cost) ? rating : Rating{.violation = beyond_tolerance(NAN)};
}

}  // namespace dempc::solver::discrete
