#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "agent/exchange/peer_channel.hpp"
#include "agent/iteration.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Which of its offers a member of a coalition proposes, and which came second.
struct Choice {
  std::size_t offer = 0;
  std::size_t runner_up = 0;
};

/// The one way from a method to the plan that the agent follows. Methods propose, and the gate decides. A
/// plan is committed only if
///
///   1. it keeps the agent's own limits and its shares of totals, by the exact model;
///   2. each peer under a common constraint has consented: it has seen the plan, found it clear of its own
///      committed and proposed ones, and keeps clear of it from now on;
///   3. it is in the journal.
///
/// So every mix of plans that agents may follow keeps the limits, whichever message is lost. A round is:
///
///   gate.propose(plan, slot);    // then hear the peers' proposals, and perhaps withdraw
///   co_await gate.commit(true);
///
/// safety/repair.hpp has the one other way in which a plan changes: when it no longer holds.
class Gate {
 public:
  Gate(AgentState& agent, PeerChannel& channel, Iteration& iteration)
      : agent_(agent), channel_(channel), iteration_(iteration) {}

  /// Whether a new plan could be committed: each peer that must consent can answer, or must give way.
  [[nodiscard]] bool may_move() const;
  [[nodiscard]] const Shares& shares() const { return agent_.shares; }
  /// Those that a proposal must keep to; null while an agreement has made them void.
  [[nodiscard]] const Shares* binding_shares() const {
    return agent_.agreement && agent_.agreement->shares_are_void && !agent_.agreement->is_followed
               ? nullptr
               : &agent_.shares;
  }
  [[nodiscard]] bool is_agreed(const model::Plan& plan) const {
    return agent_.agreement && agent_.agreement->plan == plan;
  }

  /// Publishes the committed plan and, if there is one, a new plan that the agent would like to follow.
  void propose(std::optional<model::Plan> plan, std::uint32_t slot, const Choice& choice = {});
  /// The method drops its proposal, as it is in conflict with that party.
  void withdraw(std::size_t because_of) { iteration_.note_rejection(pb::Decision::CONFLICT, because_of); }
  /// Gives and asks for consent. `commit` does so too, unless the method has, to learn the outcome first.
  Task seek_consent();
  /// Commits the proposal if it stands, and ends the round; see Iteration::end_round.
  Task commit(bool content);

  // For plans that many agents have solved for at once.
  /// From now on, and after a crash, the agent keeps to these shares as well as to its present ones.
  void reserve(const Shares& next);
  /// Takes the new shares, once all who pay for them have reserved theirs. The plan is committed with this
  /// round if it needs nobody's consent. Otherwise it becomes the target; see methods/transition.hpp.
  void accept(Agreement agreement);
  /// The same, with no consent. Two agents can then break a constraint if a message is lost.
  void accept_without_consent(Agreement agreement);
  /// Sets the plan that the agent is on its way to, which its commits tell the peers. Empty for none.
  void set_target(model::Plan target) {
    agent_.view.self().target = std::move(target);
    set_idle_rounds(0);
  }
  /// Where two limits are broken from both sides, each move eases one and adds to the other. So the moves of
  /// a transition are judged against the breaches that it began with, and those that repairs add meanwhile.
  void begin_transition() { agent_.view.forget_breaches(); }
  void note_breaches() { agent_.view.note_breaches(); }
  /// For the peers, who hear it with the next commit.
  void set_idle_rounds(std::uint32_t rounds) { agent_.view.self().idle_rounds = rounds; }

 private:
  void take_proposal(std::optional<model::Plan> plan);
  [[nodiscard]] bool keeps_own_limits(const model::Plan& plan) const;
  [[nodiscard]] bool is_clear(std::size_t party, const model::Plan& own, const model::Plan& other) const;
  void give_consent();
  [[nodiscard]] pb::Decision::Outcome answer_of(std::size_t party) const;
  [[nodiscard]] bool has_right_of_way(std::size_t party) const;
  [[nodiscard]] bool stands() const { return iteration_.decision().outcome() == pb::Decision::ACCEPTED; }

  AgentState& agent_;
  PeerChannel& channel_;
  Iteration& iteration_;
  std::optional<proto::Tag> consent_settled_in_;  ///< the last round in which it was sought, or not needed
};

}  // namespace dempc::agent
