#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "model/scenario.hpp"
#include "record/log_writer.hpp"

namespace dempc::record {

struct Entry {
  Channel channel = Channel::sent;
  std::uint64_t time_ns = 0;  ///< by the writer's wall clock
  std::string_view bytes;     ///< valid until the next call of the reader
  bool starts_life = false;   ///< the first record of a process, or of its restart
};

/// Streams all that one process wrote, over its rotations and restarts. A file that was cut short is read
/// up to its last whole record, with a warning on standard error.
class LogReader {
 public:
  LogReader(const std::filesystem::path& run_folder, LogKind kind, const std::string& process);
  LogReader(LogReader&&) noexcept;
  LogReader& operator=(LogReader&&) noexcept;
  ~LogReader();

  /// Nothing at the end, and for a process that has no file.
  std::optional<Entry> next();

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// The scenario of a run: its `scenario.yaml`, or else the one attached to its logs. Throws InputError.
model::Scenario scenario_of_run(const std::filesystem::path& run_folder);

}  // namespace dempc::record
