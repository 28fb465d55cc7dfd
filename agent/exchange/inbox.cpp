#include "agent/exchange/inbox.hpp"

#include <algorithm>
#include <utility>

namespace dempc::agent {
namespace {

proto::Tag tag_of(const pb::Message& message) {
  return proto::read_tag(message.tag());
}

}  // namespace

bool Inbox::add(pb::Message&& message) {
  const proto::Tag tag = tag_of(message);
  silence.heard();
  position_ = std::max(position_, tag);
  if (message.has_heartbeat()) {
    return true;
  }
  const auto place = std::ranges::lower_bound(messages_, tag, {}, tag_of);
  if (tag <= taken_ || (place != messages_.end() && tag_of(*place) == tag)) {
    return false;
  }
  messages_.insert(place, std::move(message));
  if (messages_.size() > capacity_) {
    messages_.erase(messages_.begin());
  }
  return true;
}

std::optional<pb::Message> Inbox::take(const proto::Tag& limit) {
  if (messages_.empty() || tag_of(messages_.front()) > limit) {
    return std::nullopt;
  }
  pb::Message message = std::move(messages_.front());
  messages_.erase(messages_.begin());
  taken_ = tag_of(message);
  return message;
}

}  // namespace dempc::agent
