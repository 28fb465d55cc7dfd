#include "model/lineup.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "model/error.hpp"
#include "model/fleet/method.hpp"
#include "model/fleet/patterns.hpp"
#include "model/fleet/topology.hpp"
#include "model/random.hpp"

namespace dempc::model {

std::size_t Post::party_of(AgentId peer) const {
  const auto found = std::ranges::lower_bound(peers, peer);
  if (found == peers.end() || *found != peer) {
    throw InputError("a lineup lacks one of an agent's peers");
  }
  return 1 + static_cast<std::size_t>(found - peers.begin());
}

const Post* Lineup::find(AgentId agent) const {
  if (agent < posts.size() && posts[agent].agent == agent) {
    return &posts[agent];
  }
  const auto found = std::ranges::lower_bound(posts, agent, {}, &Post::agent);
  return found != posts.end() && found->agent == agent ? &*found : nullptr;
}

const Post& Lineup::operator[](AgentId agent) const {
  const Post* post = find(agent);
  if (post == nullptr) {
    throw InputError("a lineup lacks an agent that it names");
  }
  return *post;
}

std::vector<Post> posts_of(const Scenario& scenario, std::span<const AgentId> agents) {
  std::vector<bool> there(scenario.agents.size());
  for (const AgentId agent : agents) {
    there[agent] = true;
  }
  std::vector<Post> posts;
  posts.reserve(agents.size());
  for (const AgentId agent : agents) {
    Post& post =
        posts.emplace_back(Post{.agent = agent, .influences = scenario.equations->influences[agent]});
    std::erase_if(post.influences, [&](const Influence& influence) { return !there[influence.source]; });
  }
  return posts;
}

std::uint64_t lineup_id(const Scenario& scenario, std::span<const Post> posts) {
  if (!scenario.changes) {
    return 0;
  }
  std::uint64_t hash = scenario.number;
  const auto add = [&hash](std::uint64_t number) { hash = Random{hash, number}.next(); };
  for (const Post& post : posts) {
    add(post.agent);
    if (!scenario.moves) {
      continue;
    }
    add((4 * post.influences.size()) + (post.held ? 2 : 0) + (post.silent ? 1 : 0));
    for (const auto [source, link] : post.influences) {
      add((source * limits::link_names) + link);
    }
    for (const auto& [centre, radius] : post.fences) {
      for (const double value : {centre[0], centre[1], radius}) {
        add(std::bit_cast<std::uint64_t>(value));
      }
    }
  }
  return hash | 1U;
}

Lineup make_lineup(const Scenario& scenario, std::vector<Post> posts, Budget& budget) {
  Lineup lineup;
  lineup.id = lineup_id(scenario, posts);
  lineup.edition = scenario.number;
  lineup.posts = std::move(posts);
  lineup.members.resize(scenario.totals.size());
  for (Post& post : lineup.posts) {
    assign_pattern(scenario, post, budget);
    for (const std::size_t total : scenario.agents[post.agent].totals) {
      ++lineup.members[total];
    }
  }
  for (Post& post : lineup.posts) {
    for (std::size_t party = 0; party < post.parties.size(); ++party) {
      std::vector<Membership>& memberships = lineup.posts[lineup.place_of(post.parties[party])].memberships;
      // Where neighbours come and go, an agent's own comes first, so that more steps share a model.
      memberships.insert(scenario.moves && party == 0 ? memberships.begin() : memberships.end(),
                         {.owner = post.agent, .party = party});
    }
  }
  find_topology(scenario, lineup, budget);
  connect_for_method(scenario, lineup);
  lineup.levels = scenario.negotiation.levels_named ? scenario.negotiation.levels : lineup.colours;
  return lineup;
}

Lineup make_lineup(const Scenario& scenario, std::vector<Post> posts) {
  Budget budget;
  return make_lineup(scenario, std::move(posts), budget);
}

Lineup make_part(const Scenario& scenario, std::vector<Post> posts, AgentId agent) {
  Lineup part;
  part.edition = scenario.number;
  part.id = 2;  // that of no whole lineup, as theirs are odd or 0
  part.whole = false;
  part.levels = scenario.negotiation.levels;
  part.posts = std::move(posts);
  Post& own = part.posts[part.place_of(agent)];
  own.memberships = {{.owner = agent, .party = 0}};
  Budget budget;
  assign_pattern(scenario, own, budget);
  own.drivers = drivers_of(own);
  for (Post& post : part.posts) {
    if (post.agent == agent) {
      continue;
    }
    own.peers.push_back(post.agent);
    if (std::ranges::find(post.influences, agent, &Influence::source) != post.influences.end()) {
      assign_pattern(scenario, post, budget);
    }
    if (const auto found = std::ranges::find(post.parties, agent); found != post.parties.end()) {
      own.memberships.push_back(
          {.owner = post.agent, .party = static_cast<std::size_t>(found - post.parties.begin())});
    }
  }
  return part;
}

Lineup part_around(const Scenario& scenario, AgentId agent, std::vector<Influence> influences) {
  std::vector<Post> posts;
  for (const Influence& influence : influences) {
    if (posts.empty() || posts.back().agent != influence.source) {
      posts.push_back({.agent = influence.source});
    }
  }
  posts.insert(std::ranges::lower_bound(posts, agent, {}, &Post::agent),
               {.agent = agent, .influences = std::move(influences)});
  return make_part(scenario, std::move(posts), agent);
}

std::vector<double> fence_rows(std::span<const Disc> fences, std::size_t stages) {
  std::vector<double> rows;
  for (const auto& [centre, radius] : fences) {
    for (const double value : {centre[0], centre[1], radius * radius}) {
      rows.insert(rows.end(), stages, value);
    }
  }
  return rows;
}

}  // namespace dempc::model
