#include "record/log_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <system_error>
#include <utility>

#include "model/error.hpp"
#include "record/log_format.hpp"
#include "record/mcap/reader.hpp"
#include "record/revisions.hpp"

namespace dempc::record {
namespace {

void warn_of_ending(const mcap::Reader& reader) {
  const std::string& path = reader.file().path();
  switch (reader.ending()) {
    case mcap::Ending::cut_short:
      warn(path + " is cut short, or still being written; it is read up to its last whole record");
      break;
    case mcap::Ending::damaged:
      warn(fmt::format("{} is damaged at byte {}; it is read up to there", path, reader.offset()));
      break;
    case mcap::Ending::not_mcap:
      warn(path + " is not an MCAP file");
      break;
    case mcap::Ending::compressed:
      warn(path + " is compressed with neither zstd nor lz4; decompress it first");
      break;
    case mcap::Ending::complete:
      break;
  }
}

std::set<std::uint64_t> first_parts(const std::filesystem::path& folder, const std::string& process) {
  // Listing the folder for each of a large fleet is slow, and only needed where rotation deleted a part.
  std::error_code absent;
  return exists(part_path(folder, process, 0), absent) ? std::set<std::uint64_t>()
                                                       : list_parts(folder)[process];
}

/// The scenario and then its signal files, as far as the file holds them.
std::vector<model::Attachment> read_attachments(const std::filesystem::path& path) {
  std::vector<model::Attachment> attachments;
  mcap::Reader reader(path, true);
  // Ours stand before the messages, and those of a file that another tool has rewritten after them.
  for (auto record = reader.next();
       record && (record->opcode != mcap::Opcode::message || attachments.empty()); record = reader.next()) {
    mcap::Fields fields(record->content);
    fields.bytes(16);  // two times
    const std::string_view name = fields.sized();
    fields.sized();  // the media type
    const std::string_view content = fields.bytes(fields.take<std::uint64_t>());
    if (record->opcode == mcap::Opcode::attachment && fields.good()) {
      attachments.push_back({.path = std::string(name), .content = std::string(content)});
    }
  }
  std::ranges::stable_partition(attachments,
                                [](const model::Attachment& one) { return one.path == scenario_file; });
  return attachments;
}

/// From the log with the most attachments that can be read, as that of an agent that has left may lack
/// updates. The first error goes to `fault`, if that is empty.
std::optional<model::History> fullest_history(std::span<const std::filesystem::path> logs,
                                              std::string& fault) {
  std::multimap<std::size_t, std::filesystem::path, std::greater<>> by_attachments;
  for (const std::filesystem::path& path : logs) {
    try {
      if (const std::size_t files = read_attachments(path).size(); files > 0) {
        by_attachments.emplace(files, path);
      }
    } catch (const std::runtime_error& error) {
      fault = fault.empty() ? error.what() : fault;
    }
  }
  for (const auto& [files, path] : by_attachments) {
    try {
      return history_from(read_attachments(path), path.string());
    } catch (const std::runtime_error& error) {
      fault = fault.empty() ? error.what() : fault;
    }
  }
  return std::nullopt;
}

}  // namespace

class LogReader::Implementation {
 public:
  Implementation(std::filesystem::path folder, std::string process, std::set<std::uint64_t> parts)
      : folder_(std::move(folder)), process_(std::move(process)), listed_(std::move(parts)) {}

  std::optional<Entry> next(bool growing) {
    while (file_ || open_next_part()) {
      try {
        if (auto entry = next_in_part()) {
          return entry;
        }
        if (growing && file_->ending() == mcap::Ending::cut_short) {
          if (!following_part()) {
            return std::nullopt;
          }
          // The writer has moved on, but may have added to this part since it was last read.
          if (auto entry = next_in_part()) {
            return entry;
          }
        }
        closed_ = file_->ending() == mcap::Ending::complete;
        if (last_chunks_ == 0) {
          warn_of_ending(*file_);
        }
      } catch (const std::system_error& error) {
        warn(error.what());
      }
      file_.reset();
    }
    return std::nullopt;
  }

