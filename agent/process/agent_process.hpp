#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "agent/plant.hpp"
#include "model/scenario.hpp"
#include "proto/endpoint.hpp"
#include "proto/keys.hpp"

namespace dempc::agent {

struct AgentOptions {
  model::AgentId id = 0;
  proto::Endpoint coordinator;
  proto::Endpoint bind;
  std::optional<proto::Endpoint> advertise;  ///< port 0 is the bound one
  std::filesystem::path out;                 ///< empty: one under `runs/`, named after the run
  proto::Security security;
  std::optional<proto::Endpoint> plant_endpoint;
  Plant* plant = nullptr;             ///< with neither, the agent simulates its own
  std::function<bool()> interrupted;  ///< asked often; yes makes the agent leave, and the fleet goes on
};

struct AgentResult {
  std::filesystem::path folder;  ///< empty if it never met the fleet
  bool completed = false;        ///< it applied every step
};

/// Joins a fleet, controls until the run ends, and hands in its journal. Throws InputError if the agent is
/// refused or cannot start.
AgentResult run_agent(const model::Scenario& scenario, const AgentOptions& options);

std::vector<std::string> agent_names(const model::Scenario& scenario);

/// Throws InputError, with the fleet's names, if there is no such agent.
model::AgentId agent_named(const model::Scenario& scenario, const std::string& name);

}  // namespace dempc::agent
