#include "agent/methods/transition.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/methods/obstacle.hpp"
#include "agent/plan_distance.hpp"

namespace dempc::agent {
namespace {

// Distances are in units of the variables' scales. These constants were chosen on seeds 1 to 3,000 of
// tests/system/test_transitions.py's fleets.

/// The least relative gain that counts. Gains that grow by it get from obstacle_allowance to 1 in 1,700
/// turns, which two agents have within proto::most_transition_rounds.
constexpr double least_rate = 1e-2;
/// Without coming nearer to the target, or leaving more room, than ever before. So the rounds cannot go in
/// circles.
constexpr int most_moves_aside = 8;
/// Of the search for the most room that an agent can leave. They find it to a factor of 1.3.
constexpr int room_bisections = 6;
/// The shortest distance that a solve takes for its unit; see solver::Closeness.
constexpr double least_unit = 1e-4;

bool has_target(const Party& party) {
  return !party.target.empty();
}

model::Plan between(model::Plan from, const model::Plan& to, double part) {
  std::ranges::transform(from.values(), to.values(), from.values().begin(),
                         [part](double start, double end) { return std::lerp(start, end, part); });
  return from;
}

/// The solver's scales follow the moves of one agent alone. Here each must cover the way, and must not be so
/// far above the plans that a solve misses the tolerance between agents, whose unit is 1.
solver::Scales fitted(solver::Scales scales, const model::Plan& from, const model::Plan& to) {
  for (std::size_t variable = 0; variable < from.variables(); ++variable) {
    double way = 0;
    double size = 1;
    for (std::size_t stage = 0; stage <= from.horizon(); ++stage) {
      way = std::max(way, std::abs(to(variable, stage) - from(variable, stage)));
      size = std::max(size, std::abs(to(variable, stage)) + std::abs(from(variable, stage)));
    }
    scales.variables[variable] = std::clamp(scales.variables[variable], way, size);
  }
  return scales;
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
  // Room may be made far away, and word of a move passes one agent in each round.
  const model::Topology& topology = *view_.topology();
  const std::size_t patience = topology.agents.size() + static_cast<std::size_t>(topology.colours);
  bool a_peer_may_make_room = false;
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    a_peer_may_make_room =
        a_peer_may_make_room || (view_.constrained_by(party) && has_target(view_.parties[party]));
  }
  return view_.self().idle_rounds > patience || (has_tried_ && !a_peer_may_make_room);
}

void Transition::note_changes() {
  std::uint32_t idle_rounds = view_.self().idle_rounds + 1;
  seen_.resize(view_.parties.size());
  for (std::size_t party = 0; party < seen_.size() && has_target(view_.self()); ++party) {
    const Party& one = view_.parties[party];
    if (seen_[party] != one.committed) {
      seen_[party] = one.committed;
      idle_rounds = 0;
      has_tried_ = false;
    } else if (has_target(one) && one.idle_rounds < idle_rounds) {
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
  if (target_is_free()) {
    has_tried_ = true;
    return view_.self().target;
  }
  if (!is_its_turn) {
    return std::nullopt;
  }
  has_tried_ = true;
  return approach();
}

std::optional<model::Plan> Transition::approach() {
  if (scales_.variables.empty()) {
    scales_ = fitted(agent_.problem.last_scales(), view_.self().committed, view_.self().target);
  }
  obstacles_.assign(view_.parties.size(), {});
  for (std::size_t party = 1; party < obstacles_.size(); ++party) {
    if (view_.constrained_by(party)) {
      obstacles_[party] = obstacle_of(view_, party);
    }
  }
  std::optional<model::Plan> plan = nearest_plan(1);
  const bool is_in_the_way = blocks_a_target();
  const bool has_way_out = plan.has_value();
  if (is_in_the_way && !has_way_out) {
    plan = nearest_plan(0);
  }
  if (plan && is_progress(*plan)) {
    return plan;
  }
  if (!is_in_the_way) {
    return std::nullopt;
  }
  std::optional<model::Plan> aside = has_way_out ? std::nullopt : move_aside();
  if (++moves_aside_ > most_moves_aside) {
    return std::nullopt;
  }
  return aside ? aside : plan;
}

/// Leaves the peers as much of their way as it can. In a corner that is no more than the allowance.
std::optional<model::Plan> Transition::move_aside() {
  std::optional<model::Plan> aside;
  double enough = obstacle_allowance;
  double too_much = 1;
  for (int bisection = 0; bisection < room_bisections; ++bisection) {
    const double room = std::sqrt(enough * too_much);
    if (std::optional<model::Plan> plan = nearest_plan(room)) {
      aside = std::move(plan);
      enough = room;
    } else {
      too_much = room;
    }
  }
  if (enough > most_room_) {
    most_room_ = enough;
    moves_aside_ = 0;
  }
  return aside;
}

bool Transition::is_progress(const model::Plan& plan) {
  const model::Plan& committed = view_.self().committed;
  // A plan that breaks a limit, as a shifted one may, can lie nearer to the target than any that keeps it.
  if (!keeps_shares(committed) ||
      agent_.problem.violation(view_.situation_alone(), committed) > solver::feasibility_tolerance) {
    return true;
  }
  const double left = way_left(committed);
  if (left < (1 - least_rate) * least_way_left_) {
    least_way_left_ = most_way_left_ = left;
    moves_aside_ = 0;
  }
  most_way_left_ = std::max(most_way_left_, left);
  // Out of a corner the first gains are tiny, but each adds a good part to their sum.
  const double gained = most_way_left_ - left;
  return left - way_left(plan) > least_rate * gained;
}

/// Clear of the peers' committed plans, and leaving each the `room` to go that part of the way to its target.
std::optional<model::Plan> Transition::nearest_plan(double room) {
  std::vector<model::Plan> waypoints(obstacles_.size());
  model::Situation situation = view_.situation();
  situation.shares = share_ends();
  for (std::size_t party = 1; party < obstacles_.size(); ++party) {
    const Party& peer = view_.parties[party];
    model::Assumption& assumed = situation.parties[party];
    assumed.plan = has_target(peer) ? &peer.target : &peer.committed;
    assumed.also_avoid = obstacles_[party].empty() ? nullptr : &obstacles_[party];
    assumed.avoids_plan = has_target(peer) && room == 1;
    // The plan that is assumed also drives the dynamics, and for those it must be the target.
    const bool has_waypoint = has_target(peer) && view_.constrained_by(party) &&
                              !std::ranges::binary_search(view_.links().drivers, peer.id);
    if (has_waypoint && room > 0 && room < 1) {
      waypoints[party] = between(obstacles_[party], peer.target, room);
      assumed.plan = &waypoints[party];
      assumed.avoids_plan = true;
    }
  }
  return agent_.problem.nearest(situation, view_.self().target,
                                {.scales = &scales_,
                                 .unit = std::clamp(way_left(view_.self().committed), least_unit, 1.0),
                                 .path_weight = 1,
                                 .allowance = obstacle_allowance,
                                 .speculative = room > 0 && blocks_a_target()});
}

std::span<const double> Transition::share_ends() const {
  return shares_ != nullptr ? shares_->ends(view_.times()) : std::span<const double>();
}

bool Transition::keeps_shares(const model::Plan& plan) const {
  return view_.excess_over_shares(plan, share_ends()) <= solver::feasibility_tolerance;
}

bool Transition::target_is_free() const {
  const model::Plan& target = view_.self().target;
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    const Party& peer = view_.parties[party];
    if (view_.clash(party, target, peer.committed) ||
        (!peer.proposed.empty() && view_.clash(party, target, peer.proposed))) {
      return false;
    }
  }
  return agent_.gate.is_agreed(target) || keeps_shares(target);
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

double Transition::way_left(const model::Plan& plan) const {
  return distance(plan, view_.self().target, scales_);
}

}  // namespace dempc::agent