  [[nodiscard]] bool closed() const { return closed_; }

  void keep_last(std::size_t chunks) { last_chunks_ = chunks; }

 private:
  std::optional<std::uint64_t> following_part() {
    if (last_chunks_ > 0) {
      return next_part_ == 0 ? std::optional(*listed_.begin()) : std::nullopt;
    }
    std::error_code absent;
    const auto exists = [&](std::uint64_t part) {
      return std::filesystem::exists(part_path(folder_, process_, part), absent);
    };
    if (exists(next_part_)) {
      return next_part_;
    }
    if (next_part_ > 0 && !exists(next_part_ - 1)) {
      listed_ = list_parts(folder_)[process_];  // rotation has overtaken the reader
    }
    const auto later = listed_.lower_bound(next_part_);
    return later == listed_.end() ? std::nullopt : std::optional(*later);
  }

  bool open_next_part() {
    while (const auto part = following_part()) {
      if (next_part_ > 0 && *part != next_part_) {
        warn(part_path(folder_, process_, next_part_).string() + " is missing");
      }
      next_part_ = *part + 1;
      closed_ = false;
      channels_.clear();
      try {
        file_ = std::make_unique<mcap::Reader>(part_path(folder_, process_, *part));
        has_metadata_ = false;
        if (last_chunks_ > 0) {
          file_->keep_last(last_chunks_);
        }
        return true;
      } catch (const std::system_error& error) {
        warn(error.what());
      }
    }
    return false;
  }

  std::optional<Entry> next_in_part() {
    while (const auto record = file_->next()) {
      mcap::Fields fields(record->content);
      if (record->opcode == mcap::Opcode::channel) {
        take_channel(fields);
      } else if (record->opcode == mcap::Opcode::metadata) {
        take_metadata(fields);
      } else if (!has_metadata_) {
        find_metadata();
      }
      if (record->opcode != mcap::Opcode::message) {
        continue;
      }
      if (const auto channel = channels_.find(fields.take<std::uint16_t>()); channel != channels_.end()) {
        fields.take<std::uint32_t>();  // the sequence number
        const auto time_ns = fields.take<std::uint64_t>();
        fields.take<std::uint64_t>();  // the same time
        if (fields.good()) {
          return Entry{.channel = channel->second,
                       .time_ns = time_ns,
                       .bytes = fields.rest(),
                       .starts_life = std::exchange(new_life_, false)};
        }
      }
    }
    return std::nullopt;
  }

  /// Other tools put it after the messages, or drop it.
  void find_metadata() {
    mcap::Reader ahead(file_->file().path());
    for (auto record = ahead.next(); record && !has_metadata_; record = ahead.next()) {
      if (record->opcode == mcap::Opcode::metadata) {
        take_metadata(mcap::Fields(record->content));
      }
    }
    new_life_ = new_life_ || (!std::exchange(has_metadata_, true) && next_part_ == 1);
  }

  void take_channel(mcap::Fields fields) {
    const auto id = fields.take<std::uint16_t>();
    fields.take<std::uint16_t>();  // the schema
    if (const auto* topic = std::ranges::find(topics, fields.sized()); topic != topics.end()) {
      channels_[id] = static_cast<Channel>(topic - topics.begin());
    }
  }

  void take_metadata(mcap::Fields fields) {
    if (fields.sized() != metadata_name || std::exchange(has_metadata_, true)) {
      return;
    }
    for (mcap::Fields entries(fields.sized()); !entries.rest().empty();) {
      const std::string_view key = entries.sized();
      const std::string_view value = entries.sized();
      new_life_ = new_life_ || (key == "continued" && value == "false");
      if (key == "format" && value != std::to_string(format_version)) {
        throw model::InputError(fmt::format("{} is not in log format {}; a newer dempc may read it",
                                            file_->file().path(), format_version));
      }
    }
  }

