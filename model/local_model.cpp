#include "model/local_model.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <mutex>
#include <set>
#include <utility>

#include "model/expression/discretise.hpp"
#include "model/expression/transform.hpp"
#include "model/fleet/equations.hpp"
#include "model/fleet/integration.hpp"
#include "model/language/operations.hpp"

namespace dempc::model {
namespace {

using ModelKey = std::vector<std::uint64_t>;

Tape excess_tape_of(const Graph& graph, const std::vector<Constraint>& constraints) {
  std::vector<NodeId> roots(constraints.size());
  std::ranges::transform(constraints, roots.begin(), &Constraint::excess);
  return {graph, roots};
}

/// Gathers one agent's model from the patterns of the neighbourhoods that it is in.
class LocalModelBuilder {
 public:
  LocalModelBuilder(const Scenario& scenario, AgentId agent, const ParameterChanges& changes)
      : scenario_(&scenario), equations_(scenario.equations.get()), agent_(agent), changes_(&changes) {
    model_.signals = scenario.signals.size();
    model_.horizon = scenario.horizon;
    model_.sample_time = scenario.sample_time;
    add_block(agent);
    for (const AgentId peer : spec().peers) {
      add_block(peer);
    }
  }

  /// Equal for two agents only if `build` gives them equal models, and far cheaper than it.
  [[nodiscard]] ModelKey key() const {
    ModelKey key = {spec().model, spec().peers.size()};
    for (const AgentId peer : spec().peers) {
      key.push_back(scenario_->agents[peer].model);
    }
    for (const Slot& slot : motion().symbolic.layout.slots()) {
      key.push_back(meaning(agent_, slot));
    }
    for (const Membership& membership : equations_->agents[agent_].memberships) {
      key.insert(key.end(), {equations_->agents[membership.owner].pattern, membership.party});
      const Layout& layout = equations_->pattern_of(membership.owner).symbolic.layout;
      for (const Term* term : terms_from(membership)) {
        for (const std::size_t slot : term->slots) {
          key.push_back(meaning(membership.owner, layout[slot]));
        }
      }
    }
    return key;
  }

  LocalModel build() {
    model_.couplings.resize(model_.parties.size());
    shared_terms_.resize(model_.parties.size());
    add_dynamics();
    for (const Membership& membership : equations_->agents[agent_].memberships) {
      add_membership(membership);
    }
    compile();
    return std::move(model_);
  }

  Tape position() { return {model_.graph, copy(motion().placement, motion().position, agent_)}; }

 private:
  [[nodiscard]] const AgentSpec& spec() const { return scenario_->agents[agent_]; }
  [[nodiscard]] const Motion& motion() const { return equations_->motions[spec().model]; }
  [[nodiscard]] bool in_coalition() const { return scenario_->negotiation.method == Method::coalition; }

  void add_block(AgentId agent) {
    const Model& names = scenario_->model_of(agent);
    model_.parties.push_back(
        {.first_slot = model_.time_slot, .states = names.states.size(), .inputs = names.inputs.size()});
    model_.time_slot += model_.parties.back().variables() + model_.signals;
  }

  [[nodiscard]] std::size_t party_of(AgentId agent) const {
    const std::vector<AgentId>& peers = spec().peers;
    return agent == agent_
               ? 0
               : 1 + static_cast<std::size_t>(std::ranges::lower_bound(peers, agent) - peers.begin());
  }

  static bool is_folded(const Slot& slot) {
    return slot.kind == Slot::Kind::parameter || slot.kind == Slot::Kind::index;
  }

  /// What a slot of `owner`'s expressions becomes: the bits of a value if it is folded, else a local slot.
  [[nodiscard]] std::uint64_t meaning(AgentId owner, const Slot& slot) const {
    const AgentId agent = equations_->agents[owner].parties[slot.party];
    if (is_folded(slot)) {
      const auto changed = slot.kind == Slot::Kind::parameter ? changes_->find(agent) : changes_->end();
      return std::bit_cast<std::uint64_t>(changed == changes_->end() ? fixed_value(*scenario_, agent, slot)
                                                                     : changed->second.at(slot.index));
    }
    if (slot.kind == Slot::Kind::time) {
      return model_.time_slot;
    }
    const Block& block = model_.parties[party_of(agent)];
    return block.first_slot + (slot.kind == Slot::Kind::signal ? block.variables() : 0) + slot.index;
  }

  std::vector<NodeId> copy(const Symbolic& source, std::span<const NodeId> roots, AgentId owner) {
    return substitute(source.graph, roots, model_.graph, [&](std::size_t number) {
      const Slot& slot = source.layout[number];
      const std::uint64_t local = meaning(owner, slot);
      return is_folded(slot) ? model_.graph.constant(std::bit_cast<double>(local))
                             : model_.graph.variable(local);
    });
  }

  /// All that the agent takes from one neighbourhood.
  [[nodiscard]] std::vector<const Term*> terms_from(const Membership& membership) const {
    const Pattern& pattern = equations_->pattern_of(membership.owner);
    const Share share = share_of(scenario_->negotiation, pattern, membership.party);
    std::vector<const Term*> terms;
    for (const std::size_t rule : pattern.roles[membership.party].rules) {
      terms.push_back(&pattern.rules[rule].excess);
    }
    if (share.terms) {
      for (const std::size_t term : pattern.roles[membership.party].terms) {
        terms.push_back(&pattern.terms[term]);
      }
    }
    if (share.whole_cost) {
      terms.push_back(&pattern.cost);
    }
    if (membership.party == 0) {
      for (const Term& bound : pattern.bounds) {
        terms.push_back(&bound);
      }
    }
    return terms;
  }

