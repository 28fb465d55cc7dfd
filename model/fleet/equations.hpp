#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "model/expression/discretise.hpp"
#include "model/language/expander.hpp"
#include "model/scenario.hpp"
#include "model/span.hpp"
#include "model/topology.hpp"

namespace dempc::model {

/// An expression by itself, written down in an order that follows from its structure alone. Terms of
/// different patterns that differ only in whose values they read have the same graph.
struct Outline {
  Graph graph;
  NodeId root = 0;
  std::vector<std::size_t> slots;  ///< the pattern's, for each of the graph's
  std::uint64_t hash = 0;          ///< of the graph
};

/// An expression of a pattern, and whom it concerns. The lists ascend.
struct Term {
  NodeId node = 0;
  std::vector<std::size_t> slots;
  std::vector<std::size_t> holders;  ///< parties whose states or inputs it holds
  std::vector<std::size_t> readers;  ///< those, and parties whose parameters or signals it reads
  Span span = Span::all;
  std::shared_ptr<const Outline> outline = {};  ///< where agents move
};

/// One instance of a constraint, or a bound that is no simple one. It holds where `excess` <= 0,
/// or if it is an equation, where that is 0.
struct Rule {
  Term excess;
  const Expression* statement = nullptr;
  std::string prefix;  ///< of a bound: `x >= `
  bool equation = false;

  [[nodiscard]] std::string text() const { return prefix + statement->text; }
};

/// A node, and the expression to blame for it.
struct Written {
  NodeId node = 0;
  const Expression* expression = nullptr;
};

/// The terms and rules of a pattern that hold one party.
struct Role {
  std::vector<std::size_t> terms;
  std::vector<std::size_t> rules;
};

/// The dynamics, cost, bounds and constraints of every agent whose neighbourhood has one shape. A chain of
/// any length has two patterns, which is what keeps loading linear in the fleet.
struct Pattern {
  std::size_t number = 0;  ///< no other of its scenario has it
  Shape shape;
  Symbolic symbolic;
  std::vector<Term> dynamics;   ///< slopes or next values of the written states
  Term cost;                    ///< of a sample, with the price of broken soft limits
  Term end_cost;                ///< of stage H
  std::vector<Term> terms;      ///< each of the two is the sum of those whose span covers it
  std::vector<Written> costs;   ///< the parts of `cost`
  std::vector<Written> prices;  ///< of the soft limits
  std::vector<Term> bounds;     ///< each variable's lower one, then each one's upper
  std::vector<Rule> rules;
  std::vector<Role> roles;  ///< by party
};

/// What of a model involves no neighbour.
struct Motion {
  Integration integration;
  Symbolic placement;
  std::vector<NodeId> position;
  Symbolic sensing;
  std::vector<NodeId> sensors;
  std::vector<bool> links_used;
  std::set<std::size_t> signals_read;  ///< by any expression of the model
};

/// A link with `within`.
struct NearLink {
  std::size_t link = 0;
  double radius = 0;
  Place place;
  std::vector<bool> members;                  ///< by agent
  std::vector<std::vector<AgentId>> sources;  ///< by target, ascending; empty if it joins all its members
  /// The distance from which on its hard constraints hold, whatever the two agents do; 0 if none depends on
  /// that. Then the one that reaches furthest.
  double range = 0;
  const Expression* widest = nullptr;

  /// Whether the source influences the target when they are near.
  [[nodiscard]] bool joins(AgentId source, AgentId target) const {
    return sources.empty() ? members[source] && members[target]
                           : std::ranges::binary_search(sources[target], source);
  }
};

/// The patterns that have been needed so far. Threads share them.
struct Patterns {
  std::mutex mutex;
  std::map<Shape, std::shared_ptr<const Pattern>> by_shape;
  std::size_t made = 0;
};

/// One model's contribution to a total.
struct Summand {
  Symbolic symbolic;
  NodeId node = 0;
};

struct TotalEquations {
  std::map<std::size_t, Summand> summands;  ///< by model
  Graph graph;                              ///< of the nodes below, whose slots are as for Total::tape
  NodeId min = 0;                           ///< infinite if there is none
  NodeId max = 0;
  NodeId price = 0;  ///< of breaking a soft limit
  NodeId cost = 0;
};

struct Equations {
  Definitions definitions;
  std::vector<Motion> motions;  ///< by model
  mutable Patterns patterns;
  std::vector<std::vector<Influence>> influences;  ///< by agent, ascending: of the links without `within`
  std::vector<NearLink> near_links;
  std::vector<TotalEquations> totals;
};

inline std::vector<NodeId> nodes_of(const std::vector<Term>& terms) {
  std::vector<NodeId> nodes(terms.size());
  std::ranges::transform(terms, nodes.begin(), &Term::node);
  return nodes;
}

/// What an agent's objective takes from the cost of a neighbourhood in which it is `party`.
struct Share {
  bool whole_cost = false;
  bool terms = false;  ///< those that hold the agent
};

inline Share share_of(const NegotiationSettings& negotiation, const Pattern& pattern, std::size_t party) {
  const bool coalition = negotiation.method != Method::hierarchy;
  const bool cooperative = negotiation.objective == Objective::cooperative;
  return {.whole_cost = party == 0 || (!coalition && cooperative && !pattern.roles[party].terms.empty()),
          .terms = party == 0 || coalition || cooperative};
}

/// What a slot stands for in the case of one agent, whose parameters may follow signals or be estimated.
inline Slot slot_for(const AgentSpec& agent, const Slot& slot) {
  for (const auto* changing : {&agent.followed, &agent.estimated}) {
    if (const auto found = changing->find(slot.index);
        slot.kind == Slot::Kind::parameter && found != changing->end()) {
      return {.kind = Slot::Kind::signal, .party = slot.party, .index = found->second};
    }
  }
  return slot;
}

/// The value of a parameter or an index.
inline double fixed_value(const Scenario& scenario, AgentId agent, const Slot& slot) {
  return slot.kind == Slot::Kind::index ? static_cast<double>(scenario.agents[agent].index)
                                        : scenario.agents[agent].parameters[slot.index];
}

}  // namespace dempc::model
