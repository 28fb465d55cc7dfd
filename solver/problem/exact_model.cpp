#include "solver/problem/exact_model.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

/// A constraint's scale loosens its tolerance only up to this size. No tuning of it is on record.
constexpr double largest_constraint_size = 3e7;

void keep_worse(Violation& worst, Violation other) {
  other.amount = std::isnan(other.amount) ? HUGE_VAL : other.amount;
  if (other.amount > worst.amount) {
    worst = other;
  }
}

}  // namespace

struct ExactModel::Buffers {
  std::vector<model::Column> slots;
  std::vector<double> bounds;
  std::vector<double> out;
  std::vector<double> unknown;  ///< stands for a plan that is left out
};

ExactModel::ExactModel(const CompiledModel& model, const model::Situation& situation, const Scales* scales)
    : model_(&model), situation_(&situation), scales_(scales) {
  thread_local Buffers buffers;
  buffers_ = &buffers;
  const model::LocalModel& source = *model.source;
  buffers.unknown.resize(std::max(buffers.unknown.size(), model.stages()));
  buffers.slots.assign(source.time_slot + 1, {.data = buffers.unknown.data(), .stride = 1});
  model::bind_surroundings(source, situation, 0, 1, buffers.slots);
  buffers.bounds.resize(2 * model.variables * model.stages());
  source.bounds_tape.evaluate(buffers.slots, model.stages(), buffers.bounds.data());
  bounds_ = buffers.bounds.data();
  if (situation.pinned != nullptr) {
    pin(*situation.pinned);
  }
  for (std::size_t input = model.states; input < model.variables && situation.kept != nullptr; ++input) {
    for (std::size_t stage = 0; stage + 1 < model.horizon; ++stage) {
      const double value = clamp((*situation.kept)(input, stage), input, stage);
      set_bounds(input, stage, value, value);
    }
  }
}

void ExactModel::set_bounds(std::span<const double> bounds) {
  std::ranges::copy(bounds, buffers_->bounds.begin());
}

void ExactModel::set_bounds(std::size_t variable, std::size_t stage, double lower, double upper) {
  buffers_->bounds[(variable * model_->stages()) + stage] = lower;
  buffers_->bounds[((model_->variables + variable) * model_->stages()) + stage] = upper;
}

void ExactModel::pin(const model::Plan& plan) {
  for (const auto& entry : model_->source->values) {
    for (std::size_t stage = 0; stage < model_->stages(); ++stage) {
      set_bounds(entry.first, stage, plan(entry.first, stage), plan(entry.first, stage));
    }
  }
}

void ExactModel::assume(std::size_t party, const model::Plan& plan) const {
  model::bind_plan(*model_->source, party, plan, stage_, stride_, buffers_->slots);
}

void ExactModel::look_at(std::size_t stage, std::size_t stride) const {
  if (stage == stage_ && stride == stride_) {
    return;
  }
  for (model::Column& slot : std::span(buffers_->slots).subspan(model_->variables)) {
    slot = {.data = slot.data - stage_ + stage, .stride = stride};
  }
  stage_ = stage;
  stride_ = stride;
}

void ExactModel::evaluate(const model::Tape& tape, Stages stages, double* out) const {
  if (tape.outputs() > 0) {
    look_at(stages.first, 1);
    tape.evaluate(buffers_->slots, stages.count, out);
  }
}

void ExactModel::evaluate_points(const model::Tape& tape, std::size_t stage, std::span<const double> points,
                                 double* out) const {
  const std::size_t count = points.size() / model_->variables;
  look_at(stage, 0);
  for (std::size_t variable = 0; variable < model_->variables; ++variable) {
    buffers_->slots[variable] = {.data = &points[variable * count], .stride = 1};
  }
  tape.evaluate(buffers_->slots, count, out);
}

const double* ExactModel::evaluate_plan(const model::Tape& tape, const model::Plan& plan,
                                        Stages stages) const {
  std::vector<double>& out = buffers_->out;
  out.resize(std::max(out.size(), tape.outputs() * stages.count));
  model::bind_plan(*model_->source, 0, plan, stages.first, 1, buffers_->slots);
  evaluate(tape, stages, out.data());
  return out.data();
}

Stages ExactModel::bounded_stages(std::size_t variable) const {
  return variable < model_->states ? Stages{.first = 1, .count = model_->horizon}
                                   : Stages{.count = model_->stages_with_inputs()};
}

Stages ExactModel::constrained_stages(std::size_t party, std::size_t row) const {
  const Stages stages = stages_of(model_->source->constraints_with(party)[row].span, model_->horizon);
  const bool start_is_given = stages.first == 0 && model_->constraints[party].first_stage[row] > 0;
  return start_is_given ? Stages{.first = 1, .count = stages.count - 1} : stages;
}

