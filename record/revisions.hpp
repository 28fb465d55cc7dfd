#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <vector>

#include "model/scenario.hpp"
#include "proto/directory.pb.h"

/// The updates of a run as files. They lie in the run folder, travel to the agents and are attached to logs:
/// `updates/N/scenario.yaml` with its signals and any `public.keys`, and once it is decided, `outcome.txt`.
namespace dempc::record {

using Files = std::vector<model::Attachment>;

inline constexpr std::string_view keys_file = "public.keys";

/// Counts the updates that were offered, and those that were decided.
std::size_t sequence_of(const model::Scenario& run);
/// The same of those that a run folder holds.
std::size_t stored_sequence(const std::filesystem::path& run_folder);

/// The files that one who has that `revision` lacks to reach `until`, in the order in which they are to be
/// stored.
Files update_files(const model::Scenario& run, std::size_t sequence = 0, std::size_t until = SIZE_MAX);
/// Those of the scenario with which the run started.
Files first_files(const model::Scenario& run);
/// Those, and then all of its updates.
Files all_files(const model::Scenario& run);
Files read_update_files(const std::filesystem::path& run_folder);

/// The run's revisions, with those that follow in the files. Throws InputError.
std::vector<model::Revision> revisions_with(const model::Scenario& run,
                                            std::span<const model::Attachment> files);

/// The next revision, from a scenario and its signals as they are in `updates/N/`. Throws InputError.
model::Revision next_revision(const model::Scenario& run, std::span<const model::Attachment> files,
                              const std::string& origin);

/// What stands for a run with these revisions as a whole: the last that took effect, which has all agents,
/// with the name, text and fingerprint of the first.
model::Scenario whole_run(model::Scenario run, std::vector<model::Revision> revisions);
/// The same from `all_files`. `origin` stands for the first in messages.
model::Scenario whole_run(const Files& files, const std::string& origin);

pb::Files to_message(const Files& files);
Files from_message(const pb::Files& message);

}  // namespace dempc::record
