#include "model/topology.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "model/error.hpp"
#include "model/fleet/method.hpp"
#include "model/fleet/patterns.hpp"
#include "model/fleet/peers.hpp"
#include "model/random.hpp"

namespace dempc::model {

std::size_t AgentLinks::party_of(AgentId peer) const {
  const auto found = std::ranges::lower_bound(peers, peer);
  if (found == peers.end() || *found != peer) {
    throw InputError("a topology lacks one of an agent's peers");
  }
  return 1 + static_cast<std::size_t>(found - peers.begin());
}

const AgentLinks* Topology::find(AgentId agent) const {
  if (agent < agents.size() && agents[agent].agent == agent) {
    return &agents[agent];
  }
  const auto found = std::ranges::lower_bound(agents, agent, {}, &AgentLinks::agent);
  return found != agents.end() && found->agent == agent ? &*found : nullptr;
}

const AgentLinks& Topology::operator[](AgentId agent) const {
  const AgentLinks* links = find(agent);
  if (links == nullptr) {
    throw InputError("a topology lacks an agent that it names");
  }
  return *links;
}

std::vector<AgentLinks> links_among(const Scenario& scenario, std::span<const AgentId> agents) {
  std::vector<bool> there(scenario.agents.size());
  for (const AgentId agent : agents) {
    there[agent] = true;
  }
  std::vector<AgentLinks> all_links;
  all_links.reserve(agents.size());
  for (const AgentId agent : agents) {
    AgentLinks& links = all_links.emplace_back(
        AgentLinks{.agent = agent, .influences = scenario.equations->influences[agent]});
    std::erase_if(links.influences, [&](const Influence& influence) { return !there[influence.source]; });
  }
  return all_links;
}

void hold(std::span<const AgentId> agents, std::vector<AgentLinks>& all_links) {
  for (AgentLinks& links : all_links) {
    links.held = links.held || std::ranges::binary_search(agents, links.agent);
  }
}

std::uint64_t topology_id(const Scenario& scenario, std::span<const AgentLinks> all_links,
                          std::span<const std::size_t> reserved_shares) {
  if (!scenario.changes) {
    return 0;
  }
  std::uint64_t hash = scenario.number;
  const auto add = [&hash](std::uint64_t number) { hash = Random{hash, number}.next(); };
  for (const AgentLinks& links : all_links) {
    add(links.agent);
    if (!scenario.moves) {
      if (links.held) {
        add(~links.agent);  // which is no agent's id
      }
      continue;
    }
    add((4 * links.influences.size()) + (links.held ? 2 : 0) + (links.silent ? 1 : 0));
    for (const auto [source, link] : links.influences) {
      add((source * limits::link_names) + link);
    }
    for (const auto& [centre, radius] : links.fences) {
      for (const double value : {centre[0], centre[1], radius}) {
        add(std::bit_cast<std::uint64_t>(value));
      }
    }
  }
  for (const std::size_t count : reserved_shares) {
    add(limits::agents + count);  // likewise
  }
  return hash | 1U;
}

Topology make_topology(const Scenario& scenario, std::vector<AgentLinks> all_links, Budget& budget) {
  Topology topology;
  topology.id = topology_id(scenario, all_links, {});
  topology.revision = scenario.number;
  topology.agents = std::move(all_links);
  topology.members.resize(scenario.totals.size());
  for (AgentLinks& links : topology.agents) {
    assign_pattern(scenario, links, budget);
    for (const std::size_t total : scenario.agents[links.agent].totals) {
      ++topology.members[total];
    }
  }
  for (AgentLinks& links : topology.agents) {
    for (std::size_t party = 0; party < links.parties.size(); ++party) {
      std::vector<Membership>& memberships =
          topology.agents[topology.place_of(links.parties[party])].memberships;
      // Where neighbours come and go, an agent's own comes first, so that more steps share a model.
      memberships.insert(scenario.moves && party == 0 ? memberships.begin() : memberships.end(),
                         {.owner = links.agent, .party = party});
    }
  }
  find_peers(scenario, topology, budget);
  connect_for_method(scenario, topology);
  topology.levels = scenario.negotiation.levels_named ? scenario.negotiation.levels : topology.colours;
  return topology;
}

Topology make_topology(const Scenario& scenario, std::vector<AgentLinks> all_links,
                       std::span<const std::size_t> reserved_shares) {
  Budget budget;
  Topology topology = make_topology(scenario, std::move(all_links), budget);
  if (!reserved_shares.empty()) {
    topology.reserved_shares.assign(reserved_shares.begin(), reserved_shares.end());
    topology.id = topology_id(scenario, topology.agents, reserved_shares);
  }
  return topology;
}

Topology make_part(const Scenario& scenario, std::vector<AgentLinks> all_links, AgentId agent) {
  Topology part;
  part.revision = scenario.number;
  part.id = 2;  // that of no whole topology, as theirs are odd or 0
  part.whole = false;
  part.levels = scenario.negotiation.levels;
  part.agents = std::move(all_links);
  AgentLinks& own = part.agents[part.place_of(agent)];
  own.memberships = {{.owner = agent, .party = 0}};
  Budget budget;
  assign_pattern(scenario, own, budget);
  own.drivers = drivers_of(own);
  for (AgentLinks& links : part.agents) {
    if (links.agent == agent) {
      continue;
    }
    own.peers.push_back(links.agent);
    if (std::ranges::find(links.influences, agent, &Influence::source) != links.influences.end()) {
      assign_pattern(scenario, links, budget);
    }
    if (const auto found = std::ranges::find(links.parties, agent); found != links.parties.end()) {
      own.memberships.push_back(
          {.owner = links.agent, .party = static_cast<std::size_t>(found - links.parties.begin())});
    }
  }
  return part;
}

Topology part_around(const Scenario& scenario, AgentId agent, std::vector<Influence> influences) {
  std::vector<AgentLinks> all_links;
  for (const Influence& influence : influences) {
    if (all_links.empty() || all_links.back().agent != influence.source) {
      all_links.push_back({.agent = influence.source});
    }
  }
  all_links.insert(std::ranges::lower_bound(all_links, agent, {}, &AgentLinks::agent),
                   {.agent = agent, .influences = std::move(influences)});
  return make_part(scenario, std::move(all_links), agent);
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
