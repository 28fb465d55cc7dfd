#pragma once

#include <filesystem>
#include <string>

#include "model/history.hpp"
#include "proto/directory.pb.h"
#include "record/membership.hpp"

namespace dempc::agent {

/// One agent's place in a run folder, which it may share with other processes.
class AgentFolder {
 public:
  /// The process has joined the folder. Throws InputError if the agent's part in the run is over, or another
  /// process has the name.
  AgentFolder(const model::History& history, model::AgentId id, std::filesystem::path path);

  /// Whether the folder holds a run that has ended, or the agent's part in it.
  static bool is_over(const std::filesystem::path& path, const std::string& name);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// What the agent's last life stored, or just a new token.
  [[nodiscard]] const pb::Membership& earlier() const { return earlier_; }

  [[nodiscard]] bool has_run_before() const { return has_run_before_; }

  void store(const pb::Membership& membership) const;

  /// The sizes of the journal's files, for a Presence.
  void list_journal(pb::Presence& presence) const;
  [[nodiscard]] pb::Chunk read_journal(const pb::Chunk& wanted) const;

 private:
  std::string name_;
  std::filesystem::path path_;
  record::ProcessLock lock_;
  pb::Membership earlier_;
  bool has_run_before_ = false;
};

}  // namespace dempc::agent
