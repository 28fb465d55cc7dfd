#include "record/log_writer.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <limits>
#include <optional>

#include "proto/clock.hpp"
#include "record/log_format.hpp"
#include "record/mcap/format.hpp"
#include "record/revisions.hpp"

namespace dempc::record {
namespace {

constexpr std::uint64_t never = std::numeric_limits<std::uint64_t>::max();

/// In steps of 66 microseconds. Finer digits are noise, which would take a seventh of a compressed log.
std::uint64_t wall_clock_ns() {
  constexpr std::uint64_t grain = 65536;
  return static_cast<std::uint64_t>(proto::unix_ns()) / grain * grain;
}

std::uint64_t bytes_in(double megabytes) {
  return megabytes > 0 ? static_cast<std::uint64_t>(std::min(megabytes * 1e6, 1e18)) : never;
}

/// One process may run the whole fleet, so the buffers of all its files share 32 MB.
std::size_t buffer_size(const model::Scenario& scenario) {
  constexpr std::size_t for_each_kind = std::size_t{16} << 20U;  // logs, and journals
  constexpr std::size_t smallest = 2048;
  constexpr std::size_t largest = 32768;
  return std::clamp<std::size_t>(for_each_kind / (scenario.agents.size() + 1), smallest, largest);
}

std::uint64_t rotation_size(LogKind kind, const model::LogSettings& settings) {
  if (kind == LogKind::log) {
    return bytes_in(settings.rotate_mb);
  }
  // The results need the journal, so it stays under a limit on file size, with room for its summary.
  rlimit limit{};
  const bool is_limited = getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
  constexpr std::uint64_t parts_of_a_journal = 8;
  constexpr std::uint64_t least_part = 100'000;
  return std::min<std::uint64_t>(is_limited ? limit.rlim_cur / 2 : never,
                                 std::max(bytes_in(settings.journal_mb) / parts_of_a_journal, least_part));
}

/// Every log holds the scenario, unless the copies would add up to more than 1 GB.
bool carries_scenario(const std::string& process, const model::History& history) {
  const model::Scenario& scenario = history.in_force();
  std::size_t size = 0;
  for (const model::Revision& revision : history.revisions()) {
    size += revision.scenario->text.size();
    for (const model::Attachment& attachment : revision.scenario->attachments) {
      size += attachment.content.size();
    }
  }
  return size * scenario.agents.size() <= std::size_t{1} << 30U || process == coordinator_name ||
         process == scenario.agents.front().name;
}

}  // namespace

class LogWriter::Implementation {
 public:
  Implementation(const std::filesystem::path& run_folder, LogKind kind, std::string process,
                 const model::History& history, WriterOptions options)
      : folder_(log_folder(run_folder, kind)),
        kind_(kind),
        process_(std::move(process)),
        history_(&history),
        rotate_at_(rotation_size(kind, history.first().log)),
        keep_(kind == LogKind::log && rotate_at_ != never ? std::max(history.first().log.keep, 0) : 0),
        room_(kind == LogKind::journal ? bytes_in(history.first().log.journal_mb) : never),
        options_(options) {
    attempt([this] {
      find_free_part();
      begin_part(false);
      drop_old_parts();
    });
  }

  /// `fill` writes the record's `size` bytes.
  template <typename Fill>
  void write(Channel channel, std::size_t size, Fill fill) {
    attempt([&] {
      if (!part_is_empty_ && file_->size() >= rotate_at_) {
        rotate();
      }
      // A clock that is set back must not reorder the records for tools that sort them by time.
      time_ns_ = std::max(time_ns_, wall_clock_ns());
      fill(file_->add_message(static_cast<std::uint16_t>(channel), time_ns_, size));
      part_is_empty_ = false;
    });
  }

  bool flush() {
    return attempt([this] { file_->flush(); });
  }

  void renew() {
    attempt([this] { rotate(); });
  }

  void finish() {
    attempt([this] { file_->finish(); });
  }

 private:
  template <typename Work>
  bool attempt(Work work) {
    try {
      if (!failed_) {
        work();
      }
    } catch (const std::exception& error) {
      failed_ = true;
      file_.reset();
      warn(fmt::format("{}; control goes on without this {}", error.what(),
                       kind_ == LogKind::log ? "log" : "journal, and the results will end here"));
    }
    return !failed_;
  }

