#include "agent/safety/repair.hpp"

#include <utility>

#include "agent/safety/first_plans.hpp"
#include "model/values.hpp"
#include "proto/numbers.hpp"

namespace dempc::agent {
namespace {

model::Situation within_shares(const AgentState& agent, model::Situation situation) {
  situation.shares = agent.shares.ends(situation.times);
  return situation;
}

/// Under `free` it is mostly the stage that the shift has added which breaks a limit. The peers have
/// consented to the stages before it, so those stay if they can.
bool repair_last_stage(AgentState& agent, model::Situation situation) {
  if (agent.scenario().terminal != model::Terminal::free || !agent.view.has_inequality_with_a_peer()) {
    return false;
  }
  model::Plan& plan = agent.view.self().committed;
  situation.kept = &plan;
  std::optional<model::Plan> repaired =
      plan_of(agent.planner.nearest(solver::Goal::free, situation, plan, plan));
  if (!repaired) {  // the peers' last stages are not negotiated either, and may leave no room
    for (model::Assumption& party : situation.parties) {
      party.constrains = false;
    }
    repaired = plan_of(agent.planner.nearest(solver::Goal::free, situation, plan, plan));
  }
  if (repaired) {
    plan = std::move(*repaired);
  }
  return repaired.has_value();
}

}  // namespace

bool repair(AgentState& agent, const model::Situation& situation) {
  model::Plan& plan = agent.view.self().committed;
  solver::Answer answer = agent.planner.repair(situation, plan, agent.random(Purpose::starts));
  const bool feasible = answer.outcome == solver::Outcome::solved;
  if (auto repaired = plan_of(std::move(answer))) {
    plan = std::move(*repaired);
  }
  return feasible;
}

void fit_plan(AgentState& agent, bool left_to_the_method, pb::Step& step) {
  Party& self = agent.view.self();
  const std::span<const double> start =
      step.estimate().empty()
          ? proto::numbers(step.state())
          : proto::numbers(step.estimate()).first(agent.view.local_model()->self().states);
  for (std::size_t state = 0; state < start.size(); ++state) {
    self.committed(state, 0) = start[state];
  }
  if (!self.known) {
    find_first_plan(agent);
    agent.save();
    return;
  }
  agent.planner.extend(agent.view.situation_alone(), self.committed);
  // A clash with a peer's plan is left to the negotiation: a repair moves the agent without consent.
  if (!left_to_the_method && agent.violation(agent.view.situation_alone()) > solver::feasibility_tolerance) {
    step.set_repaired(true);
    if (!repair_last_stage(agent, agent.view.situation_among_known())) {
      repair(agent, agent.view.situation_among_known());
    }
    agent.save();
  }
}

void secure_plan(AgentState& agent, pb::Step& step) {
  // Far below the usual tolerance, since the members' excesses add up in a total.
  constexpr double tolerance = 1e-2 * solver::feasibility_tolerance;
  if (agent.follows_agreement() ||
      agent.violation(within_shares(agent, agent.view.situation_alone())) <= tolerance) {
    return;
  }
  step.set_repaired(true);
  agent.interruptible = false;
  if (const model::Situation situation = within_shares(agent, agent.view.situation_among_known());
      !repair_last_stage(agent, situation)) {
    const bool keeps_own_limits =
        agent.violation(agent.view.situation_alone()) <= solver::feasibility_tolerance;
    model::Plan before = agent.view.self().committed;
    repair(agent, situation);
    // A share is no reason to come nearer to a peer, which may be doing the same. A held agent does not
    // know whom it would come nearer to.
    if (keeps_own_limits && (agent.view.held() || agent.view.has_neared_a_peer(before))) {
      agent.view.self().committed = std::move(before);
    }
  }
  agent.interruptible = true;
  agent.save();
}

void clamp_first_input(AgentState& agent) {
  model::Plan& plan = agent.view.self().committed;
  const model::LocalModel& model = *agent.view.local_model();
  const std::vector<double>& bounds = agent.view.bounds(0);
  for (std::size_t input = model.self().states; input < plan.variables(); ++input) {
    plan(input, 0) = model::nearest_value(model.values_of(input), plan(input, 0), bounds[input],
                                          bounds[plan.variables() + input]);
  }
}

double plan_violation(const AgentState& agent) {
  const model::Situation situation = agent.view.situation_among_known();
  return agent.violation(agent.follows_agreement() ? situation : within_shares(agent, situation));
}

}  // namespace dempc::agent
