#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "agent/methods/context.hpp"
#include "agent/methods/moves.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Takes agents from their committed plans to *targets* that were found together. The targets keep the
/// constraints between agents, and so do the committed plans, but a mix of both may not. So the agents move
/// in rounds, and each move passes the gate like any other proposal:
///
///   - One whose target is clear of its peers' committed plans proposes it.
///   - The others take turns by colour. Each moves out of the way of its peers' targets, if it can.
///   - If it cannot, it goes as far towards its own target as the peers' plans allow.
///
/// For two carts in contact that both want to go right, the right one moves first, and the left one follows
/// in the next round. Such greedy moves can stall, or creep, in a corner where several limits meet. Then all
/// *centre* for a while: each keeps a margin from its limits, by a logarithmic barrier. That is coordinate
/// descent on one smooth function, which for convex limits stalls only at its minimum, a few margins from the
/// targets. Greedy moves go on from there, and if they stall again the margin is smaller.
///
/// Every agent runs this at the same tag, also one without a target, since its peers may need its consent.
class Transition {
 public:
  /// When an agent is where it has to be.
  enum class Until : std::uint8_t {
    at_target,
    within_shares,  ///< and out of the way of those that are not
  };

  /// Every move keeps to `shares`, unless that is null. It borrows them.
  Transition(MethodContext& agent, const Shares* shares, Until until = Until::at_target);

  /// Ends the present round with a commit, and goes on for at most proto::most_transition_rounds.
  Task run();
  /// After that: a peer whose consent was needed did not answer.
  [[nodiscard]] bool was_cut_short() const { return cut_short_; }
  [[nodiscard]] bool ends_within_shares() const { return moves_.keeps_shares(view_.self().committed); }

 private:
  Task take_round(std::uint32_t round);
  void note_changes();
  void change_moves_if_stuck();
  [[nodiscard]] bool is_done() const;
  [[nodiscard]] bool is_stalled() const;
  [[nodiscard]] std::size_t rounds_for(std::size_t turns) const;
  [[nodiscard]] bool a_peer_may_make_room() const;
  std::optional<model::Plan> next_plan();

  MethodContext& agent_;
  const NeighbourhoodView& view_;
  Moves moves_;
  Until until_;
  std::vector<model::Plan> seen_;  ///< by party: the committed plans after the last round
  bool has_tried_ = false;         ///< it has solved since one of those changed
  bool has_clashed_ = false;       ///< with another's proposal, so it proposes only in its turn
  bool cut_short_ = false;
  std::size_t rounds_unchanged_ = 0;  ///< since the kind of move changed
  std::size_t margins_used_ = 0;
  bool is_centring_ = false;
};

}  // namespace dempc::agent