  void find_free_part() {
    std::error_code reported_on_creation;
    std::filesystem::create_directories(folder_, reported_on_creation);
    // Listing the folder for each of a large fleet is slow, and only needed where old parts are deleted.
    if (options_.may_resume && (keep_ > 0 || room_ != never)) {
      if (const auto parts = list_parts(folder_)[process_]; !parts.empty()) {
        oldest_ = *parts.begin();
        part_ = *parts.rbegin();
      }
    }
    while (std::filesystem::exists(part_path(folder_, process_, part_), reported_on_creation)) {
      ++part_;
    }
  }

  void begin_part(bool continued) {
    using namespace std::string_view_literals;
    file_ = std::make_unique<mcap::Writer>(part_path(folder_, process_, part_), log_definitions(),
                                           buffer_size(history_->in_force()), options_.durable);
    file_->add_metadata(metadata_name, mcap::pack("format"sv, std::to_string(format_version), "process"sv,
                                                  process_, "continued"sv, continued ? "true"sv : "false"sv));
    if (kind_ == LogKind::log && carries_scenario(process_, *history_)) {
      for (const auto& [path, content] : all_files(*history_)) {
        file_->add_attachment(path, path.ends_with(scenario_file) ? "application/yaml" : "text/csv", content);
      }
    }
    file_->flush();
    if (options_.durable) {
      sync_folder(folder_);
      sync_folder(folder_.parent_path());
    }
    part_is_empty_ = true;
    // Otherwise attachments that are larger than a part would leave room for only one record in each.
    rotate_at_ = std::max(rotate_at_, 2 * file_->size());
  }

  void rotate() {
    file_->finish();
    ++part_;
    begin_part(true);
    drop_old_parts();
  }

  void drop_old_parts() {
    std::error_code absent;
    std::uint64_t first_kept = keep_ > 0 && part_ > keep_ ? part_ - keep_ : 0;
    // The last two stay whatever their size, as a restart may need them.
    for (std::uint64_t part = part_, size = rotate_at_;
         room_ != never && part-- > oldest_ && first_kept == 0;) {
      const std::uint64_t more = file_size(part_path(folder_, process_, part), absent);
      size += absent ? 0 : more;
      first_kept = size > room_ && part + 2 < part_ ? part + 1 : 0;
    }
    for (; oldest_ < first_kept; ++oldest_) {
      std::filesystem::remove(part_path(folder_, process_, oldest_), absent);
    }
  }

  std::filesystem::path folder_;
  LogKind kind_;
  std::string process_;
  const model::History* history_;
  std::uint64_t rotate_at_;
  std::uint64_t keep_;
  std::uint64_t room_;  ///< bytes, for all parts together
  WriterOptions options_;

  std::unique_ptr<mcap::Writer> file_;
  std::uint64_t part_ = 0;
  std::uint64_t oldest_ = 0;
  std::uint64_t time_ns_ = 0;
  bool part_is_empty_ = true;
  bool failed_ = false;
};

LogWriter::LogWriter(const std::filesystem::path& run_folder, LogKind kind, const std::string& process,
                     const model::History& history, WriterOptions options) {
  if (!run_folder.empty() && (kind == LogKind::journal || history.first().log.enabled)) {
    implementation_ = std::make_unique<Implementation>(run_folder, kind, process, history, options);
  }
}

LogWriter::~LogWriter() {
  if (implementation_) {
    implementation_->finish();
  }
}

void LogWriter::write(Channel channel, const google::protobuf::MessageLite& message) {
  if (implementation_) {
    implementation_->write(channel, message.ByteSizeLong(), [&](std::span<char> room) {
      message.SerializeWithCachedSizesToArray(reinterpret_cast<std::uint8_t*>(room.data()));
    });
  }
}

void LogWriter::write(Channel channel, std::string_view bytes) {
  if (implementation_) {
    implementation_->write(channel, bytes.size(),
                           [&](std::span<char> room) { bytes.copy(room.data(), room.size()); });
  }
}

void LogWriter::renew() {
  if (implementation_) {
    implementation_->renew();
  }
}

bool LogWriter::flush() {
  return !implementation_ || implementation_->flush();
}

}  // namespace dempc::record
