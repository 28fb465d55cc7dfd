#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "model/plan.hpp"
#include "model/situation.hpp"
#include "solver/planner.hpp"
#include "solver/problem/compiled_model.hpp"
#include "solver/problem/scales.hpp"

namespace dempc::solver {

struct Stages {
  std::size_t first = 0;
  std::size_t count = 0;

  [[nodiscard]] std::size_t end() const { return first + count; }
  [[nodiscard]] bool contains(std::size_t stage) const { return first <= stage && stage < end(); }
};

inline Stages stages_of(model::Span span, std::size_t horizon) {
  if (span == model::Span::end) {
    return {.first = horizon, .count = 1};
  }
  return {.count = span == model::Span::all ? horizon + 1 : horizon};
}

/// A model in a situation, evaluated exactly: nothing here is smoothed. It borrows both, and buffers of
/// its thread, so a thread uses one exact model at a time.
class ExactModel {
 public:
  /// `scales`, as they are at each call, set the units of violations. Without them all units are 1.
  ExactModel(const CompiledModel& model, const model::Situation& situation, const Scales* scales = nullptr);

  [[nodiscard]] const CompiledModel& model() const { return *model_; }
  [[nodiscard]] double lower(std::size_t variable, std::size_t stage) const {
    return bounds_[(variable * model_->stages()) + stage];
  }
  [[nodiscard]] double upper(std::size_t variable, std::size_t stage) const {
    return lower(model_->variables + variable, stage);
  }
  [[nodiscard]] std::span<const double> bounds() const {
    return {bounds_, 2 * model_->variables * model_->stages()};
  }
  /// For a search among inputs' `values`. The first takes what `bounds` gave.
  void set_bounds(std::span<const double> bounds);
  void set_bounds(std::size_t variable, std::size_t stage, double lower, double upper);
  /// Holds the inputs that have `values` where the plan has them.
  void pin(const model::Plan& plan);
  /// Of stage 0, s.
  [[nodiscard]] double time() const { return situation_->times.front(); }
  /// `value` within the bounds; the upper one if they cross.
  [[nodiscard]] double clamp(double value, std::size_t variable, std::size_t stage) const {
    return std::min(std::max(value, lower(variable, stage)), upper(variable, stage));
  }

  /// The stages at which a plan must keep the bounds of a variable. The state of stage 0 is given, and a free
  /// end has no inputs.
  [[nodiscard]] Stages bounded_stages(std::size_t variable) const;
  /// Likewise for a row of LocalModel::constraints_with(party). Stage 0 counts only if its inputs move the
  /// row.
  [[nodiscard]] Stages constrained_stages(std::size_t party, std::size_t row) const;

  /// The agent's contribution to each of its totals, at the first `stages` stages. Valid until the next
  /// evaluation.
  [[nodiscard]] std::span<const double> sums(const model::Plan& plan, std::size_t stages) const;
  /// The part of the objective that the agent can move.
  [[nodiscard]] double cost(const model::Plan& plan, Goal goal) const;
  [[nodiscard]] double stage_cost(const model::Plan& plan, std::size_t stage) const;
  /// See Planner::violation.
  [[nodiscard]] double violation(const model::Plan& plan) const { return worst_violation(plan).amount; }
  [[nodiscard]] Violation worst_violation(const model::Plan& plan) const;
  /// Whether the inputs lead to the states, from stage 0 to H.
  [[nodiscard]] bool obeys_dynamics(const model::Plan& plan) const;
  /// Replaces the states after stage `from` by those that the inputs lead to.
  void simulate(model::Plan& plan, std::size_t from = 0) const;

  /// Evaluates a tape of the local model over `stages`, for one that reads none of the agent's variables.
  void evaluate(const model::Tape& tape, Stages stages, double* out) const;
  /// Evaluates a tape at one stage for many values of the agent's variables, given as `points`: variable v
  /// of point p is [v * count + p].
  void evaluate_points(const model::Tape& tape, std::size_t stage, std::span<const double> points,
                       double* out) const;

  /// Calls `visit(party)` for the agent's own constraints, its shares, and each plan of a peer that it must
  /// keep clear of. Meanwhile the evaluations above see that plan, and so does `tolerated`.
  template <class Visit>
  void for_each_party(Visit visit) const {
    for (std::size_t party = 0; party < situation_->parties.size(); ++party) {
      const model::Assumption& assumed = situation_->parties[party];
      if (model_->constraints[party].sets.empty() ||
          (party > 0 && (assumed.plan == nullptr || !assumed.constrains))) {
        continue;
      }
      tolerated_ = assumed.tolerated;
      visit(party);
      if (party > 0 && assumed.also_avoid != nullptr) {
        assume(party, *assumed.also_avoid);
        tolerated_ = assumed.also_tolerated;
        visit(party);
        assume(party, *assumed.plan);
      }
    }
    tolerated_ = {};
    if (!situation_->shares.empty() && !model_->constraints.back().sets.empty()) {
      visit(situation_->parties.size());
    }
  }
  /// See model::Assumption.
  [[nodiscard]] std::span<const double> tolerated() const { return tolerated_; }
  [[nodiscard]] double tolerated(std::size_t row, std::size_t stage) const {
    return tolerated_.empty() ? 0 : tolerated_[(row * model_->stages()) + stage];
  }
  /// Evaluates a tape along a plan. The result is valid until the next call.
  [[nodiscard]] const double* evaluate_plan(const model::Tape& tape, const model::Plan& plan,
                                            Stages stages) const;

 private:
  void assume(std::size_t party, const model::Plan& plan) const;
  /// The largest relative error of the dynamics from the first `stages` stages; infinite for NaN.
  [[nodiscard]] Violation defect(const model::Plan& plan, std::size_t stages) const;
  void look_at(std::size_t stage, std::size_t stride) const;
  [[nodiscard]] double unit(const model::Plan& plan, std::size_t variable) const;
  void find_broken_limit(const model::Plan& plan, Violation& worst) const;

  struct Buffers;
  const CompiledModel* model_;
  const model::Situation* situation_;
  const Scales* scales_;
  Buffers* buffers_;
  const double* bounds_;
  mutable std::size_t stage_ = 0;  ///< of lane 0, as the slots are bound
  mutable std::size_t stride_ = 1;
  mutable std::span<const double> tolerated_;
};

}  // namespace dempc::solver
