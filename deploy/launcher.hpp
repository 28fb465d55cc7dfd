#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "coordinator/run_outcome.hpp"
#include "deploy/run_options.hpp"
#include "model/history.hpp"

namespace dempc::deploy {

/// One machine's part of a fleet whose coordinator runs elsewhere.
struct Share {
  std::vector<model::AgentId> agents;
  proto::Endpoint coordinator;
  proto::Endpoint bind;                      ///< a port is the first agent's, and the others count up from it
  std::optional<proto::Endpoint> advertise;  ///< likewise
};

struct LaunchResult {
  std::filesystem::path folder;
  coordinator::RunOutcome outcome;
  bool reported = false;                   ///< the coordinator has printed the outcome
  std::optional<record::Summary> summary;  ///< if the launcher had to write the results itself
};

/// Runs a coordinator and a process for each agent, or only those of a `share`, by calling this program
/// again. It restarts a process that crashes, and returns when none is left.
LaunchResult launch(const model::History& history, const RunOptions& options,
                    const std::optional<Share>& share);

}  // namespace dempc::deploy
