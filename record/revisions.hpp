#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <vector>

#include "model/history.hpp"
#include "proto/directory.pb.h"

/// The updates of a run as files. They lie in the run folder, travel to the agents and are attached to logs:
/// `updates/N/scenario.yaml` with its signals and any `public.keys`, and once it is decided, `outcome.txt`.
namespace dempc::record {

using Files = std::vector<model::Attachment>;

inline constexpr std::string_view keys_file = "public.keys";

/// Counts the updates that were offered, and those that were decided.
std::size_t sequence_of(const model::History& history);
/// The same of those that a run folder holds.
std::size_t stored_sequence(const std::filesystem::path& run_folder);

/// The files that one who has that `sequence` lacks to reach `until`, in the order in which they are to be
/// stored.
Files update_files(const model::History& history, std::size_t sequence = 0, std::size_t until = SIZE_MAX);
/// The scenario's text and its attachments.
Files files_of(const model::Scenario& scenario);
/// Those of the first scenario, and then all of the updates.
Files all_files(const model::History& history);
Files read_update_files(const std::filesystem::path& run_folder);

/// The history, with the updates and outcomes that follow it in the files. Throws InputError.
model::History with_updates(model::History history, std::span<const model::Attachment> files);

/// The next revision, from a scenario and its signals as they are in `updates/N/`. Throws InputError.
model::Revision next_revision(const model::History& history, std::span<const model::Attachment> files,
                              const std::string& origin);

/// The reverse of `all_files`. `origin` stands for the first file in messages.
model::History history_from(const Files& files, const std::string& origin);

pb::Files to_message(const Files& files);
Files from_message(const pb::Files& message);

}  // namespace dempc::record
