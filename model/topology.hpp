#pragma once

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::model {

struct EliminationTree;
struct Pattern;
struct Budget;

using Point = std::array<double, 2>;

/// An agent that influences another through a link.
struct Influence {
  AgentId source = 0;
  std::size_t link = 0;

  auto operator<=>(const Influence&) const = default;
};

/// An agent's appearance in the neighbourhood of `owner`.
struct Membership {
  AgentId owner = 0;
  std::size_t party = 0;
};

struct Disc {
  Point centre = {};
  double radius = 0;
};

/// An agent's place in a coalition.
struct ForestNode {
  bool member = false;
  std::optional<AgentId> parent;
  std::uint32_t height = 0;  ///< above that of each child
};

/// One agent in a topology. The first group of members is given, and the others follow from those of all.
struct AgentLinks {
  AgentId agent = 0;
  std::vector<Influence> influences = {};  ///< ascending
  /// Its plans stay inside the first, and outside the others.
  std::vector<Disc> fences = {};
  bool held = false;    ///< it may not change its plan
  bool silent = false;  ///< it has not said where it is in this step

  std::shared_ptr<const Pattern> pattern = {};
  std::vector<AgentId> parties = {};         ///< of the pattern
  std::vector<Membership> memberships = {};  ///< its own included
  // Each list is ascending and without the agent itself. The first two are symmetric over the fleet.
  std::vector<AgentId> peers = {};      ///< one's plan enters the other's problem, or the method joins them
  std::vector<AgentId> interacts = {};  ///< share a term of the total cost, or a constraint; among the peers
  std::vector<AgentId> drivers = {};    ///< the peers whose variables its dynamics read
  int colour = 1;                       ///< from 1, in a proper colouring of `interacts`
  std::vector<ForestNode> forest_nodes = {};  ///< in a part of a topology: in each of the step's forests

  /// The place of one of its peers in its local model, where it is party 0 itself. Throws InputError if that
  /// is no peer.
  [[nodiscard]] std::size_t party_of(AgentId peer) const;
};

/// What is kept for agents that an update has removed, until they confirm that they have stopped.
struct Reservations {
  std::vector<std::size_t> shares;  ///< for each total, how many of them hold one; empty if none does
  std::vector<AgentId> held;        ///< ascending: these might run into one of them, and keep their plans
};

/// Who takes part in a step, and who is linked to whom. A fleet that does not change has one for its whole
/// run. Where agents move, each may know only its *part*: its own links, and the influences, colours and
/// forest nodes of its peers.
struct Topology {
  std::uint64_t id = 0;  ///< equal where two agents have the same; 0 for that of a fleet that does not change
  std::size_t revision = 0;
  std::vector<AgentLinks> agents;  ///< by ascending agent
  bool whole = true;
  int colours = 1;
  int levels = 1;
  std::uint32_t rounds = 1;                  ///< in a part: of an iteration of coalitions
  std::vector<std::size_t> members;          ///< of each total: how many are there
  std::vector<std::size_t> reserved_shares;  ///< see Reservations
  /// With `joint`, unless the links are too dense for it, which `too_dense` then explains.
  std::shared_ptr<const EliminationTree> tree;
  std::string too_dense;

  /// Among how many a total is split.
  [[nodiscard]] std::size_t shareholders(std::size_t total) const {
    return members[total] + (reserved_shares.empty() ? 0 : reserved_shares[total]);
  }
  /// Null if the agent is not there.
  [[nodiscard]] const AgentLinks* find(AgentId agent) const;
  /// Throws InputError if the agent is not there.
  [[nodiscard]] const AgentLinks& operator[](AgentId agent) const;
  /// Of an agent that is there, in `agents`.
  [[nodiscard]] std::size_t place_of(AgentId agent) const {
    return static_cast<std::size_t>(&(*this)[agent] - agents.data());
  }
};

/// Links for the agents, which ascend, with the influences of the links that have no `within`.
std::vector<AgentLinks> links_among(const Scenario& scenario, std::span<const AgentId> agents);

/// Sets `held` for those of the `agents`, which ascend, that are there.
void hold(std::span<const AgentId> agents, std::vector<AgentLinks>& all_links);

/// Works out all that follows from the links. Throws InputError if a limit is exceeded.
Topology make_topology(const Scenario& scenario, std::vector<AgentLinks> all_links,
                       std::span<const std::size_t> reserved_shares = {});
Topology make_topology(const Scenario& scenario, std::vector<AgentLinks> all_links, Budget& budget);

/// The id that `make_topology` gives.
std::uint64_t topology_id(const Scenario& scenario, std::span<const AgentLinks> all_links,
                          std::span<const std::size_t> reserved_shares);

/// One agent's part, from the links of it and its peers.
Topology make_part(const Scenario& scenario, std::vector<AgentLinks> all_links, AgentId agent);

/// The part of an agent with these influences, whose sources have none.
Topology part_around(const Scenario& scenario, AgentId agent, std::vector<Influence> influences = {});

/// The centres and squared radii of fences, as Situation::fences.
std::vector<double> fence_rows(std::span<const Disc> fences, std::size_t stages);

}  // namespace dempc::model
