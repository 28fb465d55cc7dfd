#include "agent/methods/coalition/coalition.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "agent/methods/coalition/tables.hpp"
#include "proto/numbers.hpp"

namespace dempc::agent {
namespace {

/// Tables take the slots after the offers, by rising height, and choices those up to this, by falling height.
constexpr std::uint32_t last_choice_slot = proto::consent_slot / 2;

/// A smaller relative change of cost is polish, and does not keep the wide search awake.
constexpr double waking_change = 1e-3;

/// A charge for a trip above this share of the cost at hand is a sign of a penalty.
constexpr double dear_trip = 0.1;

}  // namespace

Task Coalition::negotiate() {
  const Party& self = agent_.view.self();
  if (std::exchange(topology_, agent_.view.topology()) != topology_) {
    rounds_ = topology_->whole ? proto::rounds_per_iteration(topology_, agent_.view.scenario().seed)
                               : topology_->rounds;
  }
  for (const solver::Goal goal : agent_.iteration.goals()) {
    agent_.iteration.begin_phase(goal);
    while (agent_.iteration.next()) {
      watch_cost();
      if (!self.resting) {
        co_await agent_.channel.enter_slot(proto::first_slot, explores() || agent_.problem.unsettled());
        if (agent_.iteration.phase_stopped()) {
          break;
        }
      }
      agent_.iteration.note_naive_cost();
      for (std::uint32_t round = 0; round < rounds_; ++round) {
        agent_.iteration.begin_round(round);
        co_await move_together(round + 1 == rounds_);
      }
      agent_.iteration.note_informed_cost();
      agent_.iteration.end();
    }
  }
}

/// One forest's round. The last of an iteration ends with every agent's commit, which says who rests.
Task Coalition::move_together(bool last) {
  forest_ = topology_->whole
                ? proto::forest_of(topology_, agent_.view.scenario().seed, agent_.iteration.now())
                : nullptr;
  for (std::size_t party = 0; party < agent_.view.parties.size(); ++party) {
    agent_.iteration.set_commits(party, last || forest_node(party).member);
  }
  if (takes_part(0)) {
    make_offers();
    co_await choose_offer();
  }
  co_await hear_choices();

  const bool more_to_explore = agent_.iteration.goal() != solver::Goal::trajectory && explores();
  co_await agent_.gate.commit(last && !more_to_explore && !agent_.problem.unsettled());
}

void Coalition::watch_cost() {
  const double cost = agent_.view.objective(agent_.iteration.goals().front(), agent_.view.self().committed);
  if (std::abs(cost - settled_cost_) >
      (waking_change * std::abs(cost)) + (1e-9 * agent_.problem.cost_at_hand())) {
    settled_cost_ = cost;
    back_off_.wake(agent_.iteration.now().step);
  }
}

/// A stationary point lasts and is worth every iteration. A trajectory is sought only while it pays.
bool Coalition::explores() const {
  return back_off_.due(agent_.iteration.now().step) &&
         (agent_.iteration.goal() != solver::Goal::trajectory || agent_.iteration.now().iteration == 1 ||
          agent_.iteration.follows_a_move());
}

void Coalition::make_offers() {
  offers_.assign(1, agent_.view.self().committed);
  if (auto best = agent_.problem.best_response()) {
    offers_.push_back(std::move(*best));
  }
  if (explores() && agent_.gate.may_move()) {
    offer_maker_.explore(offers_);
  }
  offers_message_.mutable_offers()->Clear();
  for (const model::Plan& offer : offers_) {
    write_plan(offer, *offers_message_.mutable_offers()->mutable_plans());
  }
  agent_.channel.publish(offers_message_, proto::first_slot);
}

Task Coalition::choose_offer() {
  const std::size_t parties = agent_.view.parties.size();
  if (offers_.size() == 1) {  // as good as outside the coalition: its tree falls apart here
    agent_.gate.propose(std::nullopt, choice_slot(0));
    co_return;
  }
  for (std::size_t party = 1; party < parties; ++party) {
    if (adjacent(party)) {
      agent_.channel.expect(party, proto::first_slot);
    }
  }
  co_await agent_.channel.gather(proto::first_slot);

  std::vector<double> subtree = cost_alone(agent_, offers_);
  charge_for_trips(subtree);
  std::vector<double> together(offers_.size());  // a root has one column, of zeros
  std::size_t parent = 0;
  std::vector<std::size_t> children;
  for (std::size_t party = 1; party < parties; ++party) {
    if (!adjacent(party) || !has_alternatives(party)) {
      continue;
    }
    if (forest_node(0).parent == agent_.view.parties[party].id) {
      parent = party;
      together = cost_together(agent_, proto::numbers(offers_message_.offers().plans()), party,
                               proto::numbers(agent_.channel.last_heard(party)->offers().plans()));
    } else {
      children.push_back(party);
      agent_.channel.expect(party, table_slot(party));
    }
  }
  co_await agent_.channel.gather(table_slot(0) - 1);

  for (const std::size_t child : children) {
    const auto& costs = agent_.channel.last_heard(child)->table().costs();
    if (std::cmp_equal(costs.size(), subtree.size())) {
      std::ranges::transform(subtree, costs, subtree.begin(), std::plus<>());
    }
  }
  const BestReplies replies = best_replies(subtree, together);
  Choice parents;
  if (parent != 0) {
    pb::Message table;
    table.mutable_table()->mutable_costs()->Add(replies.costs.begin(), replies.costs.end());
    agent_.channel.publish(table, table_slot(0));
    agent_.channel.expect(parent, choice_slot(parent));
    co_await agent_.channel.gather(choice_slot(0) - 1);
    const pb::Proposal& heard = agent_.channel.last_heard(parent)->proposal();
    if (std::max(heard.offer(), heard.runner_up()) < replies.choices.size()) {
      parents = {.offer = heard.offer(), .runner_up = heard.runner_up()};
    }
  }
  Choice choice{.offer = replies.choices[parents.offer], .runner_up = replies.choices[parents.runner_up]};
  if (!offer_maker_.far_apart(offers_[choice.offer], offers_[choice.runner_up])) {
    std::ranges::transform(subtree, std::span(together).subspan(parents.offer * subtree.size()),
                           subtree.begin(), std::plus<>());
    choice.runner_up = best_far_from(choice.offer, subtree);
  }
  offer_maker_.follow_up(offers_[choice.runner_up]);
  agent_.gate.propose(choice.offer == 0 ? std::nullopt : std::optional(offers_[choice.offer]), choice_slot(0),
                      choice);
}

/// A move to another valley must repay its trip. Polish is free, unless it runs into a penalty.
void Coalition::charge_for_trips(std::vector<double>& costs) const {
  if (agent_.iteration.goal() != solver::Goal::stationary) {
    return;
  }
  const double present = agent_.view.objective(solver::Goal::trajectory, offers_.front());
  for (std::size_t offer = 1; offer < offers_.size(); ++offer) {
    const double trip = agent_.view.objective(solver::Goal::trajectory, offers_[offer]) - present;
    const double charge = std::fmax(trip, 0.0) / solver::payback_samples;
    if (charge > dear_trip * agent_.problem.cost_at_hand() ||
        offer_maker_.far_apart(offers_.front(), offers_[offer])) {
      costs[offer] += charge;
    }
  }
}

std::size_t Coalition::best_far_from(std::size_t chosen, const std::vector<double>& costs) const {
  std::size_t best = chosen;
  for (std::size_t offer = 0; offer < offers_.size(); ++offer) {
    if ((best == chosen || costs[offer] < costs[best]) &&
        offer_maker_.far_apart(offers_[chosen], offers_[offer])) {
      best = offer;
    }
  }
  return best;
}

Exchange::Wait Coalition::hear_choices() {
  for (std::size_t party = 1; party < agent_.view.parties.size(); ++party) {
    const pb::Message* heard = agent_.channel.last_heard(party);
    if (takes_part(party) && (heard == nullptr || !heard->has_proposal())) {
      agent_.channel.expect(party, choice_slot(party));
    }
  }
  return agent_.channel.gather(proto::consent_slot - 1);
}

const model::ForestNode& Coalition::forest_node(std::size_t party) const {
  if (forest_) {
    return forest_->forest_nodes[topology_->place_of(agent_.view.parties[party].id)];
  }
  const proto::Tag& now = agent_.iteration.now();
  const std::vector<model::ForestNode>& forest_nodes = agent_.view.links_of(party).forest_nodes;
  return forest_nodes[((((2 * std::size_t{now.iteration}) + now.phase) * rounds_) + now.round) %
                      forest_nodes.size()];
}

bool Coalition::takes_part(std::size_t party) const {
  return forest_node(party).member && !agent_.view.parties[party].resting;
}

bool Coalition::adjacent(std::size_t party) const {
  const std::vector<Party>& parties = agent_.view.parties;
  return takes_part(party) &&
         (forest_node(0).parent == parties[party].id || forest_node(party).parent == parties[0].id);
}

bool Coalition::has_alternatives(std::size_t party) const {
  const pb::Message* heard = agent_.channel.last_heard(party);
  return heard != nullptr &&
         std::cmp_greater(heard->offers().plans_size(), agent_.view.parties[party].committed.values().size());
}

std::uint32_t Coalition::table_slot(std::size_t party) const {
  return proto::first_slot + 1 + forest_node(party).height;
}

std::uint32_t Coalition::choice_slot(std::size_t party) const {
  return last_choice_slot - forest_node(party).height;
}

}  // namespace dempc::agent
