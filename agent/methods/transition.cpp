#include "agent/methods/transition.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace dempc::agent {
namespace {

// These were chosen on the generated fleets of tests/system/test_transitions.py: pumps 1 to 3,300, and
// stations 1 to 1,200.

/// In units of the variables' scales, each until the agents have centred at it. The last is well within what
/// the watchdog counts as arrived.
constexpr std::array margins{1e-1, 1e-2, 1e-3, 1e-4, 1e-5};
/// Moves of one kind that take longer creep along a narrow passage, and give way to the other kind.
constexpr std::size_t most_turns_unchanged = 128;

}  // namespace

Transition::Transition(MethodContext& agent, const Shares* shares, Until until)
    : agent_(agent), view_(agent.view), moves_(agent, shares), until_(until) {}

Task Transition::run() {
  const std::uint32_t first = agent_.iteration.now().round;
  agent_.gate.begin_transition();
  co_await agent_.gate.commit(false);
  const auto goes_on = [this] { return std::ranges::any_of(view_.parties, &Party::has_target); };
  for (std::uint32_t round = 1; round < proto::most_transition_rounds && goes_on(); ++round) {
    agent_.gate.note_breaches();
    note_changes();
    change_moves_if_stuck();
    agent_.iteration.begin_round(first + round);
    co_await take_round(round);
  }
  for (std::size_t party = 0; party < view_.parties.size(); ++party) {
    agent_.iteration.set_commits(party, true);
  }
}

Task Transition::take_round(std::uint32_t round) {
  const bool is_on_its_way = view_.self().has_target();
  bool stops = false;
  if (is_on_its_way) {
    cut_short_ = !agent_.gate.may_move() && !view_.held();
    stops = cut_short_ || view_.held() || is_done();
    agent_.gate.propose(stops ? std::nullopt : next_plan(), proto::first_slot);
  }
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    // All peers of an agent that moves commit in each round, so that it cannot run ahead of them.
    agent_.iteration.set_commits(party, is_on_its_way || view_.parties[party].has_target());
    if (view_.parties[party].has_target()) {
      agent_.channel.expect(party, proto::first_slot);
    }
  }
  co_await agent_.channel.gather(proto::first_slot);
  co_await agent_.gate.seek_consent();
  const pb::Decision::Outcome outcome = agent_.iteration.decision().outcome();
  cut_short_ = cut_short_ || outcome == pb::Decision::UNHEARD;
  if (outcome == pb::Decision::CLASH && !std::exchange(has_clashed_, true)) {
    has_tried_ = false;
  }
  const bool arrives = outcome == pb::Decision::ACCEPTED && view_.self().proposed == view_.self().target;
  if (!arrives && (stops || cut_short_ || round + 1 == proto::most_transition_rounds)) {
    agent_.gate.set_target({});
  }
  co_await agent_.gate.commit(false);
}

bool Transition::is_done() const {
  const model::Plan& committed = view_.self().committed;
  return is_stalled() || (until_ == Until::within_shares && moves_.keeps_shares(committed) &&
                          !moves_.blocks_a_target(committed));
}

/// Word of a move passes one agent in each round. So all that wait for each other find this in the same
/// round.
bool Transition::is_stalled() const {
  return view_.self().idle_rounds > rounds_for(1) || (has_tried_ && !a_peer_may_make_room());
}

/// In which each agent has so many turns, and word of the last gets to all.
std::size_t Transition::rounds_for(std::size_t turns) const {
  const model::Topology& topology = *view_.topology();
  return (turns * static_cast<std::size_t>(topology.colours)) + topology.agents.size();
}

bool Transition::a_peer_may_make_room() const {
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    if (view_.constrained_by(party) && view_.parties[party].has_target()) {
      return true;
    }
  }
  return false;
}

/// Changes from greedy moves to centring, or back.
void Transition::change_moves_if_stuck() {
  const bool is_slow = ++rounds_unchanged_ > rounds_for(most_turns_unchanged);
  if (!view_.self().has_target() || (!is_stalled() && !is_slow)) {
    return;
  }
  if (is_centring_) {
    margins_used_ += is_stalled() ? 1U : 0U;  // otherwise they go on with this one next time
  } else if (margins_used_ == margins.size() || !a_peer_may_make_room() || !moves_.target_is_within_reach()) {
    return;
  }
  is_centring_ = !is_centring_;
  has_tried_ = false;
  rounds_unchanged_ = 0;
  agent_.gate.set_idle_rounds(0);
}

void Transition::note_changes() {
  std::uint32_t idle_rounds = view_.self().idle_rounds + 1;
  seen_.resize(view_.parties.size());
  for (std::size_t party = 0; party < seen_.size() && view_.self().has_target(); ++party) {
    const Party& one = view_.parties[party];
    if (seen_[party] != one.committed) {
      seen_[party] = one.committed;
      idle_rounds = 0;
      has_tried_ = false;
    } else if (one.has_target() && one.idle_rounds < idle_rounds) {
      idle_rounds = one.idle_rounds + 1;
    }
  }
  agent_.gate.set_idle_rounds(idle_rounds);
}

std::optional<model::Plan> Transition::next_plan() {
  const auto colours = static_cast<std::uint32_t>(view_.topology()->colours);
  const bool is_its_turn = !view_.is_constrained() ||
                           std::cmp_equal(1 + (agent_.iteration.now().round % colours), view_.links().colour);
  if (has_tried_ || (has_clashed_ && !is_its_turn)) {
    return std::nullopt;
  }
  if (moves_.target_is_free()) {
    has_tried_ = true;
    return view_.self().target;
  }
  if (!is_its_turn) {
    return std::nullopt;
  }
  has_tried_ = true;
  return is_centring_ ? moves_.centre(margins.at(margins_used_)) : moves_.approach();
}

}  // namespace dempc::agent
