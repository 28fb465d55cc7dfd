#pragma once

#include "agent/negotiation/negotiator.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Steps 3 and 4 of the paper's Algorithm 1: the stationary point, then the trajectory to it. Steps 1 and 2
/// are in opening.hpp, and step 5 is Agent::close_step.
Task negotiate_by_hierarchy(Negotiator& agent);

}  // namespace dempc::agent
