#include "model/fleet/method.hpp"

#include <algorithm>
#include <array>

#include "model/elimination_tree.hpp"
#include "model/error.hpp"

namespace dempc::model {
namespace {

/// Where the scenario first uses each kind of coupling, or null.
struct Couplings {
  const Expression* dynamics = nullptr;
  const Expression* equation = nullptr;
};

Couplings find_couplings(const Equations& equations) {
  Couplings found;
  for (const auto& entry : equations.patterns.by_shape) {
    const Pattern& pattern = *entry.second;
    for (std::size_t state = 0; state < pattern.dynamics.size() && found.dynamics == nullptr; ++state) {
      if (const auto& holders = pattern.dynamics[state].holders; !holders.empty() && holders.back() != 0) {
        found.dynamics = &equations.definitions.models[pattern.shape.models.front()].dynamics[state];
      }
    }
    for (const Rule& rule : pattern.rules) {
      if (found.equation == nullptr && rule.equation && rule.excess.holders.size() > 1) {
        found.equation = rule.statement;
      }
    }
  }
  return found;
}

void join(Topology& topology, AgentId one, AgentId other) {
  for (const auto& [from, to] : {std::pair(one, other), std::pair(other, one)}) {
    std::vector<AgentId>& peers = topology.agents[topology.place_of(from)].peers;
    if (const auto place = std::ranges::lower_bound(peers, to); place == peers.end() || *place != to) {
      peers.insert(place, to);
    }
  }
}

void connect_along_tree(const Scenario& scenario, Topology& topology) {
  auto tree = std::make_shared<const EliminationTree>(build_elimination_tree(scenario, topology));
  const auto widest =
      std::ranges::max_element(tree->nodes, {}, [](const TreeNode& node) { return node.blocks.size(); });
  if (const std::size_t rows = widest->blocks.size() * (scenario.horizon + 1); rows > limits::table_rows) {
    const AgentSpec& agent = scenario.agents[static_cast<AgentId>(widest - tree->nodes.begin())];
    topology.too_dense = fmt::format(
        "{}: the links are too dense for 'joint': {} would hold a table of {} rows, and the limit is {}",
        agent.place, agent.name, rows, limits::table_rows);
    return;
  }
  for (const AgentLinks& links : topology.agents) {
    if (const auto parent = tree->nodes[links.agent].parent) {
      join(topology, links.agent, *parent);
    }
  }
  topology.tree = std::move(tree);
}

}  // namespace

std::string_view name_of(Method method) {
  constexpr std::array<std::string_view, 4> names{"hierarchy", "coalition", "joint", "central"};
  return names.at(static_cast<std::size_t>(method));
}

void choose_method(Scenario& scenario) {
  NegotiationSettings& negotiation = scenario.negotiation;
  const Couplings couplings = find_couplings(*scenario.equations);
  scenario.separable =
      scenario.totals.empty() && couplings.dynamics == nullptr && couplings.equation == nullptr;
  if (!negotiation.method_named && (!scenario.separable || scenario.terminal == Terminal::free)) {
    negotiation.method = Method::joint;
  }
  if (negotiation.solves_as_one()) {
    if (negotiation.objective == Objective::local && !negotiation.method_named) {
      scenario.warnings.emplace_back(
          "this scenario runs under 'joint', which minimises the fleet's cost and ignores 'objective: "
          "local'; name a negotiation.method to choose");
    }
    return;
  }
  const std::string_view name = name_of(negotiation.method);
  if (couplings.dynamics != nullptr) {
    fail(couplings.dynamics->place, "the method '{}' cannot serve dynamics that use a link; 'joint' can",
         name);
  }
  if (!scenario.totals.empty()) {
    throw InputError(fmt::format("{}: the method '{}' cannot serve a total; 'joint' can",
                                 scenario.totals.front().place, name));
  }
  if (couplings.equation != nullptr) {
    scenario.warnings.push_back(
        fmt::format("{}: under '{}' an agent moves only where its peers could stay, so neither can change "
                    "its side of {}; 'joint' can",
                    couplings.equation->place.text(), name, quote(couplings.equation->text)));
  }
}

void connect_for_method(const Scenario& scenario, Topology& topology) {
  if (scenario.negotiation.method == Method::joint) {
    connect_along_tree(scenario, topology);
  }
  for (std::size_t place = 1;
       scenario.negotiation.method == Method::central && place < topology.agents.size(); ++place) {
    join(topology, topology.agents.front().agent, topology.agents[place].agent);
  }
}

void check_method(Scenario& scenario, const Topology& topology) {
  if (!topology.too_dense.empty() && !scenario.separable) {
    throw InputError(topology.too_dense +
                     "; shorten the horizon, or write a sum over many agents as a total");
  }
  if (!topology.too_dense.empty()) {
    scenario.warnings.push_back(topology.too_dense + "; 'coalition' is used instead");
    scenario.negotiation.method = Method::coalition;
  }
  std::size_t variables = 0;
  for (const AgentLinks& links : topology.agents) {
    variables += scenario.model_of(links.agent).variables();
  }
  if (scenario.negotiation.method == Method::central && variables > limits::central_variables) {
    throw InputError(fmt::format(
        "{}: the fleet has {} states and inputs, and the limit for 'central' is {}; 'joint' has none",
        scenario.agents.front().place, variables, limits::central_variables));
  }
}

}  // namespace dempc::model
