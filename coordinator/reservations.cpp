#include "coordinator/reservations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "model/fleet/equations.hpp"
#include "proto/topologies.hpp"

namespace dempc::coordinator {
namespace {

std::vector<model::AgentId> agents_of(const model::Scenario& scenario) {
  std::vector<model::AgentId> agents;
  for (const model::AgentLinks& links : scenario.full_topology->agents) {
    agents.push_back(links.agent);
  }
  return agents;
}

/// Of all the scenario's agents, with only the links that have no `within`.
std::shared_ptr<const model::Topology> fixed_topology(const model::Scenario& scenario,
                                                      model::LocalModels& models) {
  return scenario.moves ? proto::topology_of(scenario, models, agents_of(scenario)) : scenario.full_topology;
}

/// Those with which the agent shares an inequality.
std::set<model::AgentId> partners_of(const model::Topology& topology, model::AgentId agent) {
  std::set<model::AgentId> partners;
  for (const model::Membership& membership : topology[agent].memberships) {
    const model::AgentLinks& owner = topology[membership.owner];
    for (const std::size_t number : owner.pattern->roles[membership.party].rules) {
      const model::Rule& rule = owner.pattern->rules[number];
      for (const std::size_t holder : rule.equation ? std::vector<std::size_t>() : rule.excess.holders) {
        partners.insert(owner.parties[holder]);
      }
    }
  }
  partners.erase(agent);
  return partners;
}

std::vector<std::size_t> shares_of(const RemovedAgent& removed) {
  const model::Scenario& scenario = *removed.scenario;
  std::vector<std::size_t> totals = scenario.agents[removed.agent].totals;
  std::erase_if(totals, [&](std::size_t total) {
    return !scenario.negotiation.holds_shares() || !scenario.totals[total].is_hard();
  });
  return totals;
}

}  // namespace

std::vector<std::size_t> reserved_shares(const model::Scenario& scenario,
                                         std::span<const RemovedAgent> removed) {
  std::vector<std::size_t> counts;
  for (const RemovedAgent& one : removed) {
    for (const std::size_t total : shares_of(one)) {
      counts.resize(scenario.totals.size());
      ++counts[total];
    }
  }
  return counts;
}

std::vector<model::AgentId> held_by(const model::Scenario& scenario, model::LocalModels& models,
                                    std::span<const RemovedAgent> removed) {
  std::map<const model::Scenario*, std::shared_ptr<const model::Topology>> topologies;
  std::set<model::AgentId> held;
  for (const RemovedAgent& one : removed) {
    if (one.scenario->fence_radius > 0 && scenario.fence_radius == 0) {
      return agents_of(scenario);  // anyone may have been near it
    }
    std::shared_ptr<const model::Topology>& topology = topologies[one.scenario];
    if (!topology) {
      topology = fixed_topology(*one.scenario, models);
    }
    held.merge(partners_of(*topology, one.agent));
  }
  return {held.begin(), held.end()};
}

std::vector<std::string> reservation_texts(model::LocalModels& models, const RemovedAgent& removed) {
  const model::Scenario& scenario = *removed.scenario;
  std::vector<std::string> texts;
  for (const std::size_t total : shares_of(removed)) {
    texts.push_back(fmt::format("its share of '{}'", scenario.totals[total].name));
  }
  if (scenario.fence_radius > 0 || !partners_of(*fixed_topology(scenario, models), removed.agent).empty()) {
    texts.emplace_back("its place");
  }
  return texts;
}

}  // namespace dempc::coordinator
