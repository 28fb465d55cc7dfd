#pragma once

#include <filesystem>
#include <optional>

#include "model/history.hpp"
#include "proto/record.pb.h"

namespace dempc::agent {

/// What an agent's earlier lives left behind.
struct Recovery {
  std::optional<pb::Checkpoint> checkpoint;  ///< the last
  std::optional<pb::Step> applied;           ///< the last step whose input was applied
  std::uint64_t applied_ns = 0;              ///< when, by the wall clock
  bool is_over = false;                      ///< the journal ends with the run
};

/// Nothing if the agent has no journal there.
Recovery read_journal(const std::filesystem::path& run_folder, const model::History& history,
                      model::AgentId id);

/// The checkpoint brought forward to the first step that was not applied.
pb::Checkpoint resume_point(pb::Checkpoint checkpoint, const std::optional<pb::Step>& applied,
                            const model::Model& model, std::size_t horizon);

}  // namespace dempc::agent
