#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "agent/runtime/plant.hpp"
#include "model/history.hpp"
#include "proto/endpoint.hpp"
#include "proto/keys.hpp"

namespace dempc::agent {

struct AgentOptions {
  std::vector<model::AgentId> agents;  ///< of the process, ascending; most have one
  proto::Endpoint coordinator;
  proto::Endpoint bind;
  std::optional<proto::Endpoint> advertise;  ///< port 0 is the bound one
  std::filesystem::path out;                 ///< empty: one under `runs/`, named after the run
  proto::Security security;
  std::map<model::AgentId, proto::Endpoint> plant_endpoints;
  Plant* plant = nullptr;             ///< of the first; with neither, an agent simulates its own
  std::function<bool()> interrupted;  ///< asked often; yes makes the agent leave, and the fleet goes on
};

struct AgentResult {
  std::filesystem::path folder;  ///< empty if it never met the fleet
  bool completed = false;        ///< its agents have applied all their steps
};

/// Joins a fleet, controls until the run ends, and hands in the journals. Throws InputError if an agent is
/// refused or cannot start.
AgentResult run_agents(model::History history, const AgentOptions& options);

std::vector<std::string> agent_names(const model::Scenario& scenario);

/// Throws InputError, with the fleet's names, if there is no such agent.
model::AgentId agent_named(const model::Scenario& scenario, const std::string& name);

}  // namespace dempc::agent
