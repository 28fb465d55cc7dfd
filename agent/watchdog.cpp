#include "agent/watchdog.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/plan_distance.hpp"
#include "agent/safety/repair.hpp"
#include "model/breach.hpp"

namespace dempc::agent {

void Watchdog::check_plan(AgentState& agent, pb::Step& step) {
  const bool in_doubt = step.repaired() || violating_ || step.step() == 0 || step.enters() ||
                        agent.scenario().terminal == model::Terminal::free || !agent.scenario().separable;
  const double violation =
      std::max(in_doubt ? plan_violation(agent) : 0, agent.agreement ? agent.agreement->violation : 0);
  const bool violating = violation > solver::feasibility_tolerance;
  step.set_violation(violating ? violation : 0);
  if (violating != std::exchange(violating_, violating)) {
    const bool cannot_rest =
        agent.planner.worst_violation(agent.view.situation_among_known(), agent.view.self().committed).kind ==
        solver::Violation::Kind::rest;
    agent.outbox.warn(
        violating
            ? fmt::format(
                  "no feasible plan; following the one that violates least, by {:.3g}{}", violation,
                  cannot_rest
                      ? ". It cannot come to rest within the horizon; if it need not, write 'terminal: free'"
                      : "")
            : "the plan is feasible again");
  }
  if (agent.agreement) {
    check_totals(agent, agent.agreement->overruns, step);
  }
}

void Watchdog::check_totals(const AgentState& agent, const std::map<std::size_t, double>& overruns,
                            pb::Step& step) {
  for (const auto& [total, overrun] : overruns) {
    step.set_violation(std::max(step.violation(), overrun));
    if (!overruns_.contains(total)) {
      agent.outbox.warn(
          fmt::format("no plans keep the total '{}'; following those that break it least, by {:.3g}",
                      agent.scenario().totals[total].name, overrun));
    }
  }
  for (const auto& [total, overrun] : std::exchange(overruns_, overruns)) {
    if (!overruns.contains(total)) {
      agent.outbox.warn(
          fmt::format("the plans keep the total '{}' again", agent.scenario().totals[total].name));
    }
  }
}

void Watchdog::check_optimality(AgentState& agent, pb::Step& step) {
  if (step.coasted() || step.deadline_missed() || !step.missing().empty()) {
    return;
  }
  if (agent.is_converged) {
    check_arrival(agent, step);
    return;
  }
  step.set_unconverged(true);
  if (!std::exchange(convergence_warned_, true)) {
    agent.outbox.warn(
        "the solver does not converge, so the plans may be poor; look for a jump or a pole in the model, or "
        "for an "
        "input without a bound that lowers the cost without end; further such steps are only counted, in "
        "unconverged_steps");
  }
}

void Watchdog::check_arrival(AgentState& agent, pb::Step& step) {
  if (!agent.agreement || agent.follows_agreement()) {
    return;
  }
  // Where several limits meet, agents come ever nearer to their plans and never quite reach them.
  constexpr double near_enough = 1e-4;
  const model::Plan& plan = agent.view.self().committed;
  const solver::Scales scales =
      scales_between(plan, agent.agreement->plan, agent.planner.last_scales(agent.view.situation(), plan));
  step.set_unconverged(distance(plan, agent.agreement->plan, scales) > near_enough);
  if (!step.unconverged() || std::exchange(arrival_warned_, true)) {
    return;
  }
  const auto [party, constraint] = agent.view.tightest_constraint();
  std::string text = "it found no safe way to the plan that the joint solve gave it, and keeps a dearer one";
  if (constraint != nullptr) {
    text += fmt::format("; leave more room in {}, or write it as an equation if it is one",
                        agent.view.limit_text(constraint, 0));
  }
  agent.outbox.warn(text + "; further such steps are only counted, in unconverged_steps");
}

void Watchdog::check_sample(const AgentState& agent, const pb::Step& step) {
  check_limits(agent, step);
  if (!integration_warned_) {
    check_integration(agent);
  }
}

void Watchdog::check_limits(const AgentState& agent, const pb::Step& step) {
  const NeighbourhoodView& view = agent.view;
  const model::AgentId self = view.self().id;
  for (const model::Breach& breach : find_breaches(*view.local_model(), view.present_sample())) {
    const model::AgentId other = view.parties[breach.party].id;
    // Of two agents the first speaks, and only of a peer whose state it has heard.
    const bool heard = !step.coasted() && !step.deadline_missed() &&
                       std::ranges::count(step.missing(), static_cast<int>(other)) == 0;
    if (other < self || (other != self && !heard) ||
        !breached_.emplace(other, breach.constraint == nullptr, breach.index).second) {
      continue;
    }
    agent.outbox.warn(fmt::format(
        "the closed loop breaks {} by {:.3g}; further breaches of it are only counted, in breached_steps",
        view.limit_text(breach.constraint, breach.index), breach.excess));
  }
}

void Watchdog::check_integration(const AgentState& agent) {
  constexpr double tolerance = 1e-3;  // of the state's size: what a plot would begin to show
  const model::LocalModel& model = *agent.view.local_model();
  if (model.finer_next_tape.outputs() == 0) {
    return;
  }
  const std::span<const model::Column> sample = agent.view.present_sample();
  sizes_.resize(model.finer_next_tape.outputs());
  next_.resize(model.next_tape.outputs());
  finer_next_.resize(model.finer_next_tape.outputs());
  model.next_tape.evaluate(sample, 1, next_.data());
  model.finer_next_tape.evaluate(sample, 1, finer_next_.data());
  const model::Plan& plan = agent.view.self().committed;
  for (std::size_t state = 0; state < finer_next_.size() && !integration_warned_; ++state) {
    const auto [least, most] = std::ranges::minmax(std::span(&plan(state, 0), plan.horizon() + 1));
    const double size = sizes_[state] = std::max({std::abs(least), std::abs(most), sizes_[state]});
    if (const double error = std::abs(next_[state] - finer_next_[state]); error > tolerance * size) {
      integration_warned_ = true;
      agent.outbox.warn(
          fmt::format("the ode is harder here than near the start, and one sample of it misses '{}' by about "
                      "{:.2g}; raise solver.substeps, or shorten sample_time",
                      agent.scenario().model_of(agent.view.self().id).variable_name(state), error));
    }
  }
}

}  // namespace dempc::agent
