#include "record/shared_plans.hpp"

#include <algorithm>
#include <utility>

namespace dempc::record {

bool holds_large_plans(const pb::Message& message, std::size_t size) {
  constexpr std::size_t smallest = 256;
  return size >= smallest &&
         (message.has_commit() || message.has_proposal() || message.has_offers() || message.has_assignment());
}

pb::Message reference_to(const pb::Message& message, std::size_t size) {
  pb::Message reference;
  reference.set_version(message.version());
  reference.set_sender(message.sender());
  if (message.has_receiver()) {
    reference.set_receiver(message.receiver());
  }
  reference.set_clock(message.clock());
  *reference.mutable_tag() = message.tag();
  reference.set_stored_by_sender(static_cast<std::uint32_t>(size));
  pb::Message::GetReflection()->MutableMessage(
      &reference, pb::Message::descriptor()->FindFieldByNumber(message.body_case()));
  return reference;
}

bool SharedPlans::restore(pb::Message& message) {
  constexpr std::size_t most_recent = 64;
  if (message.stored_by_sender() == 0) {
    return true;
  }
  if (message.sender() < 0 || std::cmp_greater_equal(message.sender(), scenario_->agents.size())) {
    return false;
  }
  const std::string& name = scenario_->agents[static_cast<std::size_t>(message.sender())].name;
  if (logs_.empty()) {
    logs_ = find_logs(*run_folder_);
  }
  const auto files = logs_.find(name);
  Sender& sender = senders_[message.sender()];
  if (files != logs_.end() &&
      (!sender.log || (sender.has_dropped && message.clock() < sender.recent.front().clock()))) {
    sender = {.log = LogReader(files->second.folder, name, files->second.parts), .recent = {}};
  }
  for (pb::Message sent;
       sender.log && (sender.recent.empty() || sender.recent.back().clock() < message.clock());) {
    const std::optional<Entry> entry = sender.log->poll();
    if (!entry) {
      break;
    }
    if (entry->channel == Channel::sent && parse(*entry, sent) &&
        holds_large_plans(sent, entry->bytes.size())) {
      sender.recent.push_back(sent);
    }
    if (sender.recent.size() > most_recent) {
      sender.recent.pop_front();
      sender.has_dropped = true;
    }
  }
  const auto found = std::ranges::find(sender.recent, message.clock(), &pb::Message::clock);
  if (found == sender.recent.end() || found->body_case() != message.body_case()) {
    return false;
  }
  message = *found;
  return true;
}

}  // namespace dempc::record