  std::filesystem::path folder_;
  std::string process_;
  std::set<std::uint64_t> listed_;
  std::uint64_t next_part_ = 0;
  std::unique_ptr<mcap::Reader> file_;
  std::map<std::uint16_t, Channel> channels_;
  std::size_t last_chunks_ = 0;  ///< if only the end of one part is read
  bool has_metadata_ = false;
  bool new_life_ = false;
  bool closed_ = false;
};

LogReader::LogReader(const std::filesystem::path& run_folder, LogKind kind, const std::string& process) {
  if (!run_folder.empty()) {
    implementation_ = std::make_unique<Implementation>(log_folder(run_folder, kind), process,
                                                       first_parts(log_folder(run_folder, kind), process));
  }
}

LogReader::LogReader(const std::filesystem::path& folder, const std::string& process,
                     std::set<std::uint64_t> parts)
    : implementation_(std::make_unique<Implementation>(folder, process, std::move(parts))) {}

LogReader LogReader::end_of(const std::filesystem::path& folder, const std::string& process,
                            std::uint64_t part, std::size_t chunks) {
  LogReader reader(folder, process, {part});
  reader.implementation_->keep_last(chunks);
  return reader;
}

LogReader::LogReader(LogReader&&) noexcept = default;
LogReader& LogReader::operator=(LogReader&&) noexcept = default;
LogReader::~LogReader() = default;

std::optional<Entry> LogReader::next() {
  return implementation_ ? implementation_->next(false) : std::nullopt;
}

std::optional<Entry> LogReader::poll() {
  return implementation_ ? implementation_->next(true) : std::nullopt;
}

bool LogReader::closed() const {
  return implementation_ && implementation_->closed();
}

void read_backwards(const std::filesystem::path& folder, const std::string& process,
                    const std::set<std::uint64_t>& parts, const std::function<void(const Entry&)>& take,
                    const std::function<bool()>& enough) {
  for (const std::uint64_t part : std::vector(parts.rbegin(), parts.rend())) {
    for (const std::size_t chunks : {std::size_t{1}, std::size_t{3}, SIZE_MAX}) {
      LogReader reader = LogReader::end_of(folder, process, part, chunks);
      while (const auto entry = reader.next()) {
        take(*entry);
      }
      if (enough()) {
        return;
      }
    }
  }
}

model::History history_of_run(const std::filesystem::path& run_folder) {
  std::error_code absent;
  if (!std::filesystem::is_directory(run_folder, absent)) {
    throw model::InputError(run_folder.string() + " is not a folder; give the folder of a run");
  }
  std::string fault;
  if (std::filesystem::exists(run_folder / scenario_file, absent)) {
    try {
      return with_updates(model::History(model::load_scenario(run_folder / scenario_file)),
                          read_update_files(run_folder));
    } catch (const model::InputError& error) {
      fault = error.what();  // its signal files may have been left behind, but the logs have them
    }
  }
  // A log's last part has the most updates. Its first is read only if no last part will do.
  std::vector<std::filesystem::path> last_parts;
  std::vector<std::filesystem::path> first_parts;
  for (const auto& [process, log] : find_logs(run_folder)) {
    last_parts.push_back(part_path(log.folder, process, *log.parts.rbegin()));
    if (log.parts.size() > 1) {
      first_parts.push_back(part_path(log.folder, process, *log.parts.begin()));
    }
  }
  for (const auto* parts : {&last_parts, &first_parts}) {
    if (std::optional<model::History> history = fullest_history(*parts, fault)) {
      return std::move(*history);
    }
  }
  throw model::InputError(!fault.empty() ? fault
                                         : run_folder.string() +
                                               " holds no run: it has neither a "
                                               "scenario.yaml nor a log that holds one");
}

}  // namespace dempc::record
