#include "agent/methods/moves.hpp"

#include <algorithm>
#include <cmath>

#include "agent/plan_distance.hpp"
#include "model/breach.hpp"

namespace dempc::agent {
namespace {

/// By how much a move may exceed an inequality with a peer. Two pumps that are off, and must run within a
/// factor of 2 of each other, have no other room. Each move then doubles the other's room.
constexpr double allowance = solver::feasibility_tolerance / 4;

// These two were chosen on the generated pumps 1 to 3,000 of tests/system/test_transitions.py.

/// The least relative gain that counts. Gains that grow by it get from the allowance to 1 in 1,700
/// turns, which two agents have within proto::most_transition_rounds.
constexpr double least_rate = 1e-2;
/// The shortest distance that a solve takes for its unit; see solver::Closeness.
constexpr double least_unit = 1e-4;

}  // namespace

std::optional<model::Plan> Moves::approach() {
  choose_scales();
  const model::Plan& committed = view_.self().committed;
  const bool is_in_the_way = blocks_a_target(committed);
  const double unit = std::clamp(way_left(committed), least_unit, 1.0);
  std::optional<model::Plan> plan =
      nearest_plan(Avoids::committed_and_targets, {.unit = unit, .speculative = is_in_the_way});
  if (is_in_the_way && !plan) {
    plan = nearest_plan(Avoids::committed, {.unit = unit});
  }
  const bool is_of_use =
      plan && (needs_repair() || is_progress(*plan) || (is_in_the_way && !blocks_a_target(*plan)));
  return is_of_use ? plan : std::nullopt;
}

std::optional<model::Plan> Moves::centre(double margin) {
  choose_scales();
  least_way_left_ = HUGE_VAL;
  const std::optional<model::Plan> plan = nearest_plan(Avoids::committed, {.margin = margin});
  return plan && changes_a_slack(*plan) ? plan : std::nullopt;
}

void Moves::choose_scales() {
  if (scales_.variables.empty()) {
    scales_ = scales_between(view_.self().committed, view_.self().target, agent_.problem.last_scales());
  }
}

/// A plan that breaks a limit, as a shifted one may, can lie nearer to the target than any that keeps it.
bool Moves::needs_repair() const {
  const model::Plan& committed = view_.self().committed;
  return !keeps_shares(committed) ||
         agent_.problem.violation(view_.situation_alone(), committed) > solver::feasibility_tolerance;
}

bool Moves::is_progress(const model::Plan& plan) {
  const double left = way_left(view_.self().committed);
  if (left < (1 - least_rate) * least_way_left_) {
    least_way_left_ = most_way_left_ = left;
  }
  most_way_left_ = std::max(most_way_left_, left);
  // Out of a corner the first gains are tiny, but each adds a good part to their sum.
  const double gained = most_way_left_ - left;
  return left - way_left(plan) > least_rate * gained;
}

/// Out of a corner the first moves are tiny too, but not against the slack that there is.
bool Moves::changes_a_slack(const model::Plan& plan) const {
  std::vector<double> before;
  std::vector<double> after;
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    view_.excess(party, view_.self().committed, view_.parties[party].committed, before);
    view_.excess(party, plan, view_.parties[party].committed, after);
    const std::vector<double> limits = tolerated(party, Avoids::committed).with_committed;
    for (std::size_t i = 0; i < before.size(); ++i) {
      const double slack = std::abs(limits[i] - before[i]) + allowance;
      if (std::abs(after[i] - before[i]) > least_rate * slack) {
        return true;
      }
    }
  }
  return false;
}

std::optional<model::Plan> Moves::nearest_plan(Avoids avoids, solver::Closeness closeness) {
  model::Situation situation = view_.situation();
  situation.shares = share_ends();
  std::vector<Tolerated> limits(view_.parties.size());
  for (std::size_t party = 1; party < limits.size(); ++party) {
    limits[party] = tolerated(party, avoids);
    const Party& peer = view_.parties[party];
    model::Assumption& assumed = situation.parties[party];
    assumed.plan = peer.has_target() ? &peer.target : &peer.committed;
    assumed.also_avoid = &peer.committed;
    assumed.tolerated = limits[party].with_target;
    assumed.also_tolerated = limits[party].with_committed;
  }
  closeness.scales = &scales_;
  closeness.path_weight = 1;
  closeness.allowance = allowance;
  return agent_.problem.nearest(situation, view_.self().target, closeness);
}

/// Just what the gate asks: inequalities hold with the committed plan, or get no worse. Equations, like
/// dynamics, follow the target.
Moves::Tolerated Moves::tolerated(std::size_t party, Avoids avoids) const {
  const Party& peer = view_.parties[party];
  const bool avoids_target = peer.has_target() && avoids == Avoids::committed_and_targets;
  Tolerated found;
  for (std::size_t i = 0; i < peer.breaches.size(); ++i) {
    const bool is_equation = view_.local_model()->constraints_with(party)[i / view_.times().size()].equation;
    found.with_target.push_back(is_equation || avoids_target ? 0 : HUGE_VAL);
    // The allowance comes on top, but must not add up over the steps to break a limit that holds.
    const double breach = peer.breaches[i];
    const double excess = breach > model::breach_tolerance ? breach : std::max(breach - allowance, 0.0);
    found.with_committed.push_back(is_equation ? HUGE_VAL : excess);
  }
  return found;
}

std::span<const double> Moves::share_ends() const {
  return shares_ != nullptr ? shares_->ends(view_.times()) : std::span<const double>();
}

bool Moves::keeps_shares(const model::Plan& plan) const {
  return view_.excess_over_shares(plan, share_ends()) <= solver::feasibility_tolerance;
}

bool Moves::target_is_free() const {
  const model::Plan& target = view_.self().target;
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    const Party& peer = view_.parties[party];
    if (view_.clash(party, target, peer.committed) ||
        (!peer.proposed.empty() && view_.clash(party, target, peer.proposed))) {
      return false;
    }
  }
  return shares_allow_target();
}

bool Moves::target_is_within_reach() const {
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    const Party& peer = view_.parties[party];
    if (!peer.has_target() && view_.clash(party, view_.self().target, peer.committed)) {
      return false;
    }
  }
  return shares_allow_target();
}

bool Moves::shares_allow_target() const {
  return agent_.gate.is_agreed(view_.self().target) || keeps_shares(view_.self().target);
}

bool Moves::blocks_a_target(const model::Plan& plan) const {
  for (std::size_t party = 1; party < view_.parties.size(); ++party) {
    const Party& peer = view_.parties[party];
    if (peer.has_target() && view_.clash(party, plan, peer.target)) {
      return true;
    }
  }
  return false;
}

double Moves::way_left(const model::Plan& plan) const {
  return distance(plan, view_.self().target, scales_);
}

}  // namespace dempc::agent
