#include "agent/process/agent_folder.hpp"

#include <fmt/core.h>

#include <system_error>

#include "model/error.hpp"
#include "proto/codec.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"
#include "record/run_folder.hpp"

namespace dempc::agent {
namespace {

constexpr std::size_t chunk_bytes = std::size_t{128} << 10U;

std::filesystem::path journal_part(const std::filesystem::path& folder, const std::string& name,
                                   std::uint64_t part) {
  return record::part_path(record::log_folder(folder, record::LogKind::journal), name, part);
}

bool has_played_its_part(const pb::Presence& presence) {
  return presence.has_elapsed_ns() && presence.stage() >= pb::Presence::CLOSED &&
         presence.ending() == pb::Presence::ORDERED;
}

}  // namespace

AgentFolder::AgentFolder(const model::Scenario& scenario, const std::string& name,
                         const std::filesystem::path& path)
    : name_(name), path_(record::join_run_folder(scenario, path)), seat_(path_, name) {
  const std::optional<pb::Membership> stored = record::read_membership(path_, name);
  if (stored ? has_played_its_part(stored->presence()) : exists(journal_part(path_, name, 0))) {
    throw model::InputError(
        fmt::format("{} already holds a run of {}, and a run never overwrites; give another --out",
                    path_.string(), name));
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
  for (std::error_code error; !error;) {
    const auto part = static_cast<std::uint64_t>(presence.journal_size());
    if (const std::uintmax_t size = file_size(journal_part(path_, name_, part), error); !error) {
      presence.add_journal(size);
    }
  }
}

pb::Chunk AgentFolder::read_journal(const pb::Chunk& wanted) const {
  pb::Chunk chunk = wanted;
  std::string& content = *chunk.mutable_content();
  content.resize(chunk_bytes);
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
