#include "proto/topologies.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/error.hpp"
#include "model/fleet/equations.hpp"
#include "proto/tag.hpp"

namespace dempc::proto {
namespace {

void require_fit(bool fits) {
  if (!fits) {
    throw model::InputError("a topology does not fit the scenario");
  }
}

bool takes_part(const model::Scenario& scenario, model::AgentId agent) {
  return agent < scenario.agents.size() && scenario.agents[agent].leaves > 0;
}

void write_links(const model::AgentLinks& links, bool with_fences, pb::Post& message) {
  message.set_agent(static_cast<std::uint32_t>(links.agent));
  write_influences(links.influences, *message.mutable_influences());
  for (const auto& [centre, radius] :
       with_fences ? std::span(links.fences) : std::span<const model::Disc>()) {
    for (const double value : {centre[0], centre[1], radius}) {
      message.add_fences(value);
    }
  }
  message.set_held(links.held);
  message.set_silent(links.silent);
  message.set_colour(static_cast<std::uint32_t>(links.colour));
  for (const model::ForestNode& forest_node : links.forest_nodes) {
    message.add_seats(forest_node.member ? 1 + forest_node.height : 0);
    message.add_seats(forest_node.parent ? 1 + static_cast<std::uint32_t>(*forest_node.parent) : 0);
  }
}

model::AgentLinks read_links(const model::Scenario& scenario, const pb::Post& message) {
  const model::AgentId agent = message.agent();
  require_fit(takes_part(scenario, agent) && message.fences_size() % 3 == 0 &&
              message.seats_size() % 2 == 0 &&
              std::ranges::all_of(message.fences(), [](double value) { return std::isfinite(value); }) &&
              message.colour() <= model::limits::agents);
  require_fit(message.fences().empty() ||
              !scenario.equations->motions[scenario.agents[agent].model].position.empty());
  model::AgentLinks links{.agent = agent,
                          .influences = read_influences(scenario, agent, message.influences()),
                          .held = message.held(),
                          .silent = message.silent(),
                          .colour = std::max(static_cast<int>(message.colour()), 1)};
  for (int k = 0; k < message.fences_size(); k += 3) {
    links.fences.push_back(
        {.centre = {message.fences(k), message.fences(k + 1)}, .radius = message.fences(k + 2)});
  }
  for (int k = 0; k < message.seats_size(); k += 2) {
    const std::uint32_t rank = message.seats(k);
    const std::uint32_t parent = message.seats(k + 1);
    require_fit(rank <= model::limits::agents);
    links.forest_nodes.push_back(
        {.member = rank > 0,
         .parent = parent > 0 ? std::optional<model::AgentId>(parent - 1) : std::nullopt,
         .height = std::max(rank, 1U) - 1});
  }
  return links;
}

std::vector<model::AgentLinks> read_all_links(const model::Scenario& scenario, const pb::Lineup& message) {
  std::vector<model::AgentLinks> all_links;
  for (const pb::Post& links : message.posts()) {
    require_fit(all_links.empty() || (all_links.back().agent < links.agent() &&
                                      links.seats_size() == message.posts(0).seats_size()));
    all_links.push_back(read_links(scenario, links));
  }
  return all_links;
}

model::Topology read_part(const model::Scenario& scenario, const pb::Lineup& message,
                          model::AgentId receiver) {
  model::Topology part = model::make_part(scenario, read_all_links(scenario, message), receiver);
  require_fit(
      message.colours() <= model::limits::agents && message.levels() >= 1 &&
      std::cmp_less_equal(message.levels(), model::limits::levels) && message.rounds() >= 1 &&
      message.rounds() <= most_rounds &&
      (scenario.negotiation.method == model::Method::hierarchy || !part[receiver].forest_nodes.empty()));
  part.id = message.id();
  part.colours = static_cast<int>(message.colours());
  part.levels = static_cast<int>(message.levels());
  part.rounds = message.rounds();
  return part;
}

std::vector<model::AgentLinks> links_of_present(const model::Scenario& scenario, const pb::Lineup& message) {
  std::vector<model::AgentId> agents;
  for (model::AgentId agent = 0; agent < scenario.agents.size(); ++agent) {
    if (takes_part(scenario, agent) && !flag_at(message.absent(), agent)) {
      agents.push_back(agent);
    }
  }
  std::vector<model::AgentLinks> all_links = model::links_among(scenario, agents);
  for (model::AgentLinks& links : all_links) {
    links.held = flag_at(message.held(), links.agent);
  }
  return all_links;
}

}  // namespace

pb::Lineup describe_topology(const model::Scenario& scenario, const model::Topology& topology,
                             model::AgentId receiver, std::uint64_t held) {
  pb::Lineup message;
  message.set_id(topology.id);
  message.set_edition(static_cast<std::uint32_t>(topology.revision));
  const model::AgentLinks* own = topology.find(receiver);
  message.set_excluded(own == nullptr);
  if (own == nullptr || (!scenario.moves && held == topology.id)) {
    return message;
  }
  message.mutable_reserved_shares()->Add(topology.reserved_shares.begin(), topology.reserved_shares.end());
  if (!scenario.moves) {
    std::vector<bool> absent(scenario.agents.size(), true);
    std::vector<bool> is_held(scenario.agents.size());
    for (const model::AgentLinks& links : topology.agents) {
      absent[links.agent] = false;
      is_held[links.agent] = links.held;
    }
    message.set_absent(packed(absent));
    message.set_held(packed(is_held));
  } else if (goes_by_parts(scenario)) {
    std::vector<model::AgentId> agents = own->peers;
    agents.insert(std::ranges::lower_bound(agents, receiver), receiver);
    for (const model::AgentId agent : agents) {
      write_links(topology[agent], agent == receiver, *message.add_posts());
    }
    message.set_colours(static_cast<std::uint32_t>(topology.colours));
    message.set_levels(static_cast<std::uint32_t>(topology.levels));
    message.set_rounds(topology.rounds);
  } else {
    std::ranges::for_each(topology.agents, [&](const model::AgentLinks& links) {
      write_links(links, true, *message.add_posts());
    });
  }
  return message;
}

std::shared_ptr<const model::Topology> read_topology(const model::History& history,
                                                     model::LocalModels& models, const pb::Lineup& message,
                                                     model::AgentId receiver) {
  const model::Scenario& scenario = history.scenario(message.edition());
  require_fit(scenario.number == message.edition());
  if (goes_by_parts(scenario)) {
    return std::make_shared<const model::Topology>(read_part(scenario, message, receiver));
  }
  const std::vector<std::size_t> reserved(message.reserved_shares().begin(), message.reserved_shares().end());
  require_fit(reserved.empty() || reserved.size() == scenario.totals.size());
  auto topology = models.topology(message.id(), [&] {
    return model::make_topology(
        scenario, scenario.moves ? read_all_links(scenario, message) : links_of_present(scenario, message),
        reserved);
  });
  require_fit(topology->id == message.id() && topology->revision == message.edition() &&
              topology->find(receiver) != nullptr);
  return topology;
}

std::shared_ptr<const model::Topology> topology_of(const model::Scenario& scenario,
                                                   model::LocalModels& models,
                                                   const std::vector<model::AgentId>& agents,
                                                   const model::Reservations& reservations) {
  std::vector<model::AgentLinks> all_links = model::links_among(scenario, agents);
  model::hold(reservations.held, all_links);
  return models.topology(model::topology_id(scenario, all_links, reservations.shares), [&] {
    return model::make_topology(scenario, std::move(all_links), reservations.shares);
  });
}

void write_influences(const std::vector<model::Influence>& influences, pb::Influences& message) {
  for (const auto [source, link] : influences) {
    message.add_pairs(static_cast<std::uint32_t>(source));
    message.add_pairs(static_cast<std::uint32_t>(link));
  }
}

std::vector<model::Influence> read_influences(const model::Scenario& scenario, model::AgentId target,
                                              const pb::Influences& message) {
  require_fit(takes_part(scenario, target) && message.pairs_size() % 2 == 0 &&
              std::cmp_less_equal(message.pairs_size() / 2, model::limits::neighbours));
  std::vector<model::Influence> influences;
  for (int k = 0; k < message.pairs_size(); k += 2) {
    const model::Influence next{.source = message.pairs(k), .link = message.pairs(k + 1)};
    require_fit(takes_part(scenario, next.source) && next.source != target &&
                next.link < scenario.equations->definitions.links.size() &&
                (influences.empty() || influences.back() < next));
    influences.push_back(next);
  }
  return influences;
}

std::string packed(const std::vector<bool>& flags) {
  std::string bits;
  for (std::size_t index = 0; index < flags.size(); ++index) {
    if (flags[index]) {
      bits.resize((index / 8) + 1);
      bits.back() = static_cast<char>(static_cast<unsigned char>(bits.back()) | 1U << (index % 8));
    }
  }
  return bits;
}

}  // namespace dempc::proto
