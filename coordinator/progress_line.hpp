#pragma once

#include <cstdint>
#include <string>

#include "proto/clock.hpp"
#include "proto/directory.pb.h"

namespace dempc::coordinator {

/// A run's progress on standard error: one line that is redrawn on a terminal, and a line now and then in
/// a pipe.
class ProgressLine {
 public:
  /// `steps` 0 is a run without end.
  explicit ProgressLine(std::uint64_t steps);
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  /// It is time for show().
  [[nodiscard]] bool due() const { return proto::now() >= next_; }
  void show(std::uint64_t step, double cost, const std::string& remark = {});
  /// The step of the slowest agent that is there, and who is not. Nothing during the first step.
  void show(const pb::Status& status);

 private:
  std::uint64_t steps_;
  bool terminal_;
  proto::Instant began_ = proto::now();
  proto::Instant next_;
  std::string shown_;
};

}  // namespace dempc::coordinator
