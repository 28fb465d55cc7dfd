#pragma once

#include "agent/negotiation/outlook.hpp"
#include "proto/muster.pb.h"

namespace dempc::agent {

/// Where the agent is in this step by that edition's `position`, and how far from there its plan goes.
pb::Claim claim_of(const model::Scenario& scenario, const Outlook& outlook, std::uint64_t step);

}  // namespace dempc::agent
