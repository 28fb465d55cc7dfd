#include "coordinator/placing.hpp"

#include <algorithm>
#include <cmath>

#include "model/fleet/near_links.hpp"
#include "proto/forest.hpp"

namespace dempc::coordinator {
namespace {

constexpr std::size_t most_fences = 32;

/// The silent agent can have moved only in the step of its last claim, and then only with the other's
/// consent.
bool knows_plan_of(const Whereabouts& listener, const Whereabouts& silent) {
  const auto& known = listener.standing->known();
  return listener.mustered && silent.standing->claim().step() <= listener.standing->known_in() &&
         std::ranges::find(known, silent.agent) != known.end();
}

void fence_off(const model::NearLink& near, std::span<const model::Disc> claims,
               std::vector<model::Post>& posts) {
  std::vector<model::Point> points;
  double widest = 0;
  bool all_placed = true;
  for (std::size_t place = 0; place < posts.size(); ++place) {
    const auto& [centre, radius] = claims[place];
    const bool is_member = near.members[posts[place].agent];
    const bool is_placed = std::isfinite(centre[0] + centre[1] + radius);
    all_placed = all_placed && (is_placed || !is_member);
    points.push_back(is_member && is_placed ? centre : model::Point{NAN, NAN});
    widest = is_member && is_placed ? std::max(widest, radius) : widest;
    if (is_member && is_placed && posts[place].fences.empty()) {
      posts[place].fences.push_back(claims[place]);
    }
  }
  for (model::Post& post : posts) {
    post.held = post.held || (!all_placed && near.members[post.agent]);
  }
  const auto is_loose = [&](const model::Post& source, const model::Post& target) {
    return near.joins(source.agent, target.agent) &&
           !std::ranges::binary_search(target.influences,
                                       model::Influence{.source = source.agent, .link = near.link});
  };
  const auto keep_out = [&](model::Post& post, const model::Disc& claim) {
    post.held = post.held || post.fences.size() == most_fences;
    if (!post.held) {
      post.fences.push_back({.centre = claim.centre, .radius = claim.radius + near.range});
    }
  };
  model::for_each_near_pair(
      points, (2 * widest) + near.range, [&](std::size_t one, std::size_t other, double distance) {
        if (distance < claims[one].radius + claims[other].radius + near.range &&
            (is_loose(posts[one], posts[other]) || is_loose(posts[other], posts[one]))) {
          keep_out(posts[one], claims[other]);
          keep_out(posts[other], claims[one]);
        }
      });
}

}  // namespace

model::Lineup place_agents(const model::Scenario& scenario, std::span<const Whereabouts> agents,
                           std::uint64_t step) {
  std::vector<model::AgentId> ids;
  std::vector<model::Point> points;
  std::vector<model::Disc> claims;
  for (const auto& [agent, standing, mustered] : agents) {
    const pb::Claim& claim = standing->claim();
    ids.push_back(agent);
    points.push_back(standing->has_claim() ? model::Point{claim.x(), claim.y()} : model::Point{NAN, NAN});
    claims.push_back({.centre = points.back(), .radius = std::max(claim.radius(), scenario.leash)});
  }
  std::vector<model::Post> posts = model::posts_of(scenario, ids);
  model::link_near(scenario, points, posts, [&](std::size_t one, std::size_t other) {
    return agents[one].mustered ? agents[other].mustered || knows_plan_of(agents[one], agents[other])
                                : knows_plan_of(agents[other], agents[one]);
  });
  for (std::size_t place = 0; place < posts.size(); ++place) {
    posts[place].silent = !agents[place].mustered;
  }
  for (const model::NearLink& near : scenario.equations->near_links) {
    if (scenario.leash > 0 && near.range > 0) {
      fence_off(near, claims, posts);
    }
  }
  model::Lineup lineup = model::make_lineup(scenario, std::move(posts));
  if (scenario.negotiation.method == model::Method::coalition) {
    proto::draw_seats(lineup, scenario.seed, step);
    lineup.id = model::Random{lineup.id, step}.next() | 1U;
  }
  return lineup;
}

}  // namespace dempc::coordinator
