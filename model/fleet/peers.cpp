#include "model/fleet/peers.hpp"

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "model/fleet/equations.hpp"

namespace dempc::model {
namespace {

/// Collects distinct agents for one agent after another, in time that does not depend on the fleet's size.
class AgentCollector {
 public:
  explicit AgentCollector(std::size_t agents) : seen_by_(agents, agents) {}

  /// Returns the work done.
  std::size_t add(AgentId self, const std::vector<AgentId>& parties, const std::vector<std::size_t>& chosen) {
    if (found_.size() + 1 == seen_by_.size()) {
      return 1;
    }
    for (const std::size_t party : chosen) {
      if (const AgentId other = parties[party]; other != self && seen_by_[other] != self) {
        seen_by_[other] = self;
        found_.push_back(other);
      }
    }
    return 1 + chosen.size();
  }

  std::vector<AgentId> take() {
    std::ranges::sort(found_);
    return std::exchange(found_, {});
  }

 private:
  std::vector<AgentId> seen_by_;
  std::vector<AgentId> found_;
};

/// Adds whom an agent listens to and interacts with because of one neighbourhood. Returns the work done.
std::size_t collect_membership(const Scenario& scenario, const AgentLinks& owner,
                               const Membership& membership, AgentCollector& peers,
                               AgentCollector& interacts) {
  const Pattern& pattern = *owner.pattern;
  const std::vector<AgentId>& parties = owner.parties;
  const AgentId agent = parties[membership.party];
  const Share share = share_of(scenario.negotiation, pattern, membership.party);
  std::size_t work = 0;
  if (share.whole_cost) {
    work = std::max(peers.add(agent, parties, pattern.cost.readers),
                    peers.add(agent, parties, pattern.end_cost.readers));
  }
  for (const std::size_t index : pattern.roles[membership.party].terms) {
    const Term& term = pattern.terms[index];
    work += peers.add(agent, parties, share.terms ? term.readers : term.holders);
    work += interacts.add(agent, parties, term.holders);
  }
  for (const std::size_t index : pattern.roles[membership.party].rules) {
    work += peers.add(agent, parties, pattern.rules[index].excess.readers);
    work += interacts.add(agent, parties, pattern.rules[index].excess.holders);
  }
  for (const Term& equation : pattern.dynamics) {
    if (membership.party == 0) {
      work += peers.add(agent, parties, equation.readers) + interacts.add(agent, parties, equation.holders);
    } else if (std::ranges::binary_search(equation.holders, membership.party)) {
      work += interacts.add(agent, parties, {0});
    }
  }
  return work;
}

void make_peers_mutual(Topology& topology) {
  std::vector<std::vector<AgentId>> listeners(topology.agents.size());
  for (const AgentLinks& links : topology.agents) {
    for (const AgentId peer : links.peers) {
      if (!std::ranges::binary_search(topology[peer].peers, links.agent)) {
        listeners[topology.place_of(peer)].push_back(links.agent);
      }
    }
  }
  for (std::size_t place = 0; place < listeners.size(); ++place) {
    std::vector<AgentId>& peers = topology.agents[place].peers;
    peers.insert(peers.end(), listeners[place].begin(), listeners[place].end());
    std::ranges::sort(peers);
  }
}

void colour_agents(Topology& topology) {
  std::vector<std::vector<AgentId>> graph;
  for (const AgentLinks& links : topology.agents) {
    std::vector<AgentId>& places = graph.emplace_back(links.interacts);
    std::ranges::transform(places, places.begin(), [&](AgentId other) { return topology.place_of(other); });
  }
  const std::vector<int> colours = colour_graph(graph);
  for (std::size_t place = 0; place < colours.size(); ++place) {
    topology.agents[place].colour = colours[place];
    topology.colours = std::max(topology.colours, colours[place]);
  }
}

}  // namespace

std::vector<AgentId> drivers_of(const AgentLinks& links) {
  std::set<AgentId> drivers;
  for (const Term& equation : links.pattern->dynamics) {
    for (const std::size_t party : equation.holders) {
      drivers.insert(links.parties[party]);
    }
  }
  drivers.erase(links.agent);
  return {drivers.begin(), drivers.end()};
}

void find_peers(const Scenario& scenario, Topology& topology, Budget& budget) {
  AgentCollector peers(scenario.agents.size());
  AgentCollector interacts(scenario.agents.size());
  Allowance all_peers(limits::peers, "peers, summed over the agents");
  for (AgentLinks& links : topology.agents) {
    const Place& place =
        scenario.equations->definitions.models[scenario.agents[links.agent].model].cost.place;
    Allowance nodes(limits::local_nodes,
                    "operations in one agent's objective; 'objective: local' needs fewer");
    for (const Membership& membership : links.memberships) {
      const AgentLinks& owner = topology[membership.owner];
      budget.fleet.spend(collect_membership(scenario, owner, membership, peers, interacts), place);
      const bool whole = share_of(scenario.negotiation, *owner.pattern, membership.party).whole_cost;
      nodes.spend(whole ? owner.pattern->symbolic.graph.size() : 0, place);
    }
    links.peers = peers.take();
    links.drivers = drivers_of(links);
    links.interacts = interacts.take();
    all_peers.spend(links.peers.size(), place);
  }
  make_peers_mutual(topology);
  colour_agents(topology);
}

std::vector<int> colour_graph(const std::vector<std::vector<AgentId>>& graph) {
  std::vector<int> colours(graph.size());
  std::vector<std::vector<bool>> taken(graph.size());  // by the neighbours, by colour from 0
  std::vector<std::size_t> saturation(graph.size());
  // The largest comes next: most colours around it, then most neighbours, then the earliest.
  const auto rank = [&](AgentId agent) {
    return std::tuple(saturation[agent], graph[agent].size(), graph.size() - agent);
  };
  std::set<std::tuple<std::size_t, std::size_t, std::size_t>> waiting;
  for (AgentId agent = 0; agent < graph.size(); ++agent) {
    waiting.insert(rank(agent));
  }
  while (!waiting.empty()) {
    const AgentId agent = graph.size() - std::get<2>(waiting.extract(std::prev(waiting.end())).value());
    const auto colour = static_cast<std::size_t>(std::find(taken[agent].begin(), taken[agent].end(), false) -
                                                 taken[agent].begin());
    colours[agent] = static_cast<int>(colour) + 1;
    for (const AgentId other : graph[agent]) {
      if (colours[other] != 0 || (colour < taken[other].size() && taken[other][colour])) {
        continue;
      }
      taken[other].resize(std::max(taken[other].size(), colour + 1));
      taken[other][colour] = true;
      auto entry = waiting.extract(rank(other));
      ++saturation[other];
      entry.value() = rank(other);
      waiting.insert(std::move(entry));
    }
  }
  return colours;
}

}  // namespace dempc::model
