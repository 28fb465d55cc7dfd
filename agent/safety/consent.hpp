#pragma once

#include "agent/methods/negotiator.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Keeps constraints between agents, once the iteration's proposals are in. An agent consents to each
/// proposal that is clear of both its own plans, and keeps clear of it from then on. Its own proposal
/// stands only with the consent of every peer that shares a constraint, or the right of way over one that
/// is lost. Whichever proposals are then committed, all pairs of plans hold. Otherwise the decision's
/// outcome becomes CLASH or UNHEARD.
Task seek_consent(Negotiator& agent);

}  // namespace dempc::agent
