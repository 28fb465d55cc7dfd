#pragma once

#include <optional>
#include <span>
#include <vector>

#include "coordinator/reservations.hpp"
#include "model/topology.hpp"
#include "proto/muster.pb.h"

namespace dempc::coordinator {

/// What is known of where an agent is.
struct AgentPosition {
  model::AgentId agent = 0;
  const pb::Standing* standing = nullptr;  ///< its last, which may have no claim
  bool waiting = false;                    ///< it waits for this very topology
};

/// The topology of a step in which agents move. They ascend. Those that are near each other are linked, but
/// one that is silent only to those that know its plan. Under a fence radius, each is fenced in its claim,
/// and out of the claims of all that it is not linked to, and of the `removed`.
model::Topology place_agents(const model::Scenario& scenario, std::span<const AgentPosition> agents,
                             std::span<const RemovedAgent> removed, const model::Reservations& reservations,
                             std::uint64_t step);

}  // namespace dempc::coordinator
