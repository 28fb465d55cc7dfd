#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>

#include "proto/clock.hpp"
#include "proto/directory.pb.h"
#include "record/file.hpp"

namespace dempc::coordinator {

/// The agent writes its journal in `run_folder` itself.
bool shares_folder(const std::filesystem::path& run_folder, const pb::Presence& presence);

/// Copies one closed journal, piece by piece, into the coordinator's run folder. There is nothing to copy
/// if the agent writes in that folder itself.
class JournalFetch {
 public:
  JournalFetch(std::filesystem::path run_folder, pb::Presence presence);

  /// It is for this start of the agent.
  [[nodiscard]] bool is_for(const pb::Presence& presence) const;
  /// The next piece; nothing once there is no more to get.
  [[nodiscard]] std::optional<pb::Chunk> wanted() const;
  /// False if it is not the piece that is wanted.
  bool take(const pb::Chunk& chunk);
  [[nodiscard]] bool whole() const { return !failed_ && !wanted(); }

 private:
  void store(const std::string& content);
  [[nodiscard]] std::uint64_t part() const {
    return presence_.first_part() + static_cast<std::uint64_t>(part_);
  }

  std::filesystem::path run_folder_;
  pb::Presence presence_;
  int part_ = 0;  ///< counted from the first
  std::uint64_t offset_ = 0;
  std::unique_ptr<record::OutputFile> file_;
  /// Of a piece. It follows the link's speed, as nothing else gets through while a piece is on its way.
  std::uint32_t size_ = 4096;
  proto::Instant asked_ = proto::now();
  bool failed_ = false;
};

}  // namespace dempc::coordinator
