#include "proto/codec.hpp"

#include <google/protobuf/io/coded_stream.h>
#include <random>

#include "proto/protocol.hpp"
#include "proto/socket.hpp"

namespace dempc::proto {

bool decode(std::string_view bytes, google::protobuf::MessageLite& message) {
  return bytes.size() <= max_message_bytes &&
         message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
}

std::string_view without_table(const pb::Message& message, std::string_view bytes) {
  constexpr std::string_view key = "\xFA\x01";  // of field 31, with a length
  const std::size_t payload = sizeof(double) * static_cast<std::size_t>(message.sweep_table_size());
  const std::size_t field =
      key.size() + google::protobuf::io::CodedOutputStream::VarintSize64(payload) + payload;
  const bool at_end =
      payload > 0 && field <= bytes.size() && bytes.substr(bytes.size() - field).starts_with(key);
  return at_end ? bytes.substr(0, bytes.size() - field) : bytes;
}

pb::Message envelope(std::int32_t sender, std::int32_t receiver) {
  pb::Message message;
  message.set_version(protocol_version);
  message.set_sender(sender);
  message.set_receiver(receiver);
  return message;
}

std::uint64_t life_of(const pb::Presence& presence) {
  return std::hash<std::string>()(std::to_string(presence.token())) + presence.life();
}

std::uint64_t unique_number() {
  std::random_device entropy;
  return std::uniform_int_distribution<std::uint64_t>(1)(entropy);
}

}  // namespace dempc::proto
