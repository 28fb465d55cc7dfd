#include <algorithm>
#include <limits>

#include "solver/problem/problem.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/invariance_test.cpp checks the scales that they
// give.

/// Bounds within this part of a variable's scale of each other fix it.
constexpr double meeting_bounds = 1e-9;
/// A bound this many scales away is left out.
constexpr double remote_bound = 1e9;

}  // namespace

bool Problem::pose(const ExactModel& exact, const SolveRequest& request) {
  model_ = &exact.model();
  request_ = request;
  place_start(exact);
  bind_functions(exact);
  add_rows();

  duals.costates.assign(model_->horizon * model_->states, 0);
  duals.multipliers.assign(rows.size(), 0);
  gradient.resize(point.size());
  defects.resize(model_->horizon * model_->states);
  transitions.assign(point.size() * model_->states, 0);
  hessians.resize(point.size() * model_->unknowns);
  cost_factor_ =
      1 / (request.target != nullptr ? request.closeness.unit * request.closeness.unit : request.cost_scale);
  narrow(0);
  set_step_length(1);
  return evaluate_derivatives({}, {}) && choose_scales();
}

double Problem::distance_weight(std::size_t variable, std::size_t stage) const {
  const bool last = stage == model_->horizon;
  const double of_state = stage == 0 ? 0 : 1;
  const double weight = variable < model_->states ? of_state : request_.input_weight;
  if (last) {
    return is_fixed_at_end(variable) ? 0 : weight;
  }
  return request_.goal == Goal::stationary ? weight * request_.closeness.path_weight : weight;
}

bool Problem::is_fixed_at_end(std::size_t variable) const {
  if (request_.goal == Goal::trajectory) {
    // The peers have settled their own stationary points by what they read of this one.
    return !request_.loose_end || model_->source->shared[variable];
  }
  return request_.goal == Goal::free && variable >= model_->states && variable < model_->first_import();
}

void Problem::place_start(const ExactModel& exact) {
  constexpr double no_bound = std::numeric_limits<double>::infinity();
  const std::size_t size = model_->stages() * model_->unknowns;
  // So a slack is held at 0 until place_slacks frees it.
  for (std::vector<double>* vector : {&point, &lower, &upper, &target_, &pull_}) {
    vector->assign(size, 0);
  }
  inverse_scale.assign(size, 1);
  for (std::size_t variable = 0; variable < model_->variables; ++variable) {
    const double scale = request_.scales->variables[variable];
    const double inverse = 1 / scale;
    for (std::size_t stage = 0; stage <= model_->horizon; ++stage) {
      const std::size_t place = (stage * model_->unknowns) + variable;
      double value = (*request_.start)(variable, stage);
      double low = exact.lower(variable, stage);
      double high = exact.upper(variable, stage);
      if (stage < model_->first_stage[variable]) {
        low = -no_bound;
        high = no_bound;
      } else if (stage == model_->horizon && is_fixed_at_end(variable)) {
        low = high = value;
      } else if (high - low < meeting_bounds * scale) {
        low = value = high;
      } else if (variable >= model_->states) {
        const double margin = request_.clearance * std::min(scale, high - low);
        value = std::min(std::max(value, low + margin), high - margin);
      }
      point[place] = value;
      // A bound this far off is as good as none, and the exact check still holds the answer to it.
      lower[place] = low < value - (remote_bound * scale) ? -no_bound : low;
      upper[place] = high > value + (remote_bound * scale) ? no_bound : high;
      inverse_scale[place] = inverse;
      if (request_.target != nullptr) {
        target_[place] = (*request_.target)(variable, stage);
        pull_[place] = distance_weight(variable, stage) * inverse * inverse;
      }
    }
  }
}

/// Each starts at its exact value, and stays there where no input can move its corner.
void Problem::place_slacks(const ExactModel& exact, const LiftedFunction& lifted, Stages stages) {
  if (lifted.slacks() == 0) {
    return;
  }
  const double* arguments = exact.evaluate_plan(lifted.arguments, *request_.start, stages);
  const double* applies = arguments + (lifted.slacks() * stages.count);
  for (std::size_t slack = 0; slack < lifted.slacks(); ++slack) {
    for (std::size_t stage = stages.first; stage < stages.first + stages.count;
         ++stage, ++arguments, ++applies) {
      const std::size_t place = (stage * model_->unknowns) + lifted.first_slack + slack;
      point[place] = lower[place] = upper[place] = std::max(*arguments, 0.0);
      if (*applies != 0 && stage >= lifted.hinges.first_stage[slack]) {
        lower[place] = 0;
        upper[place] = std::numeric_limits<double>::infinity();
      }
    }
  }
  bind_rows(exact, lifted.hinges, stages, lifted.first_slack);
}

void Problem::bind_rows(const ExactModel& exact, const ConstraintSet& set, Stages stages,
                        std::size_t first_slack) {
  row_sets_.resize(std::max(row_sets_.size(), ++row_set_count_));
  RowSet& bound = row_sets().back();
  bound.function.bind(exact, set.function, stages, point.data(), &model_shared_);
  bound.source = &set;
  bound.first_slack = first_slack;
  bound.allowance = 0;
  bound.tolerated = exact.tolerated();
  has_corners_ = has_corners_ || set.function.has_corners;
}

void Problem::bind_functions(const ExactModel& exact) {
  using model::Span;
  const std::size_t horizon = model_->horizon;
  has_corners_ = model_->dynamics.function.has_corners;
  row_set_count_ = cost_count_ = 0;
  exact.for_each_party([&](std::size_t party) {
    for (const ConstraintSet& set : model_->constraints[party].sets) {
      if ((!request_.end_is_fixed() || set.span != Span::end) &&
          !std::ranges::binary_search(request_.left_out, party)) {
        bind_rows(exact, set, stages_of(request_.end_is_fixed() ? Span::path : set.span, horizon), 0);
        const bool is_peer = party > 0 && party < model_->source->parties.size();
        row_sets().back().allowance = is_peer ? request_.closeness.allowance : 0;
      }
    }
  });
  const Stages moving = stages_of(request_.ends_at_rest() ? Span::all : Span::path, horizon);
  dynamics_.bind(exact, model_->dynamics.function, moving, point.data(), &model_shared_);
  place_slacks(exact, model_->dynamics, moving);

  const auto add_cost = [&](const LiftedFunction& lifted, Span span, double weight) {
    Cost& part = costs_.at(cost_count_++);
    part.function.bind(exact, lifted.function, stages_of(span, horizon), point.data(), &cost_shared_);
    part.weight = weight;
    has_corners_ = has_corners_ || lifted.function.has_corners;
    place_slacks(exact, lifted, stages_of(span, horizon));
  };
  if (request_.target == nullptr && request_.path_weight() > 0) {
    add_cost(model_->path_cost, Span::path, request_.path_weight());
  }
  if (request_.target == nullptr && request_.end_weight() > 0) {
    add_cost(model_->end_cost, Span::end, request_.end_weight());
  }
}

}  // namespace dempc::solver
