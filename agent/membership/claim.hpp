#pragma once

#include "agent/neighbourhood_view.hpp"
#include "proto/muster.pb.h"

namespace dempc::agent {

/// Where the agent is in this step by that revision's `position`, and how far from there its plan goes.
pb::Claim claim_of(const model::Scenario& scenario, const NeighbourhoodView& view, std::uint64_t step);

}  // namespace dempc::agent
