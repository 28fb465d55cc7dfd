#include "proto/codec.hpp"

#include <random>

#include "proto/protocol.hpp"
#include "proto/socket.hpp"

namespace dempc::proto {

bool decode(std::string_view bytes, google::protobuf::MessageLite& message) {
  return bytes.size() <= max_message_bytes &&
         message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
}

pb::Message envelope(std::int32_t sender, std::int32_t receiver) {
  pb::Message message;
  message.set_version(protocol_version);
  message.set_sender(sender);
  message.set_receiver(receiver);
  return message;
}

std::uint64_t unique_number() {
  std::random_device entropy;
  return std::uniform_int_distribution<std::uint64_t>(1)(entropy);
}

}  // namespace dempc::proto
