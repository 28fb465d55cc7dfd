#pragma once

#include "agent/agent_state.hpp"
#include "agent/task.hpp"

/// How a fleet gets its first feasible plans. Each function throws InputError if the scenario's own initial
/// states have none.
namespace dempc::agent {

/// The agent's, by itself, from the state in stage 0.
void find_first_plan(AgentState& agent);

/// The same for an agent that joins later, before the run.
void check_first_plan(const model::Scenario& scenario, model::LocalModels& models, model::AgentId id);

/// In the first step, agents whose first plans break a constraint between them give way to each other in
/// turn.
Task separate_first_plans(AgentState& agent);

/// After that, unless the method can still restore feasibility.
void refuse_clashing_start(const AgentState& agent);

/// After the first step of a method that can: only its solve shows whether agents that depend on each other
/// have a feasible start.
void refuse_bad_common_start(const AgentState& agent);

}  // namespace dempc::agent
