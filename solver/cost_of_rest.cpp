#include "solver/cost_of_rest.hpp"

#include <algorithm>
#include <cmath>

#include "solver/backend/local_solver.hpp"
#include "solver/planner.hpp"
#include "solver/problem/measure_scales.hpp"
#include "solver/search/stationary_samples.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. They only decide whether a warning is given.

/// A state moves, or has left its bounds, by more than this part of its scale.
constexpr double least_drift = 1e-3;
/// A saving must exceed this part of the cost's scale.
constexpr double least_saving_of_scale = 1e-6;
/// A motion is steady if its rate strays by less than this part of a scale over a horizon.
constexpr double steady_drift = 0.5;
/// By how much a constraint may get worse meanwhile.
constexpr double lasting_excess = 1e-6;

/// A motion is reported if it saves this part of the larger of the two costs.
constexpr double least_saving_part = 0.2;
/// States that are let drift one at a time.
constexpr std::size_t most_tried_alone = 6;

class MotionFinder {
 public:
  MotionFinder(const CompiledModel& model, const model::Situation& situation, const model::Plan& resting)
      : exact_(model, situation),
        resting_(&resting),
        own_terms_(model.source->graph, {&model.source->private_end_cost, 1}),
        rest_cost_(end_cost(resting)) {
    scaling_.update(exact_, resting);
    model::Random random{0};
    StationarySamples().draw(exact_, resting, random, scaling_.current());
  }

  std::optional<CheaperMotion> with_drifting(std::span<const std::size_t> states) {
    const CompiledModel& model = exact_.model();
    SolveRequest request = solver_.request(Goal::stationary, *resting_, scaling_.scales());
    request.drifting = states;
    request.speculative = true;
    model::Plan plan;
    if (solver_.solve(exact_, request, false, plan).result.status != Status::converged) {
      return std::nullopt;
    }
    const double* next =
        exact_.evaluate_plan(model.source->next_tape, plan, {.first = model.horizon, .count = 1});
    CheaperMotion motion;
    std::vector<double> rates(model.states);
    for (const std::size_t state : states) {
      rates[state] = next[state] - plan.stationary_point(state);
      if (std::abs(rates[state]) * static_cast<double>(model.horizon) >
          least_drift * scaling_.scales().variables[state]) {
        motion.moving.push_back(state);
      }
    }
    motion.saving = HUGE_VAL;
    for (const double horizons : {0.0, 1.0, 2.0}) {
      const double samples = horizons * static_cast<double>(model.horizon);
      const double cost = cost_after(plan, states, rates, samples);
      const double least = (least_saving_part * std::max(std::abs(cost), std::abs(rest_cost_))) +
                           (least_saving_of_scale * scaling_.scales().cost);
      if (motion.moving.empty() || !(rest_cost_ - cost > least) || !lasts(plan, states, rates, samples)) {
        return std::nullopt;
      }
      motion.saving = std::min(motion.saving, rest_cost_ - cost);
    }
    return motion;
  }

 private:
  /// What it costs to be near the peers is left out, since they may move along.
  [[nodiscard]] double end_cost(const model::Plan& plan) const {
    return *exact_.evaluate_plan(own_terms_, plan, {.first = plan.horizon(), .count = 1});
  }

  /// The motion sets out from the resting point, so that getting further within the horizon is no saving.
  [[nodiscard]] double cost_after(model::Plan plan, std::span<const std::size_t> states,
                                  std::span<const double> rates, double samples) const {
    for (const std::size_t state : states) {
      plan(state, plan.horizon()) = resting_->stationary_point(state) + (samples * rates[state]);
    }
    return end_cost(plan);
  }

  /// Whether the limits still hold then, and the other states still rest.
  [[nodiscard]] bool lasts(model::Plan plan, std::span<const std::size_t> states,
                           std::span<const double> rates, double samples) const {
    const std::size_t last = plan.horizon();
    const model::Tape& tape = exact_.model().source->excess_tape;
    const double* at_end = exact_.evaluate_plan(tape, plan, {.first = last, .count = 1});
    const std::vector<double> before(at_end, at_end + tape.outputs());
    for (const std::size_t state : states) {
      const double value = plan(state, last) = plan(state, 0) + (samples * rates[state]);
      if (std::abs(exact_.clamp(value, state, last) - value) >
          least_drift * scaling_.scales().variables[state]) {
        return false;
      }
    }
    const double* next =
        exact_.evaluate_plan(exact_.model().source->next_tape, plan, {.first = last, .count = 1});
    for (std::size_t state = 0; state < rates.size(); ++state) {
      if (std::abs(next[state] - plan(state, last) - rates[state]) * static_cast<double>(last) >
          steady_drift * scaling_.scales().variables[state]) {
        return false;
      }
    }
    const double* after = exact_.evaluate_plan(tape, plan, {.first = last, .count = 1});
    return samples < 2 * static_cast<double>(last) ||
           std::ranges::equal(
               std::span(after, before.size()), before,
               [](double now, double earlier) { return now <= std::max(earlier, 0.0) + lasting_excess; });
  }

  ExactModel exact_;
  const model::Plan* resting_;
  model::Tape own_terms_;
  double rest_cost_;
  Scaling scaling_;
  LocalSolver solver_{{}, {}};
};

}  // namespace

std::optional<CheaperMotion> find_cheaper_motion(const std::shared_ptr<const model::LocalModel>& model,
                                                 const model::Situation& situation,
                                                 std::span<const double> state,
                                                 std::span<const std::size_t> integrators) {
  Planner planner(model, {});
  Answer rest = planner.first_plan(situation, state, {0});
  if (rest.outcome != Outcome::solved) {
    return std::nullopt;
  }
  const model::Plan resting =
      planner.improve(Goal::stationary, situation, *rest.plan, {1}).plan.value_or(*rest.plan);
  const auto compiled = compile(model);
  MotionFinder finder(*compiled, situation, resting);
  for (std::size_t index = 0; index < std::min(integrators.size(), most_tried_alone); ++index) {
    if (auto motion = finder.with_drifting(integrators.subspan(index, 1))) {
      return motion;
    }
  }
  // Some move only together, such as two counters of one input.
  const std::vector<std::size_t> costed = model->graph.slots({&model->private_end_cost, 1});
  std::vector<std::size_t> without_cost;
  std::ranges::copy_if(integrators, std::back_inserter(without_cost),
                       [&](std::size_t one) { return !std::ranges::binary_search(costed, one); });
  return without_cost.size() > 1 || integrators.size() > most_tried_alone ? finder.with_drifting(without_cost)
                                                                          : std::nullopt;
}

}  // namespace dempc::solver
