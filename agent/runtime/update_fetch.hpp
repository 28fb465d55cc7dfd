#pragma once

#include <cstddef>
#include <filesystem>
#include <future>
#include <optional>
#include <vector>

#include "model/history.hpp"
#include "proto/clock.hpp"
#include "proto/directory.pb.h"

namespace dempc::agent {

/// Brings a process's history up to the coordinator's updates. Reading one can take longer than a sample, and
/// so can storing it on a busy disk, so both are done in another thread.
class UpdateFetch {
 public:
  explicit UpdateFetch(model::History& history) : history_(history) {}

  /// The request to send, if the coordinator has a later `sequence` and none is on its way.
  std::optional<pb::FilesRequest> request(std::size_t sequence);
  /// A part of the answer has come.
  void note_progress() { asked_ = proto::now(); }
  void take(const pb::Files& files, const std::filesystem::path& run_folder);

  [[nodiscard]] bool is_reading() const { return reading_.valid(); }
  /// Adds what has been read to the history. False if there is nothing.
  bool finish();

 private:
  model::History& history_;
  std::optional<proto::Instant> asked_;
  std::future<model::History> reading_;
};

}  // namespace dempc::agent
