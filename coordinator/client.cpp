#include "coordinator/client.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include "proto/codec.hpp"
#include "proto/notice.hpp"
#include "proto/protocol.hpp"

namespace dempc::coordinator {

Client::Client(const proto::Endpoint& coordinator, const proto::Security& security, const std::string& holder)
    : context_(security.keys_of(holder), {}, proto::Seconds(3)),
      link_(context_, coordinator, proto::coordinator_holder) {}

std::optional<pb::Service> Client::ask(const pb::Service& question, proto::Seconds patience) {
  pb::Message message = proto::envelope(proto::coordinator_id, proto::coordinator_id);
  *message.mutable_service() = question;
  const std::string request = message.SerializeAsString();
  bool asked = false;
  for (proto::Instant end = proto::now() + patience; proto::now() < end;) {
    link_.maintain(proto::Seconds(0));
    proto::Socket& socket = link_.socket();
    if (!asked && socket.connected()) {
      proto::send_in_fragments(request, [&](std::string_view part) { asked = socket.send(part); });
    }
    poller_.add(socket);
    poller_.wait(proto::longest_sleep);
    if (!socket.receive()) {
      continue;
    }
    end = proto::now() + patience;
    const std::optional<std::string_view> bytes = reassembly_.take(socket.body());
    if (!bytes || !proto::decode(*bytes, message)) {
      continue;
    }
    if (message.service().has_refusal()) {
      throw std::runtime_error("the coordinator refuses this program: " +
                               proto::printable(message.service().refusal().reason()));
    }
    return message.service();
  }
  return std::nullopt;
}

std::string Client::silence_text() const {
  return fmt::format("no answer from a coordinator at {}; it is not running, or {}", link_.endpoint().text(),
                     context_.keys() ? "it has other keys" : "it needs --keys");
}

}  // namespace dempc::coordinator
