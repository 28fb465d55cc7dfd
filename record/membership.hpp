#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "proto/directory.pb.h"

namespace dempc::record {

/// A name for a run that no other has: the scenario's, the time and a random part.
std::string new_run_name(const std::string& scenario_name);

/// Where the processes of a run write when they are given no folder.
std::filesystem::path default_folder(const std::string& run_name);

/// What the process last stored in the run folder, if anything.
std::optional<pb::Membership> read_membership(const std::filesystem::path& run_folder,
                                              const std::string& process);

/// Whether it stored something that cannot be read any more.
bool has_damaged_membership(const std::filesystem::path& run_folder, const std::string& process);

/// Stores it whole or not at all. A failure is only a warning, since it must not stop control.
void write_membership(const std::filesystem::path& run_folder, const std::string& process,
                      const pb::Membership& membership);

/// The right to write one process's files in a run folder. It ends with the process, however that ends, so
/// a restart gets it and a namesake does not.
class ProcessLock {
 public:
  /// Throws InputError if a live process holds the lock.
  ProcessLock(const std::filesystem::path& run_folder, const std::string& process);
  ProcessLock(const ProcessLock&) = delete;
  ProcessLock& operator=(const ProcessLock&) = delete;
  ~ProcessLock();

 private:
  int descriptor_ = -1;
};

}  // namespace dempc::record
