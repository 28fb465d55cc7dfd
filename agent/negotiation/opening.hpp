#pragma once

#include "agent/negotiation/participant.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Step 1 of Algorithm 1: makes the plan start at the state in `step`. An agent without a plan finds its
/// first one, and a plan that no longer holds is repaired. Throws InputError if the scenario's own initial
/// state has no feasible plan.
void fit_plan(Participant& agent, pb::Step& step);

/// Step 2: trades plans with the peers. In the first step, agents whose first plans break a constraint
/// between them then give way to each other in turn; if that fails, it throws InputError.
Task trade_plans(Participant& agent);

/// The most by which the committed plan breaks a bound, a constraint or the dynamics.
double plan_violation(Participant& agent);

}  // namespace dempc::agent
