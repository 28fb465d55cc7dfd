#pragma once

#include "agent/agent_state.hpp"

/// The plan changes that cannot wait for consent: a plan that no longer holds is repaired before its input is
/// applied. With a plant that follows its model, constant limits and `terminal: rest`, none is needed.
namespace dempc::agent {

/// Step 1 of Algorithm 1: makes the plan start at the state in `step`, and repairs it if it no longer holds,
/// unless that is `left_to_the_method`. An agent without a plan finds its first one; see first_plans.hpp.
void fit_plan(AgentState& agent, bool left_to_the_method, pb::Step& step);

/// Before the input is applied, where that was left to the method: repairs a plan which the method has not
/// replaced, if it breaks the agent's own limits or its shares. No deadline stops that.
void secure_plan(AgentState& agent, pb::Step& step);

/// Even a plan that could not be repaired must not drive an actuator past its limits.
void clamp_first_input(AgentState& agent);

/// False if there is no feasible plan; the committed one is then the one that violates least.
bool repair(AgentState& agent, const model::Situation& situation);

/// The most by which the committed plan breaks a bound, a constraint, the dynamics, or shares that it must
/// keep to.
double plan_violation(const AgentState& agent);

}  // namespace dempc::agent
