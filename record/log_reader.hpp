#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "model/history.hpp"
#include "record/log_writer.hpp"

namespace dempc::record {

struct Entry {
  Channel channel = Channel::sent;
  std::uint64_t time_ns = 0;  ///< by the writer's wall clock
  std::string_view bytes;     ///< valid until the next call of the reader
  bool starts_life = false;   ///< the first record of a process, or of its restart
};

inline bool parse(const Entry& entry, google::protobuf::MessageLite& message) {
  return message.ParseFromArray(entry.bytes.data(), static_cast<int>(entry.bytes.size()));
}

/// Streams all that one process wrote, over its rotations and restarts. A file that was cut short is read
/// up to its last whole record, with a warning on standard error.
class LogReader {
 public:
  LogReader(const std::filesystem::path& run_folder, LogKind kind, const std::string& process);
  /// Reads these parts, across any gaps between them, and then those that follow the last.
  LogReader(const std::filesystem::path& folder, const std::string& process, std::set<std::uint64_t> parts);
  /// Reads only the last `chunks` of one part, and warns of nothing.
  static LogReader end_of(const std::filesystem::path& folder, const std::string& process, std::uint64_t part,
                          std::size_t chunks);
  LogReader(LogReader&&) noexcept;
  LogReader& operator=(LogReader&&) noexcept;
  ~LogReader();

  /// Nothing at the end, and for a process that has no file. Throws InputError if the format is too new.
  std::optional<Entry> next();
  /// The same for a log that is still being written: its end gets no warning, and may move on.
  std::optional<Entry> poll();

  /// Whether the last file that was read had been closed by its writer.
  [[nodiscard]] bool closed() const;

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// Calls `take` with the entries at the end of a process's files, in their order. While `enough` then says
/// no, it does so again with ever earlier ones, so its time does not grow with the run.
void read_backwards(const std::filesystem::path& folder, const std::string& process,
                    const std::set<std::uint64_t>& parts, const std::function<void(const Entry&)>& take,
                    const std::function<bool()>& enough);

/// The scenario of a run: its `scenario.yaml`, or else the one attached to its logs. Throws InputError.
model::History history_of_run(const std::filesystem::path& run_folder);

}  // namespace dempc::record