  void add_dynamics() {
    model_.next = copy(motion().symbolic, motion().dynamics, agent_);
    if (equations_->definitions.models[spec().model].continuous) {
      const auto changed = changes_->find(agent_);
      const Ode ode{.slopes = model_.next,
                    .inputs = model_.self().inputs,
                    .time_slot = model_.time_slot,
                    .sample_time = model_.sample_time};
      model_.next = discretise(
          model_.graph, ode,
          changed == changes_->end() ? motion().substeps : substeps_for(*scenario_, agent_, changed->second));
    }
  }

  void add_membership(const Membership& membership) {
    const Pattern& pattern = equations_->pattern_of(membership.owner);
    const std::vector<const Term*> terms = terms_from(membership);
    std::vector<NodeId> roots(terms.size());
    std::ranges::transform(terms, roots.begin(), &Term::node);
    const std::vector<NodeId> nodes = copy(pattern.symbolic, roots, membership.owner);

    auto node = nodes.begin();  // in the order of terms_from
    const Role& role = pattern.roles[membership.party];
    const Share share = share_of(scenario_->negotiation, pattern, membership.party);
    for (const std::size_t rule : role.rules) {
      add_constraint(membership, pattern.rules[rule], *node++);
    }
    for (std::size_t k = 0; share.terms && k < role.terms.size(); ++k) {
      add_term(membership, pattern.terms[role.terms[k]], *node++);
    }
    if (share.whole_cost) {
      whole_costs_.push_back(*node++);
    }
    if (membership.party == 0) {
      model_.own_cost = Tape(model_.graph, {&whole_costs_.back(), 1});
      model_.bounds_tape = Tape(model_.graph, {node, nodes.end()});
      const auto middle = node + ((nodes.end() - node) / 2);
      model_.lower.assign(node, middle);
      model_.upper.assign(middle, nodes.end());
    }
  }

  void add_constraint(const Membership& membership, const Rule& rule, NodeId excess) {
    std::size_t party = 0;
    for (const std::size_t holder : rule.excess.holders) {
      party = std::max(party, party_of(equations_->agents[membership.owner].parties[holder]));
    }
    const bool always_holds = model_.graph.constant_value(excess).value_or(1) <= 0;
    if (!always_holds && stated_.emplace(party, excess).second) {
      (party == 0 ? model_.constraints : model_.couplings[party].constraints)
          .push_back({.excess = excess, .text = rule.text(), .place = rule.statement->place.text()});
    }
  }

  void add_term(const Membership& membership, const Term& term, NodeId node) {
    movable_terms_.push_back(node);
    for (const std::size_t holder : term.holders) {
      if (in_coalition() && holder != membership.party) {
        shared_terms_[party_of(equations_->agents[membership.owner].parties[holder])].push_back(node);
      }
    }
  }

  void compile() {
    Graph& graph = model_.graph;
    model_.movable_cost = sum_of(graph, movable_terms_);
    const NodeId objective = in_coalition() ? model_.movable_cost : sum_of(graph, whole_costs_);
    model_.next_tape = Tape(graph, model_.next);
    model_.excess_tape = excess_tape_of(graph, model_.constraints);
    model_.objective = Tape(graph, {&objective, 1});
    model_.movable_tape = Tape(graph, {&model_.movable_cost, 1});
    for (std::size_t party = 1; party < model_.parties.size(); ++party) {
      Coupling& coupling = model_.couplings[party];
      coupling.excess = excess_tape_of(graph, coupling.constraints);
      if (in_coalition()) {
        const NodeId shared = sum_of(graph, shared_terms_[party]);
        coupling.shared_cost = Tape(graph, {&shared, 1});
      }
    }
  }

  const Scenario* scenario_;
  const Equations* equations_;
  AgentId agent_;
  const ParameterChanges* changes_;
  LocalModel model_;
  std::vector<NodeId> whole_costs_;
  std::vector<NodeId> movable_terms_;
  std::vector<std::vector<NodeId>> shared_terms_;  ///< by party
  std::set<std::pair<std::size_t, NodeId>> stated_;
};

}  // namespace

struct LocalModels::Cache {
  std::mutex mutex;
  std::map<ModelKey, std::shared_ptr<const LocalModel>> models;
};

LocalModels::LocalModels(const Scenario& scenario)
    : scenario_(&scenario), cache_(std::make_shared<Cache>()) {}

std::shared_ptr<const LocalModel> LocalModels::of(AgentId agent, const ParameterChanges& changes) {
  LocalModelBuilder builder(*scenario_, agent, changes);
  if (!changes.empty()) {
    return std::make_shared<const LocalModel>(builder.build());
  }
  const std::scoped_lock lock(cache_->mutex);
  std::shared_ptr<const LocalModel>& model = cache_->models[builder.key()];
  if (!model) {
    model = std::make_shared<const LocalModel>(builder.build());
  }
  return model;
}

Tape LocalModels::position(AgentId agent) const {
  const ParameterChanges none;
  return LocalModelBuilder(*scenario_, agent, none).position();
}

}  // namespace dempc::model
