#pragma once

#include <cstdint>

namespace dempc::proto {

inline constexpr std::uint32_t protocol_version = 1;

/// The coordinator as a sender or receiver.
inline constexpr std::int32_t coordinator_id = -1;

/// A peer is lost after this many ticks of silence, so a tick is `network.timeout` over this.
inline constexpr int ticks_per_timeout = 8;

/// In one step.
inline constexpr std::uint32_t most_admission_checks = 32;

/// With `realtime`, the share of a sample after which the committed plan is applied.
inline constexpr double deadline_share = 0.8;

}  // namespace dempc::proto
