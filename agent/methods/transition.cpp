#include "agent/methods/transition.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "agent/methods/obstacle.hpp"

namespace dempc::agent {
namespace {

/// The least progress that is worth a round, in units of the variables' scales: the solver's own accuracy.
constexpr double least_progress = 1e-6;

/// Steps along a line must cover this part of the way, or grow by it. At that rate they get from the
/// tolerance of a constraint to 1 in 1,600 rounds, which fits in proto::most_transition_rounds.
constexpr double least_rate = 1e-2;

bool has_target(const Party& party) {
  return !party.target.empty();
}

model::Plan between(model::Plan from, const model::Plan& to, double part) {
  std::ranges::transform(from.values(), to.values(), from.values().begin(),
                         [part](double start, double end) { return std::lerp(start, end, part); });
  return from;
}

}  // namespace

Transition::Transition(MethodContext& agent, const Shares* shares, Until until)
    : agent_(agent), view_(agent.view), shares_(shares), until_(until) {}

Task Transition::run() {
  const std::uint32_t first = agent_.iteration.now().round;
  co_await agent_.gate.commit(false);
  const auto goes_on = [this] { return std::ranges::any_of(view_.parties, has_target); };
  for (std::uint32_t round = 1; round < proto::most_transition_rounds && goes_on(); ++round) {
    note_changes();
    agent_.iteration.begin_round(first + round);
    co_await take_round(round);
  }
  for (std::size_t party = 0; party < view_.parties.size(); ++party) {
    agent_.iteration.set_commits(party, true);
  }
}

Task Transition::take_round(std::uint32_t round) {
  const bool moves = has_target(view_.self());
  bool stops = false;
  if (moves) {
    cut_short_ = !agent_.gate.may_move() && !view_.held();
    stops = cut_short_ || view_.held() || is_done();
    agent_.gate.propose(stops ? std::nullopt : next_plan(), proto::first_slot);
  }
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    // All peers of an agent that moves commit in each round, so that it cannot run ahead of them.
    agent_.iteration.set_commits(party, moves || has_target(view_.parties[party]));
    if (has_target(view_.parties[party])) {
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
  if (until_ == Until::within_shares && keeps_shares(view_.self().committed) && !blocks_a_target()) {
    return true;
  }
  // Room may be made far away, and passes one agent in each round.
  const model::Topology& topology = *view_.topology();
  const std::size_t patience = topology.agents.size() + static_cast<std::size_t>(topology.colours);
  bool a_peer_may_make_room = false;
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    a_peer_may_make_room =
        a_peer_may_make_room || (view_.constrained_by(party) && has_target(view_.parties[party]));
  }
  return idle_rounds_ > patience || (has_tried_ && !a_peer_may_make_room);
}

void Transition::note_changes() {
  ++idle_rounds_;
  seen_.resize(view_.parties.size());
  for (std::size_t party = 0; party < seen_.size() && has_target(view_.self()); ++party) {
    if (seen_[party] != view_.parties[party].committed) {
      seen_[party] = view_.parties[party].committed;
      idle_rounds_ = 0;
      has_tried_ = false;
    }
  }
}

std::optional<model::Plan> Transition::next_plan() {
  const auto colours = static_cast<std::uint32_t>(view_.topology()->colours);
  const bool is_its_turn = !view_.is_constrained() ||
                           std::cmp_equal(1 + (agent_.iteration.now().round % colours), view_.links().colour);
  if (has_tried_ || (has_clashed_ && !is_its_turn)) {
    return std::nullopt;
  }
  if (target_is_free()) {
    has_tried_ = true;
    return view_.self().target;
  }
  if (!is_its_turn) {
    return std::nullopt;
  }
  has_tried_ = true;
  std::optional<model::Plan> plan = approach();
  return plan ? plan : step_along_line();
}

std::optional<model::Plan> Transition::approach() {
  // A plan that breaks a limit, as a shifted one may, can lie nearer to the target than any that keeps it.
  const model::Plan& committed = view_.self().committed;
  const bool must_move = !keeps_shares(committed) || !keeps_own_limits(committed);
  const auto if_useful = [&](std::optional<model::Plan> plan) {
    return plan && (must_move || is_nearer(*plan)) ? plan : std::nullopt;
  };
  if (!blocks_a_target()) {
    return if_useful(nearest_plan(true));  // it stays out of the way, so the rounds cannot go in circles
  }
  // Within a narrow band there is no way out for many turns, and a solve that fails is dear.
  const bool seeks_way_out = std::has_single_bit(++blocking_turns_);
  std::optional<model::Plan> plan = seeks_way_out ? nearest_plan(true) : std::nullopt;
  plan = plan ? plan : if_useful(nearest_plan(false));
  return plan || seeks_way_out ? plan : nearest_plan(true);
}

/// For room that is too small for the solver to see. Two pumps that are off, and must run within a factor of
/// 2 of each other, have only the tolerance. But each move doubles the other's room, and soon the solver sees
/// it.
std::optional<model::Plan> Transition::step_along_line() {
  const Party& self = view_.self();
  double part = 0;
  for (int bit = 1; bit < std::numeric_limits<double>::digits; ++bit) {
    const double further = part + std::ldexp(1.0, -bit);
    part = is_clear_of_peers(between(self.committed, self.target, further)) ? further : part;
  }
  part *= 1 - least_rate;  // so that a peer's round-off cannot make it a clash
  const double last_part = std::exchange(last_part_, part);
  model::Plan plan = between(self.committed, self.target, part);
  const bool is_useful = part >= least_rate || part > (1 + least_rate) * last_part;
  return is_useful && keeps_shares(plan) && keeps_own_limits(plan) ? std::optional(std::move(plan))
                                                                   : std::nullopt;
}

std::optional<model::Plan> Transition::nearest_plan(bool clear_of_targets) {
  std::vector<model::Plan> obstacles(view_.parties.size());
  for (std::size_t party = 1; party < obstacles.size(); ++party) {
    if (view_.constrained_by(party)) {
      obstacles[party] = obstacle_of(view_, party);
    }
  }
  model::Situation situation = view_.situation();
  situation.shares = share_ends();
  for (std::size_t party = 1; party < obstacles.size(); ++party) {
    const Party& peer = view_.parties[party];
    model::Assumption& assumed = situation.parties[party];
    assumed.plan = has_target(peer) ? &peer.target : &peer.committed;
    assumed.avoids_plan = has_target(peer) && clear_of_targets;
    assumed.also_avoid = obstacles[party].empty() ? nullptr : &obstacles[party];
  }
  std::optional<model::Plan> plan = agent_.problem.nearest(situation, view_.self().target);
  // If the committed plan is feasible here, it is the solver that has failed.
  if (!plan && agent_.problem.violation(situation, view_.self().committed) <= solver::feasibility_tolerance) {
    plan = agent_.problem.repair(situation, view_.self().target);
  }
  return plan;
}

std::span<const double> Transition::share_ends() const {
  return shares_ != nullptr ? shares_->ends(view_.times()) : std::span<const double>();
}

bool Transition::keeps_shares(const model::Plan& plan) const {
  return view_.excess_over_shares(plan, share_ends()) <= solver::feasibility_tolerance;
}

bool Transition::keeps_own_limits(const model::Plan& plan) const {
  return agent_.problem.violation(view_.situation_alone(), plan) <= solver::feasibility_tolerance;
}

bool Transition::is_clear_of_peers(const model::Plan& plan) const {
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    const Party& peer = view_.parties[party];
    if (view_.clash(party, plan, peer.committed) ||
        (!peer.proposed.empty() && view_.clash(party, plan, peer.proposed))) {
      return false;
    }
  }
  return true;
}

bool Transition::target_is_free() const {
  const model::Plan& target = view_.self().target;
  return is_clear_of_peers(target) && (agent_.gate.is_agreed(target) || keeps_shares(target));
}

bool Transition::blocks_a_target() const {
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    const Party& peer = view_.parties[party];
    if (has_target(peer) && view_.clash(party, view_.self().committed, peer.target)) {
      return true;
    }
  }
  return false;
}

bool Transition::is_nearer(const model::Plan& plan) {
  const model::Plan& target = view_.self().target;
  const std::vector<double>& scales = agent_.problem.scales().variables;
  const auto distance = [&](const model::Plan& from) {
    double sum = 0;
    for (std::size_t variable = 0; variable < target.variables(); ++variable) {
      for (std::size_t stage = 0; stage <= target.horizon(); ++stage) {
        const bool comes_first =
            stage == target.horizon() || view_.scenario().terminal == model::Terminal::free;
        sum += (comes_first ? 1 : solver::path_weight_in_distance) *
               std::pow((from(variable, stage) - target(variable, stage)) / scales[variable], 2);
      }
    }
    return std::sqrt(sum);
  };
  return distance(plan) < distance(view_.self().committed) - least_progress;
}

}  // namespace dempc::agent