std::span<const double> ExactModel::sums(const model::Plan& plan, std::size_t stages) const {
  const model::Tape& tape = model_->source->sums_tape;
  return {evaluate_plan(tape, plan, {.count = stages}), tape.outputs() * stages};
}

double ExactModel::cost(const model::Plan& plan, Goal goal) const {
  double sum = 0;
  if (goal != Goal::stationary) {
    const double* costs =
        evaluate_plan(model_->source->path_cost.movable_tape, plan, {.count = model_->horizon});
    sum = std::accumulate(costs, costs + model_->horizon, 0.0);
  }
  return goal == Goal::trajectory ? sum : sum + stage_cost(plan, model_->horizon);
}

double ExactModel::stage_cost(const model::Plan& plan, std::size_t stage) const {
  const model::StageCost& cost =
      stage < model_->horizon ? model_->source->path_cost : model_->source->end_cost;
  return *evaluate_plan(cost.movable_tape, plan, {.first = stage, .count = 1});
}

double ExactModel::unit(const model::Plan& plan, std::size_t variable) const {
  const double size = std::max(std::abs(plan(variable, 0)), std::abs(plan(variable, model_->horizon / 2)));
  return unit_of(scales_ == nullptr || scales_->variables.empty() ? 0 : scales_->variables[variable], size);
}

Violation ExactModel::defect(const model::Plan& plan, std::size_t stages) const {
  const double* next = evaluate_plan(model_->source->next_tape, plan, {.count = stages});
  Violation worst;
  for (std::size_t state = 0; state < model_->states; ++state) {
    const double least = unit(plan, state);
    const int side = model_->one_sided[state];
    for (std::size_t stage = 0; stage < stages; ++stage) {
      const double planned = plan(state, std::min(stage + 1, model_->horizon));
      const double error = (next[(state * stages) + stage] - planned) / (least + std::abs(planned));
      keep_worse(worst, {.amount = side == 0 ? std::abs(error) : side * error,
                         .kind = stage < model_->horizon ? Violation::Kind::dynamics : Violation::Kind::rest,
                         .variable = state});
    }
  }
  return worst;
}

bool ExactModel::obeys_dynamics(const model::Plan& plan) const {
  return defect(plan, model_->horizon).amount <= well_within * feasibility_tolerance;
}

Violation ExactModel::worst_violation(const model::Plan& plan) const {
  Violation worst = defect(plan, model_->stages_with_inputs());
  for (std::size_t variable = 0; variable < model_->variables; ++variable) {
    const Stages stages = bounded_stages(variable);
    const double inverse = 1 / unit(plan, variable);
    double amount = std::isfinite(plan(variable, 0)) ? 0 : HUGE_VAL;
    for (std::size_t stage = stages.first; stage < stages.end(); ++stage) {
      const double below = lower(variable, stage) - plan(variable, stage);
      const double above = plan(variable, stage) - upper(variable, stage);
      amount = std::isunordered(below, above) ? HUGE_VAL : std::max({amount, below, above});
    }
    keep_worse(worst, {.amount = amount * inverse, .kind = Violation::Kind::bound, .variable = variable});
  }
  find_broken_limit(plan, worst);
  return worst;
}

void ExactModel::find_broken_limit(const model::Plan& plan, Violation& worst) const {
  for_each_party([&](std::size_t party) {
    const double* excesses =
        evaluate_plan(model_->source->excess_with(party), plan, {.count = model_->stages()});
    const std::vector<model::Constraint>& constraints = model_->source->constraints_with(party);
    for (std::size_t row = 0; row < constraints.size(); ++row, excesses += model_->stages()) {
      // Two agents must agree on whether they clash, so between them the unit is 1.
      const bool scaled = party == 0 && scales_ != nullptr && !scales_->constraints.empty();
      const double scale = scaled ? scales_->constraints[row] : 0;
      const double inverse = 1 / unit_of(scale, std::min(scale, largest_constraint_size));
      const Stages stages = constrained_stages(party, row);
      for (std::size_t stage = stages.first; stage < stages.end(); ++stage) {
        keep_worse(worst, {.amount = (excesses[stage] - tolerated(row, stage)) * inverse,
                           .kind = Violation::Kind::constraint,
                           .constraint = &constraints[row]});
      }
    }
  });
}

void ExactModel::simulate(model::Plan& plan, std::size_t from) const {
  for (std::size_t stage = from; stage < model_->horizon; ++stage) {
    const double* next = evaluate_plan(model_->source->next_tape, plan, {.first = stage, .count = 1});
    for (std::size_t state = 0; state < model_->states; ++state) {
      plan(state, stage + 1) = next[state];
    }
  }
}

}  // namespace dempc::solver
