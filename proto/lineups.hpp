#pragma once

#include <memory>
#include <string>
#include <vector>

#include "model/lineup.hpp"
#include "model/local_model.hpp"
#include "proto/muster.pb.h"

/// Lineups as messages. What reads one throws InputError if it does not fit the scenario.
namespace dempc::proto {

/// Whether each agent of this edition gets only its part of a lineup.
inline bool goes_by_parts(const model::Scenario& scenario) {
  return scenario.moves && !scenario.negotiation.solves_as_one();
}

/// All that `receiver` needs to know, given that it follows the lineup `held`. It has no purpose yet.
pb::Lineup describe_lineup(const model::Scenario& scenario, const model::Lineup& lineup,
                           model::AgentId receiver, std::uint64_t held);

std::shared_ptr<const model::Lineup> read_lineup(const model::Scenario& run, model::LocalModels& models,
                                                 const pb::Lineup& message, model::AgentId receiver);

/// The lineup of these agents, which ascend, where none moves.
std::shared_ptr<const model::Lineup> lineup_of(const model::Scenario& scenario, model::LocalModels& models,
                                               const std::vector<model::AgentId>& agents);

void write_influences(const std::vector<model::Influence>& influences, pb::Influences& message);
std::vector<model::Influence> read_influences(const model::Scenario& scenario, model::AgentId target,
                                              const pb::Influences& message);

/// A bit for each flag, without trailing zeros. Flags beyond the end read as false.
std::string packed(const std::vector<bool>& flags);
inline bool flag_at(const std::string& bits, std::size_t index) {
  return index / 8 < bits.size() && (static_cast<unsigned char>(bits[index / 8]) >> (index % 8) & 1U) != 0;
}

}  // namespace dempc::proto
