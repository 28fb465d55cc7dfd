#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/history.hpp"
#include "model/local_model.hpp"

namespace dempc::agent {

struct Replay {
  std::uint64_t inputs = 0;
  std::uint64_t outputs = 0;              ///< that came out the same
  std::optional<std::string> difference;  ///< the first, for a person to read
};

/// Feeds the inputs in an agent's log to a new state machine, and compares its messages, decisions and steps
/// with the recorded ones, bit for bit. Timings and heartbeats are left out. Throws InputError if the log is
/// missing, or its beginning has been rotated away.
Replay replay(const std::filesystem::path& run_folder, const model::History& history,
              model::LocalModels& models, model::AgentId id);

/// The same for several agents. Logs hold no tables of `joint`, so the agents below each one in the tree are
/// replayed alongside it, once, to compute them again.
std::vector<Replay> replay(const std::filesystem::path& run_folder, const model::History& history,
                           model::LocalModels& models, std::span<const model::AgentId> ids);

}  // namespace dempc::agent
