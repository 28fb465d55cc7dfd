#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <vector>

#include "agent/methods/context.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Takes agents from their committed plans to *targets* that were found together. The targets keep the
/// constraints between agents, and so do the committed plans, but a mix of both may not. So the agents move
/// in rounds, and each move passes the gate like any other proposal:
///
///   - One whose target is clear of its peers' committed plans proposes it.
///   - The others take turns by colour. Each moves out of the way of its peers' targets, if it can.
///   - If it cannot, it goes as far towards its own target as the peers' plans allow.
///   - If that gains nothing, it clears a part of their way.
///
/// For two carts in contact that both want to go right, the right one moves first, and the left one follows
/// in the next round. The rounds end when all have arrived, or when nobody has moved for long enough. Every
/// agent runs this at the same tag, also one without a target, since its peers may need its consent.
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
  [[nodiscard]] bool ends_within_shares() const { return keeps_shares(view_.self().committed); }

 private:
  Task take_round(std::uint32_t round);
  [[nodiscard]] bool is_done() const;
  void note_changes();
  std::optional<model::Plan> next_plan();
  std::optional<model::Plan> approach();
  std::optional<model::Plan> move_aside();
  std::optional<model::Plan> nearest_plan(double room);

  [[nodiscard]] std::span<const double> share_ends() const;
  [[nodiscard]] bool keeps_shares(const model::Plan& plan) const;
  [[nodiscard]] bool target_is_free() const;
  [[nodiscard]] bool blocks_a_target() const;
  bool is_progress(const model::Plan& plan);
  [[nodiscard]] double way_left(const model::Plan& plan) const;

  MethodContext& agent_;
  const NeighbourhoodView& view_;
  const Shares* shares_;
  Until until_;
  std::vector<model::Plan> seen_;  ///< by party: the committed plans after the last round
  bool has_tried_ = false;         ///< it has solved since one of those changed
  bool has_clashed_ = false;       ///< with another's proposal, so it proposes only in its turn
  bool cut_short_ = false;
  solver::Scales scales_;               ///< of all distances, from its first turn on
  std::vector<model::Plan> obstacles_;  ///< by party, in the present turn
  double least_way_left_ = HUGE_VAL;    ///< so far
  double most_way_left_ = 0;            ///< since then
  double most_room_ = 0;                ///< that a move aside has left
  int moves_aside_ = 0;                 ///< since `least_way_left_` or `most_room_` changed
};

}  // namespace dempc::agent
