#pragma once

#include <memory>
#include <string>
#include <vector>

#include "model/history.hpp"
#include "model/local_model.hpp"
#include "model/topology.hpp"
#include "proto/muster.pb.h"

/// Topologies as messages. What reads one throws InputError if it does not fit the scenario.
namespace dempc::proto {

/// Whether each agent of this revision gets only its part of a topology.
inline bool goes_by_parts(const model::Scenario& scenario) {
  return scenario.moves && !scenario.negotiation.solves_as_one();
}

/// All that `receiver` needs to know, given that it follows the topology `held`. It has no purpose yet.
pb::Lineup describe_topology(const model::Scenario& scenario, const model::Topology& topology,
                             model::AgentId receiver, std::uint64_t held);

std::shared_ptr<const model::Topology> read_topology(const model::History& history,
                                                     model::LocalModels& models, const pb::Lineup& message,
                                                     model::AgentId receiver);

/// The topology of these agents, which ascend, where none moves.
std::shared_ptr<const model::Topology> topology_of(const model::Scenario& scenario,
                                                   model::LocalModels& models,
                                                   const std::vector<model::AgentId>& agents,
                                                   const model::Reservations& reservations = {});

void write_influences(const std::vector<model::Influence>& influences, pb::Influences& message);
std::vector<model::Influence> read_influences(const model::Scenario& scenario, model::AgentId target,
                                              const pb::Influences& message);

/// A bit for each flag, without trailing zeros. Flags beyond the end read as false.
std::string packed(const std::vector<bool>& flags);
inline bool flag_at(const std::string& bits, std::size_t index) {
  return index / 8 < bits.size() && (static_cast<unsigned char>(bits[index / 8]) >> (index % 8) & 1U) != 0;
}

}  // namespace dempc::proto
