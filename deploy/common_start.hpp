#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "agent/runtime/agent_process.hpp"
#include "model/history.hpp"

/// Each process is given a file, and all must run one scenario. Two things can stand between those: `start:
/// now`, which each would read at another time, and the updates that the run has had.
namespace dempc::deploy {

model::Scenario starting_at(const model::Scenario& scenario, double start);

/// The run in the folder, if the scenario is any of its revisions; otherwise the scenario.
model::History run_of(model::Scenario scenario, const std::filesystem::path& out);

/// The same for an agent, which asks the coordinator what its folder does not tell.
model::History run_of(model::Scenario scenario, const std::string& agent, const agent::AgentOptions& options);

/// The same from a file, which need not keep its limits at the initial states if it is that of an update.
model::History load_run(const std::filesystem::path& file, const std::vector<std::string>& overrides,
                        const std::string& agent, const agent::AgentOptions& options);

}  // namespace dempc::deploy
