#pragma once

#include <cstddef>

#include "model/history.hpp"
#include "proto/message.pb.h"

namespace dempc::proto {

/// A member's first offers of a run, which decide the valley that it starts in, are this many times as many.
inline constexpr std::size_t first_offers_factor = 4;

/// Whether a message of the negotiation is one that its sender could have sent in this scenario: the
/// version, the kind for that sender, the tag, the sizes, and finite numbers throughout.
bool well_formed(const model::History& history, const pb::Message& message);

}  // namespace dempc::proto
