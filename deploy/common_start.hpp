#pragma once

#include <filesystem>

#include "agent/process/agent_process.hpp"
#include "model/scenario.hpp"

namespace dempc::deploy {

/// Each process reads `start: now` at another moment, but a fleet needs one. This takes it from the run that
/// `out` holds already, if it holds one.
model::Scenario with_common_start(model::Scenario scenario, const std::filesystem::path& out);

/// The same for an agent, which otherwise waits for its coordinator's.
model::Scenario with_common_start(model::Scenario scenario, const agent::AgentOptions& options);

}  // namespace dempc::deploy
