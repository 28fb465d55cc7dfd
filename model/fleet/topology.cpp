#include "model/fleet/topology.hpp"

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
std::size_t collect_membership(const Scenario& scenario, AgentId agent, const Membership& membership,
                               AgentCollector& peers, AgentCollector& interacts) {
  const Pattern& pattern = scenario.equations->pattern_of(membership.owner);
  const std::vector<AgentId>& parties = scenario.equations->agents[membership.owner].parties;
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

std::vector<AgentId> drivers_of(const Equations& equations, AgentId agent) {
  std::set<AgentId> drivers;
  for (const Term& equation : equations.pattern_of(agent).dynamics) {
    for (const std::size_t party : equation.holders) {
      drivers.insert(equations.agents[agent].parties[party]);
    }
  }
  drivers.erase(agent);
  return {drivers.begin(), drivers.end()};
}

void make_peers_mutual(std::vector<AgentSpec>& agents) {
  std::vector<std::vector<AgentId>> listeners(agents.size());
  for (AgentId agent = 0; agent < agents.size(); ++agent) {
    for (const AgentId peer : agents[agent].peers) {
      if (!std::ranges::binary_search(agents[peer].peers, agent)) {
        listeners[peer].push_back(agent);
      }
    }
  }
  for (AgentId agent = 0; agent < agents.size(); ++agent) {
    std::vector<AgentId>& peers = agents[agent].peers;
    peers.insert(peers.end(), listeners[agent].begin(), listeners[agent].end());
    std::ranges::sort(peers);
  }
}

}  // namespace

void find_topology(Scenario& scenario, Budget& budget) {
  const Equations& equations = *scenario.equations;
  std::vector<AgentSpec>& agents = scenario.agents;
  AgentCollector peers(agents.size());
  AgentCollector interacts(agents.size());
  Allowance all_peers(limits::peers, "peers, summed over the agents");
  std::vector<std::vector<AgentId>> graph(agents.size());
  for (AgentId agent = 0; agent < agents.size(); ++agent) {
    const Place& place = equations.definitions.models[agents[agent].model].cost.place;
    Allowance nodes(limits::local_nodes,
                    "operations in one agent's objective; 'objective: local' needs fewer");
    for (const Membership& membership : equations.agents[agent].memberships) {
      budget.fleet.spend(collect_membership(scenario, agent, membership, peers, interacts), place);
      const Pattern& pattern = equations.pattern_of(membership.owner);
      const bool whole = share_of(scenario.negotiation, pattern, membership.party).whole_cost;
      nodes.spend(whole ? pattern.symbolic.graph.size() : 0, place);
    }
    agents[agent].peers = peers.take();
    agents[agent].drivers = drivers_of(equations, agent);
    graph[agent] = interacts.take();
    all_peers.spend(agents[agent].peers.size(), place);
  }
  make_peers_mutual(agents);

  const std::vector<int> colours = colour_graph(graph);
  scenario.colours = std::ranges::max(colours);
  for (AgentId agent = 0; agent < agents.size(); ++agent) {
    agents[agent].colour = colours[agent];
    agents[agent].interacts = std::move(graph[agent]);
  }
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
