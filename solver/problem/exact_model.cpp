#include "solver/problem/exact_model.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace dempc::solver {

struct ExactModel::Buffers {
  std::vector<model::Column> slots;
  std::vector<double> bounds;
  std::vector<double> out;
  std::vector<double> unknown;  ///< stands for a plan that is left out
};

ExactModel::ExactModel(const CompiledModel& model, const model::Situation& situation)
    : model_(&model), situation_(&situation) {
  thread_local Buffers buffers;
  buffers_ = &buffers;
  const model::LocalModel& source = *model.source;
  buffers.unknown.resize(std::max(buffers.unknown.size(), model.stages()));
  buffers.slots.assign(source.time_slot + 1, {.data = buffers.unknown.data(), .stride = 1});
  buffers.slots[source.time_slot].data = situation.times.data();
  for (std::size_t party = 0; party < source.parties.size(); ++party) {
    const model::Assumption& assumed = situation.parties[party];
    if (party > 0 && assumed.plan != nullptr) {
      assume(party, *assumed.plan);
    }
    const model::Block& block = source.parties[party];
    for (std::size_t signal = 0; signal < source.signals && !assumed.signals.empty(); ++signal) {
      buffers.slots[block.first_slot + block.variables() + signal].data =
          &assumed.signals[signal * model.stages()];
    }
  }
  buffers.bounds.resize(2 * model.variables * model.stages());
  source.bounds_tape.evaluate(buffers.slots, model.stages(), buffers.bounds.data());
  bounds_ = buffers.bounds.data();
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

double ExactModel::cost(const model::Plan& plan, Stages stages) const {
  const double* costs = evaluate_plan(model_->source->movable_tape, plan, stages);
  return std::accumulate(costs, costs + stages.count, 0.0);
}

double ExactModel::defect(const model::Plan& plan, std::size_t stages) const {
  const double* next = evaluate_plan(model_->source->next_tape, plan, {.count = stages});
  double worst = 0;
  for (std::size_t state = 0; state < model_->states; ++state) {
    for (std::size_t stage = 0; stage < stages; ++stage) {
      const double planned = plan(state, std::min(stage + 1, model_->horizon));
      const double error = std::abs(next[(state * stages) + stage] - planned) / (1 + std::abs(planned));
      worst = std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(worst, error);
    }
  }
  return worst;
}

bool ExactModel::obeys_dynamics(const model::Plan& plan) const {
  return defect(plan, model_->horizon) <= 1e-2 * feasibility_tolerance;
}

double ExactModel::violation(const model::Plan& plan) const {
  const std::size_t stages = model_->stages();
  double worst = defect(plan, stages);
  bool valid = true;
  const auto note = [&](double excess) {
    worst = std::max(worst, excess);
    valid = valid && !std::isnan(excess);
  };

  for (std::size_t variable = 0; variable < model_->variables; ++variable) {
    valid = valid && std::isfinite(plan(variable, 0));
    for (std::size_t stage = variable < model_->states ? 1 : 0; stage < stages; ++stage) {
      note(lower(variable, stage) - plan(variable, stage));
      note(plan(variable, stage) - upper(variable, stage));
    }
  }
  for_each_constraint_set([&](std::size_t party) {
    const double* excesses = evaluate_plan(excess(party), plan, {.count = stages});
    for (const std::size_t first : model_->constraints[party].first_stage) {
      std::for_each(excesses + (first == 0 ? 0 : 1), excesses + stages, note);
      excesses += stages;
    }
  });
  return valid ? worst : std::numeric_limits<double>::infinity();
}

void ExactModel::simulate(model::Plan& plan) const {
  for (std::size_t stage = 0; stage < model_->horizon; ++stage) {
    const double* next = evaluate_plan(model_->source->next_tape, plan, {.first = stage, .count = 1});
    for (std::size_t state = 0; state < model_->states; ++state) {
      plan(state, stage + 1) = next[state];
    }
  }
}

}  // namespace dempc::solver
