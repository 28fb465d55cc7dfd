#pragma once

#include "agent/agent_state.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Step 1 of Algorithm 1: makes the plan start at the state in `step`. An agent without a plan finds its
/// first one, and a plan that no longer holds is repaired. Throws InputError if the scenario's own initial
/// state has no feasible plan.
void fit_plan(AgentState& agent, pb::Step& step);

/// Throws InputError if an agent that joins later has no feasible first plan by itself.
void check_first_plan(const model::Scenario& scenario, model::AgentId id);

/// Step 2: trades plans with the peers. In the first step, agents whose first plans break a constraint
/// between them then give way to each other in turn; if that fails, it throws InputError.
Task trade_plans(AgentState& agent);

/// Where the fleet solves as one, only its first solve shows whether agents that depend on each other have a
/// feasible start. After that solve, throws InputError if they have not.
void refuse_bad_common_start(AgentState& agent);

/// Before the input is applied: if the fleet should have solved as one and has not agreed, repairs a plan
/// that breaks the agent's own limits or its shares. No deadline stops that.
void secure_plan(AgentState& agent, pb::Step& step);

/// The most by which the committed plan breaks a bound, a constraint, the dynamics, or shares that it must
/// keep to.
double plan_violation(AgentState& agent);

}  // namespace dempc::agent
