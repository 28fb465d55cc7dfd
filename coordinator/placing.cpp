#include "coordinator/placing.hpp"

#include <algorithm>
#include <cmath>

#include "model/fleet/near_links.hpp"
#include "proto/forest.hpp"

namespace dempc::coordinator {
namespace {

/// Of one agent, each of which adds rows to its problem. With more it keeps its plan.
constexpr std::size_t most_fences = 32;

/// Its centre is NaN if the agent has not said where it is in that step. One that has run ahead of the fleet
/// has not: its claim is for later steps.
model::Disc claimed_disc(const model::Scenario& scenario, const pb::Standing& standing, std::uint64_t step) {
  const pb::Claim& claim = standing.claim();
  return {.centre = standing.has_claim() && claim.step() <= step ? model::Point{claim.x(), claim.y()}
                                                                 : model::Point{NAN, NAN},
          .radius = std::max(claim.radius(), scenario.fence_radius)};
}

void keep_out(const model::NearLink& near, const model::Disc& claim, model::AgentLinks& links) {
  links.held = links.held || links.fences.size() == most_fences;
  if (!links.held) {
    links.fences.push_back({.centre = claim.centre, .radius = claim.radius + near.range});
  }
}

/// Keeps all members of the link out of the claim of an agent that is in no topology any more.
void fence_off_removed(const model::NearLink& near, const model::Disc& removed,
                       std::span<const model::Disc> claims, std::vector<model::AgentLinks>& all_links) {
  for (std::size_t place = 0; place < all_links.size(); ++place) {
    const auto& [centre, radius] = claims[place];
    const double distance = std::hypot(centre[0] - removed.centre[0], centre[1] - removed.centre[1]);
    if (!near.members[all_links[place].agent] || distance >= radius + removed.radius + near.range) {
      continue;
    }
    all_links[place].held = all_links[place].held || !std::isfinite(distance);
    keep_out(near, removed, all_links[place]);
  }
}

/// The silent agent can have moved only in the step of its last claim, and then only with the other's
/// consent.
bool knows_plan_of(const AgentPosition& listener, const AgentPosition& silent) {
  const auto& known = listener.standing->known();
  return listener.waiting && silent.standing->claim().step() <= listener.standing->known_in() &&
         std::ranges::find(known, silent.agent) != known.end();
}

void fence_off(const model::NearLink& near, std::span<const model::Disc> claims,
               std::vector<model::AgentLinks>& all_links) {
  std::vector<model::Point> points;
  double widest = 0;
  bool all_placed = true;
  for (std::size_t place = 0; place < all_links.size(); ++place) {
    const auto& [centre, radius] = claims[place];
    const bool is_member = near.members[all_links[place].agent];
    const bool is_placed = std::isfinite(centre[0] + centre[1] + radius);
    all_placed = all_placed && (is_placed || !is_member);
    points.push_back(is_member && is_placed ? centre : model::Point{NAN, NAN});
    widest = is_member && is_placed ? std::max(widest, radius) : widest;
    if (is_member && is_placed && all_links[place].fences.empty()) {
      all_links[place].fences.push_back(claims[place]);
    }
  }
  for (model::AgentLinks& links : all_links) {
    links.held = links.held || (!all_placed && near.members[links.agent]);
  }
  const auto is_loose = [&](const model::AgentLinks& source, const model::AgentLinks& target) {
    return near.joins(source.agent, target.agent) &&
           !std::ranges::binary_search(target.influences,
                                       model::Influence{.source = source.agent, .link = near.link});
  };
  model::for_each_near_pair(
      points, (2 * widest) + near.range, [&](std::size_t one, std::size_t other, double distance) {
        if (distance < claims[one].radius + claims[other].radius + near.range &&
            (is_loose(all_links[one], all_links[other]) || is_loose(all_links[other], all_links[one]))) {
          keep_out(near, claims[other], all_links[one]);
          keep_out(near, claims[one], all_links[other]);
        }
      });
}

}  // namespace

model::Topology place_agents(const model::Scenario& scenario, std::span<const AgentPosition> agents,
                             std::span<const RemovedAgent> removed, const model::Reservations& reservations,
                             std::uint64_t step) {
  std::vector<model::AgentId> ids;
  std::vector<model::Point> points;
  std::vector<model::Disc> claims;
  for (const auto& [agent, standing, waiting] : agents) {
    ids.push_back(agent);
    claims.push_back(claimed_disc(scenario, *standing, step));
    points.push_back(claims.back().centre);
  }
  std::vector<model::AgentLinks> all_links = model::links_among(scenario, ids);
  model::link_near(scenario, points, all_links, [&](std::size_t one, std::size_t other) {
    return agents[one].waiting ? agents[other].waiting || knows_plan_of(agents[one], agents[other])
                               : knows_plan_of(agents[other], agents[one]);
  });
  for (std::size_t place = 0; place < all_links.size(); ++place) {
    all_links[place].silent = !agents[place].waiting;
  }
  for (const model::NearLink& near : scenario.equations->near_links) {
    if (scenario.fence_radius > 0 && near.range > 0) {
      fence_off(near, claims, all_links);
      for (const RemovedAgent& one : removed) {
        if (one.scenario->fence_radius > 0) {
          fence_off_removed(near, claimed_disc(*one.scenario, *one.standing, step), claims, all_links);
        }
      }
    }
  }
  model::hold(reservations.held, all_links);
  model::Topology topology = model::make_topology(scenario, std::move(all_links), reservations.shares);
  if (scenario.negotiation.method == model::Method::coalition) {
    proto::draw_forests(topology, scenario.seed, step);
    topology.id = model::Random{topology.id, step}.next() | 1U;
  }
  return topology;
}

}  // namespace dempc::coordinator
