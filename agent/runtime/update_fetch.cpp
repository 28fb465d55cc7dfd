#include "agent/runtime/update_fetch.hpp"

#include "model/error.hpp"
#include "proto/notice.hpp"
#include "record/file.hpp"
#include "record/revisions.hpp"
#include "record/run_folder.hpp"

namespace dempc::agent {

std::optional<pb::FilesRequest> UpdateFetch::request(std::size_t sequence) {
  const std::size_t own = record::sequence_of(history_);
  if (sequence <= own || is_reading() ||
      (asked_ && proto::now() - *asked_ < proto::Seconds(history_.first().network.timeout))) {
    return std::nullopt;
  }
  asked_ = proto::now();
  pb::FilesRequest request;
  request.set_revision(static_cast<std::uint32_t>(own));
  return request;
}

void UpdateFetch::take(const pb::Files& files, const std::filesystem::path& run_folder) {
  if (asked_ && !is_reading()) {
    reading_ = std::async(std::launch::async, [this, run_folder, read = record::from_message(files)] {
      model::History updated = record::with_updates(history_, read);
      try {
        record::store_updates(updated, run_folder);
      } catch (const std::runtime_error& error) {
        record::warn(error.what());
      }
      return updated;
    });
  }
}

bool UpdateFetch::finish() try {
  if (!is_reading() || reading_.wait_for(proto::Seconds(0)) != std::future_status::ready) {
    return false;
  }
  const std::size_t before = record::sequence_of(history_);
  history_ = reading_.get();
  asked_.reset();
  return record::sequence_of(history_) > before;
} catch (const model::InputError& error) {
  record::warn("cannot read the coordinator's update: " + proto::printable(error.what()));
  return false;
}

}  // namespace dempc::agent
