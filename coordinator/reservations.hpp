#pragma once

#include <span>
#include <string>
#include <vector>

#include "model/local_model.hpp"
#include "model/topology.hpp"
#include "proto/muster.pb.h"

namespace dempc::coordinator {

/// An agent that an update has removed, and that may not know it. It then goes on with its last plan.
struct RemovedAgent {
  model::AgentId agent = 0;
  const model::Scenario* scenario = nullptr;  ///< the last revision that had it
  const pb::Standing* standing = nullptr;     ///< its last, which may have no claim
};

/// For each total of `scenario`, how many of those agents hold a share of it.
std::vector<std::size_t> reserved_shares(const model::Scenario& scenario,
                                         std::span<const RemovedAgent> removed);

/// The agents of `scenario` that must keep their plans, ascending. They had a constraint with a removed
/// agent, which is no longer in their model and for which no fence stands in.
std::vector<model::AgentId> held_by(const model::Scenario& scenario, model::LocalModels& models,
                                    std::span<const RemovedAgent> removed);

/// What stays reserved for it, for a person: "its share of 'feeder'", "its place". Empty if nothing does.
std::vector<std::string> reservation_texts(model::LocalModels& models, const RemovedAgent& removed);

}  // namespace dempc::coordinator
