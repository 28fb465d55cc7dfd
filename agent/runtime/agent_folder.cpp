#include "agent/runtime/agent_folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <system_error>

#include "agent/runtime/recovery.hpp"
#include "model/error.hpp"
#include "proto/codec.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"
#include "record/revisions.hpp"

namespace dempc::agent {
namespace {

/// Bytes of a journal in one message, whatever the coordinator asks for.
constexpr std::uint32_t smallest_chunk = 1U << 10U;
constexpr std::uint32_t largest_chunk = 1U << 20U;

std::filesystem::path journal_part(const std::filesystem::path& folder, const std::string& name,
                                   std::uint64_t part) {
  return record::part_path(record::log_folder(folder, record::LogKind::journal), name, part);
}

bool has_finished_run(const pb::Presence& presence) {
  return presence.has_elapsed_ns() && presence.stage() >= pb::Presence::CLOSED &&
         presence.ending() == pb::Presence::ORDERED;
}

/// What the journal tells of an agent whose state a power cut has wiped.
pb::Membership membership_from_journal(const model::History& history, model::AgentId id,
                                       const std::filesystem::path& folder) {
  record::warn(fmt::format("the state of {} in {} is damaged; it goes by its journal",
                           history.in_force().agents[id].name, folder.string()));
  const Recovery recovery = read_journal(folder, history, id);
  pb::Membership membership;
  if (recovery.applied) {
    const double elapsed_ns =
        std::min(static_cast<double>(recovery.applied->step()) * history.first().sample_time * 1e9, 1e18);
    membership.set_start_unix_ns(static_cast<std::int64_t>(recovery.applied_ns) -
                                 static_cast<std::int64_t>(elapsed_ns));
    membership.mutable_presence()->set_elapsed_ns(0);
    membership.mutable_presence()->set_stage(recovery.is_over ? pb::Presence::CLOSED : pb::Presence::RUNNING);
  }
  return membership;
}

}  // namespace

bool AgentFolder::is_over(const std::filesystem::path& path, const std::string& name) {
  const std::optional<pb::Membership> stored = record::read_membership(path, name);
  return exists(path / record::summary_file) || (stored && has_finished_run(stored->presence()));
}

AgentFolder::AgentFolder(const model::History& history, model::AgentId id, std::filesystem::path path)
    : name_(history.in_force().agents[id].name), path_(std::move(path)), lock_(path_, name_) {
  const std::optional<pb::Membership> stored = record::has_damaged_membership(path_, name_)
                                                   ? membership_from_journal(history, id, path_)
                                                   : record::read_membership(path_, name_);
  // An update may bring back one that has left.
  const bool is_called_back =
      stored && stored->presence().outside() && stored->presence().revision() < record::sequence_of(history);
  has_run_before_ = stored.has_value();
  const bool holds_finished_run = stored ? has_finished_run(stored->presence()) && !is_called_back
                                         : exists(journal_part(path_, name_, 0));
  if (holds_finished_run) {
    throw model::InputError(
        fmt::format("{} already holds a run of {}, and a run never overwrites; give another --out",
                    path_.string(), name_));
  }
  earlier_ = stored.value_or(pb::Membership());
  if (earlier_.presence().token() == 0) {
    earlier_.mutable_presence()->set_token(proto::unique_number());
  }
}

void AgentFolder::store(const pb::Membership& membership) const {
  record::write_membership(path_, name_, membership);
}

void AgentFolder::list_journal(pb::Presence& presence) const {
  presence.clear_journal();
  // Listing the folder for each of a large fleet is slow.
  const std::set<std::uint64_t> parts =
      exists(journal_part(path_, name_, 0))
          ? std::set<std::uint64_t>()
          : record::list_parts(record::log_folder(path_, record::LogKind::journal))[name_];
  presence.set_first_part(parts.empty() ? 0 : static_cast<std::uint32_t>(*parts.begin()));
  for (std::error_code error; !error;) {
    const std::uint64_t part = presence.first_part() + static_cast<std::uint64_t>(presence.journal_size());
    if (const std::uintmax_t size = file_size(journal_part(path_, name_, part), error); !error) {
      presence.add_journal(size);
    }
  }
}

pb::Chunk AgentFolder::read_journal(const pb::Chunk& wanted) const {
  pb::Chunk chunk = wanted;
  std::string& content = *chunk.mutable_content();
  content.resize(std::clamp(wanted.size(), smallest_chunk, largest_chunk));
  try {
    const record::File file(journal_part(path_, name_, wanted.part()), record::File::Mode::read);
    content.resize(file.read(wanted.offset(), content));
  } catch (const std::system_error& error) {
    record::warn(error.what());
    content.clear();
  }
  return chunk;
}

}  // namespace dempc::agent
