#pragma once

#include <compare>
#include <cstdint>

#include "model/random.hpp"
#include "proto/negotiation.pb.h"

namespace dempc::proto {

/// Slots count from 1, so that the default tag comes before every message.
inline constexpr std::uint32_t first_slot = 1;
/// The slots that follow the proposals in every round.
inline constexpr std::uint32_t consent_slot = 1U << 31U;
inline constexpr std::uint32_t commit_slot = consent_slot + 1;
/// Of coalitions, in one iteration.
inline constexpr std::uint32_t most_rounds = 8;
/// Of one agent::Transition; an iteration may have two. Two agents that must stay within d of each other gain
/// 2 d in two rounds, so this lets them move some thousand times d in a step.
inline constexpr std::uint32_t most_transition_rounds = 4096;

/// A place in the negotiation. Every agent sends, and waits, in the order of tags, so the agent that waits
/// at the earliest one can always go on.
struct Tag {
  std::uint64_t step = 0;
  pb::Phase phase = pb::PHASE_OPENING;
  std::uint32_t iteration = 0;
  std::uint32_t round = 0;
  std::uint32_t slot = 0;

  [[nodiscard]] Tag at(std::uint32_t other_slot) const { return {step, phase, iteration, round, other_slot}; }
  [[nodiscard]] bool same_round(const Tag& other) const { return at(0) == other.at(0); }

  auto operator<=>(const Tag&) const = default;
};

/// For the random numbers of a round.
inline std::uint64_t key_of(std::uint64_t seed, const Tag& tag) {
  return model::Random{seed, tag.step, static_cast<std::uint64_t>(tag.phase), tag.iteration, tag.round}
      .next();
}

inline Tag read_tag(const pb::Tag& tag) {
  return {tag.step(), tag.phase(), tag.iteration(), tag.round(), tag.slot()};
}

inline void write_tag(const Tag& tag, pb::Tag& message) {
  message.set_step(tag.step);
  message.set_phase(tag.phase);
  message.set_iteration(tag.iteration);
  message.set_round(tag.round);
  message.set_slot(tag.slot);
}

}  // namespace dempc::proto
