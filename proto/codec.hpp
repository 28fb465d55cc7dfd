#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "proto/message.pb.h"

namespace dempc::proto {

/// False if `bytes` are too many, or not a `message`.
bool decode(std::string_view bytes, google::protobuf::MessageLite& message);

/// The `bytes` of a message as a log holds them: without its `sweep_table`.
std::string_view without_table(const pb::Message& message, std::string_view bytes);

/// An envelope with no clock: a message that only repeats, asks or carries a file is not logged.
pb::Message envelope(std::int32_t sender, std::int32_t receiver);

/// See Peer::life. It is hashed, since whoever knows the token counts as the agent's restart.
std::uint64_t life_of(const pb::Presence& presence);

/// A number other than 0 that no other process will draw.
std::uint64_t unique_number();

}  // namespace dempc::proto
