#pragma once

#include <map>

#include "agent/runtime/plant.hpp"
#include "coordinator/coordinator_process.hpp"
#include "deploy/run_options.hpp"
#include "model/history.hpp"

namespace dempc::deploy {

/// A whole run in this process: checks the start, makes the folder, waits for outside plants, controls and
/// writes the results. `plants` are those of the caller's own.
coordinator::RunResult run_locally(const model::History& history, const RunOptions& options,
                                   std::map<model::AgentId, agent::Plant*> plants, bool show_progress);

}  // namespace dempc::deploy
