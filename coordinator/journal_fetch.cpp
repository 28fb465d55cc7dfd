#include "coordinator/journal_fetch.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "record/log_format.hpp"
#include "record/membership.hpp"

namespace dempc::coordinator {

bool shares_folder(const std::filesystem::path& run_folder, const pb::Presence& presence) {
  const auto stored = record::read_membership(run_folder, presence.name());
  return stored && stored->presence().token() == presence.token();
}

JournalFetch::JournalFetch(std::filesystem::path run_folder, pb::Presence presence)
    : run_folder_(std::move(run_folder)), presence_(std::move(presence)) {
  if (shares_folder(run_folder_, presence_)) {
    presence_.clear_journal();
  }
}

bool JournalFetch::is_for(const pb::Presence& presence) const {
  return presence.token() == presence_.token() && presence.life() == presence_.life();
}

std::optional<pb::Chunk> JournalFetch::wanted() const {
  if (failed_ || part_ == presence_.journal_size()) {
    return std::nullopt;
  }
  pb::Chunk chunk;
  chunk.set_part(static_cast<std::uint32_t>(part()));
  chunk.set_size(size_);
  chunk.set_offset(offset_);
  return chunk;
}

bool JournalFetch::take(const pb::Chunk& chunk) {
  if (!wanted() || chunk.part() != part() || chunk.offset() != offset_) {
    return false;
  }
  const proto::Seconds taken = proto::now() - std::exchange(asked_, proto::now());
  size_ = std::clamp(taken < proto::Seconds(0.15)  ? 2 * size_
                     : taken > proto::Seconds(0.4) ? size_ / 2
                                                   : size_,
                     1U << 10U, 1U << 19U);
  const std::uint64_t left = presence_.journal(part_) - offset_;
  failed_ = chunk.content().size() > left || (chunk.content().empty() && left > 0);
  try {
    if (!failed_) {
      store(chunk.content());
    }
  } catch (const std::system_error& error) {
    record::warn(error.what());
    failed_ = true;
  }
  return true;
}

void JournalFetch::store(const std::string& content) {
  if (!file_) {
    const std::filesystem::path folder = record::log_folder(run_folder_, record::LogKind::journal);
    std::filesystem::create_directories(folder);
    // An earlier life handed in parts that the agent has dropped since.
    const auto held =
        part_ == 0 && part() > 0 ? record::list_parts(folder)[presence_.name()] : std::set<std::uint64_t>();
    std::for_each(held.begin(), held.lower_bound(part()),
                  [&](std::uint64_t old) { remove(record::part_path(folder, presence_.name(), old)); });
    file_ = std::make_unique<record::OutputFile>(record::part_path(folder, presence_.name(), part()));
  }
  file_->append(content);
  offset_ += content.size();
  if (offset_ == presence_.journal(part_)) {
    file_->commit();
    file_.reset();
    offset_ = 0;
    ++part_;
  }
}

}  // namespace dempc::coordinator
