#include "model/fleet/model_builder.hpp"

#include <algorithm>
#include <bit>
#include <iterator>
#include <set>
#include <tuple>
#include <utility>

#include "model/expression/derivative.hpp"
#include "model/expression/discretise.hpp"
#include "model/expression/formula.hpp"
#include "model/expression/transform.hpp"
#include "model/fleet/equations.hpp"
#include "model/fleet/integration.hpp"
#include "model/language/operations.hpp"

namespace dempc::model {
namespace {

/// With more parties in a neighbourhood, sums over it are worth sorting. See `substitute_sorting_sums`.
constexpr std::size_t few_parties = 24;

/// Terms of a cost, by the stages at which they count.
struct CostTerms {
  std::vector<NodeId> path;
  std::vector<NodeId> end;

  void add(NodeId term, Span span) {
    if (span != Span::end) {
      path.push_back(term);
    }
    if (span != Span::path) {
      end.push_back(term);
    }
  }
};

class LocalModelBuilder {
 public:
  explicit LocalModelBuilder(const ModelRequest& request)
      : scenario_(&request.scenario),
        equations_(scenario_->equations.get()),
        topology_(&request.topology),
        links_(&request.topology[request.agent]),
        agent_(request.agent),
        changes_(&request.changes) {
    const Scenario& scenario = *scenario_;
    model_.signals = scenario.given_values();
    model_.horizon = scenario.horizon;
    model_.sample_time = scenario.sample_time;
    model_.terminal = scenario.terminal;
    add_block(agent_);
    for (const AgentId peer : links_->peers) {
      add_block(peer);
    }
    model_.first_share_slot = model_.time_slot;
    model_.first_fence_slot = model_.first_share_slot + (2 * spec().totals.size());
    model_.time_slot = model_.first_fence_slot + (3 * links_->fences.size());
  }

  [[nodiscard]] ModelKey key() const {
    ModelKey key = {scenario_->number, spec().model, links_->peers.size(), links_->fences.size()};
    const auto changed = changes_->find(agent_);
    key.push_back(changed == changes_->end() ? 0 : agent_ + 1);  // it may then be integrated in its own way
    for (const Slot& slot :
         links_->fences.empty() ? std::span<const Slot>() : motion().placement.layout.slots()) {
      key.push_back(meaning(*links_, slot));
    }
    for (const AgentId peer : links_->peers) {
      key.push_back(scenario_->agents[peer].model);
    }
    for (const Term& equation : own_pattern().dynamics) {
      for (const std::size_t slot : equation.slots) {
        key.push_back(meaning(*links_, own_pattern().symbolic.layout[slot]));
      }
    }
    for (const std::vector<double>& values : spec().values) {
      key.push_back(values.size());
      std::ranges::transform(values, std::back_inserter(key),
                             [](double value) { return std::bit_cast<std::uint64_t>(value); });
    }
    for (const Slot& slot : motion().sensing.layout.slots()) {
      key.push_back(meaning(*links_, slot));
    }
    key.push_back(spec().totals.size());
    for (const std::size_t total : spec().totals) {
      key.push_back(total);
      for (const Slot& slot : summand(total).symbolic.layout.slots()) {
        key.push_back(meaning(*links_, slot));
      }
    }
    for (const Membership& membership : links_->memberships) {
      add_to_key(membership, key);
    }
    return key;
  }

  LocalModel build() {
    model_.couplings.resize(model_.parties.size());
    shared_terms_.resize(model_.parties.size());
    model_.shared.resize(model_.self().variables());
    add_dynamics();
    add_totals();
    for (const Membership& membership : links_->memberships) {
      add_membership(membership);
      mark_shared(membership);
    }
    add_fences();
    add_values();
    add_readings();
    compile();
    compile_tapes(model_);
    return std::move(model_);
  }

  std::vector<std::size_t> integrators() {
    const std::vector<NodeId> dynamics =
        copy(own_pattern().symbolic, nodes_of(own_pattern().dynamics), *links_);
    std::vector<std::optional<double>> own_slopes(dynamics.size(), 0.0);
    for (const Entry& entry : jacobian(model_.graph, dynamics, dynamics.size())) {
      if (entry.row == entry.column) {
        own_slopes[entry.row] = model_.graph.constant_value(entry.node);
      }
    }
    std::vector<std::size_t> found;
    for (std::size_t state = 0; state < dynamics.size(); ++state) {
      if (own_slopes[state] == (is_continuous() ? 0.0 : 1.0)) {
        found.push_back(state);
      }
    }
    return found;
  }

 private:
  [[nodiscard]] bool is_continuous() const {
    return equations_->definitions.models[spec().model].names.continuous;
  }
  [[nodiscard]] const AgentSpec& spec() const { return scenario_->agents[agent_]; }
  [[nodiscard]] const Motion& motion() const { return equations_->motions[spec().model]; }
  [[nodiscard]] const Pattern& own_pattern() const { return *links_->pattern; }
  [[nodiscard]] const Summand& summand(std::size_t total) const {
    return equations_->totals[total].summands.at(spec().model);
  }
  /// All methods but the hierarchy minimise the total cost.
  [[nodiscard]] bool in_coalition() const { return scenario_->negotiation.method != Method::hierarchy; }

  void add_block(AgentId agent) {
    const Model& names = scenario_->model_of(agent);
    model_.parties.push_back(
        {.first_slot = model_.time_slot, .states = names.first_input(), .inputs = names.inputs.size()});
    model_.time_slot += model_.parties.back().variables() + model_.signals;
  }

  [[nodiscard]] std::size_t party_of(AgentId agent) const {
    return agent == agent_ ? 0 : links_->party_of(agent);
  }

  static bool is_folded(const Slot& slot) {
    return slot.kind == Slot::Kind::parameter || slot.kind == Slot::Kind::index;
  }

  [[nodiscard]] Slot resolved(const AgentLinks& owner, const Slot& slot) const {
    return slot_for(scenario_->agents[owner.parties[slot.party]], slot);
  }

  /// What a slot of `owner`'s expressions becomes: the bits of a value if it is folded, else a local slot.
  [[nodiscard]] std::uint64_t meaning(const AgentLinks& owner, const Slot& written) const {
    const Slot slot = resolved(owner, written);
    const AgentId agent = owner.parties[slot.party];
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

  NodeId node_for(const AgentLinks& owner, const Slot& slot) {
    const std::uint64_t local = meaning(owner, slot);
    return is_folded(resolved(owner, slot)) ? model_.graph.constant(std::bit_cast<double>(local))
                                            : model_.graph.variable(local);
  }

  std::vector<NodeId> copy(const Symbolic& source, std::span<const NodeId> roots, const AgentLinks& owner) {
    return substitute(source.graph, roots, model_.graph,
                      [&](std::size_t number) { return node_for(owner, source.layout[number]); });
  }

  [[nodiscard]] const AgentLinks& owner_of(const Membership& membership) const {
    return (*topology_)[membership.owner];
  }

  /// A neighbour's pattern changes whenever another agent comes near it, and mostly that is nothing to this
  /// one. So where agents move, it is known by the outlines of the terms that are taken from it.
  [[nodiscard]] bool goes_by_outlines(const Membership& membership) const {
    return scenario_->moves && membership.party != 0;
  }

  void add_to_key(const Membership& membership, ModelKey& key) const {
    const AgentLinks& owner = owner_of(membership);
    const Pattern& pattern = *owner.pattern;
    const std::span<const Slot> slots = pattern.symbolic.layout.slots();
    if (!goes_by_outlines(membership)) {
      key.insert(key.end(), {pattern.number, membership.party});
      std::vector<bool> read(slots.size());
      for (const Term* term : terms_from(membership)) {
        std::ranges::for_each(term->slots, [&](std::size_t slot) { read[slot] = true; });
      }
      for (std::size_t slot = 0; slot < slots.size(); ++slot) {
        key.push_back(read[slot] ? meaning(owner, slots[slot]) : 0);
      }
      return;
    }
    const Role& role = pattern.roles[membership.party];
    key.insert(key.end(), {UINT64_MAX, role.rules.size(), role.terms.size()});
    for (const std::size_t rule : role.rules) {
      key.push_back(std::bit_cast<std::uintptr_t>(pattern.rules[rule].statement));
    }
    for (const Term* term : terms_from(membership)) {
      key.insert(key.end(), {term->outline->hash, static_cast<std::uint64_t>(term->span)});
      for (const std::size_t slot : term->outline->slots) {
        key.push_back(meaning(owner, slots[slot]));
      }
    }
    for (const std::size_t term : role.terms) {  // as in mark_shared
      for (const std::size_t slot : pattern.terms[term].slots) {
        if (slots[slot].kind == Slot::Kind::variable && slots[slot].party == membership.party) {
          key.push_back(slots[slot].index);
        }
      }
    }
  }

  std::vector<NodeId> copy_terms(const Membership& membership) {
    const AgentLinks& owner = owner_of(membership);
    const Symbolic& source = owner.pattern->symbolic;
    const auto node_of = [&](std::size_t slot) { return node_for(owner, source.layout[slot]); };
    std::vector<NodeId> nodes;
    for (const Term* term : terms_from(membership)) {
      const Outline* outline = goes_by_outlines(membership) ? term->outline.get() : nullptr;
      nodes.push_back(
          outline == nullptr
              ? term->node
              : substitute(outline->graph, {&outline->root, 1}, model_.graph, [&](std::size_t slot) {
                  return node_of(outline->slots[slot]);
                }).front());
    }
    if (goes_by_outlines(membership)) {
      return nodes;
    }
    return (owner.parties.size() > few_parties ? substitute_sorting_sums : substitute)(source.graph, nodes,
                                                                                       model_.graph, node_of);
  }

  /// All that the agent takes from one neighbourhood.
  [[nodiscard]] std::vector<const Term*> terms_from(const Membership& membership) const {
    const Pattern& pattern = *owner_of(membership).pattern;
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
      terms.insert(terms.end(), {&pattern.cost, &pattern.end_cost});
    }
    if (membership.party == 0) {
      for (const Term& bound : pattern.bounds) {
        terms.push_back(&bound);
      }
    }
    return terms;
  }

  void add_dynamics() {
    const Symbolic& source = own_pattern().symbolic;
    model_.next =
        substitute(source.graph, nodes_of(own_pattern().dynamics), model_.graph, [&](std::size_t number) {
          const Slot& slot = source.layout[number];
          return slot.kind == Slot::Kind::time && slot.party != 0 && is_continuous()
                     ? model_.graph.variable(held_time_slot())
                     : node_for(*links_, slot);
        });
    if (is_continuous()) {
      integrate();
    }
    const Model& names = scenario_->model_of(agent_);
    for (std::size_t entry = 0; entry < names.past.size(); ++entry) {
      model_.next.push_back(model_.graph.variable(names.source_of_past(entry)));
    }
  }

  /// Stands for a neighbour's time until the ode has been integrated, since that one does not advance.
  [[nodiscard]] std::size_t held_time_slot() const { return model_.time_slot + 1; }

  [[nodiscard]] std::vector<NodeId> with_held_time(Graph& graph, const std::vector<NodeId>& roots) const {
    return links_->peers.empty() ? roots : substitute(graph, roots, graph, [&](std::size_t slot) {
      return graph.variable(std::min(slot, model_.time_slot));
    });
  }

  void add_totals() {
    for (const std::size_t index : spec().totals) {
      const Total& total = scenario_->totals[index];
      const NodeId sum = copy(summand(index).symbolic, {&summand(index).node, 1}, *links_).front();
      const NodeId upper = model_.graph.variable(model_.first_share_slot + (2 * model_.sums.size()));
      const NodeId lower = model_.graph.variable(model_.first_share_slot + (2 * model_.sums.size()) + 1);
      model_.sums.push_back(sum);
      const auto add_share = [&](NodeId lesser, NodeId greater) {
        model_.share_constraints.push_back(
            {.excess = model_.graph.apply(Op::sub, lesser, greater),
             .text = "its share of " + total.name,
             .place = total.place,
             .span = total.reads_inputs && model_.terminal == Terminal::free ? Span::path : Span::all});
      };
      if (total.is_hard() && total.has_max) {
        add_share(sum, upper);
      }
      if (total.is_hard() && total.has_min) {
        add_share(lower, sum);
      }
    }
    for (const std::size_t slot : model_.graph.slots(model_.sums)) {
      if (slot < model_.shared.size()) {
        model_.shared[slot] = true;
      }
    }
  }

  void add_fences() {
    if (links_->fences.empty()) {
      return;
    }
    Graph& graph = model_.graph;
    const std::vector<NodeId> position = copy(motion().placement, motion().position, *links_);
    for (std::size_t fence = 0; fence < links_->fences.size(); ++fence) {
      const auto row = [&](std::size_t which) {
        return Formula(graph, graph.variable(model_.first_fence_slot + (3 * fence) + which));
      };
      const Formula outside = (Formula(graph, position.at(0)) - row(0)).square() +
                              (Formula(graph, position.at(1)) - row(1)).square() - row(2);
      model_.constraints.push_back({.excess = (fence == 0 ? outside : -outside).id(),
                                    .text = fence == 0 ? "the fence that 'within' sets"
                                                       : "the distance from an agent that is no neighbour",
                                    .place = spec().place});
    }
  }

  void add_values() {
    for (std::size_t input = 0; input < spec().values.size(); ++input) {
      if (const std::vector<double>& values = spec().values[input]; !values.empty()) {
        const std::size_t variable = model_.self().states + input;
        Graph& graph = model_.graph;
        model_.values[variable] = values;
        model_.lower[variable] = graph.apply(Op::max, model_.lower[variable], graph.constant(values.front()));
        model_.upper[variable] = graph.apply(Op::min, model_.upper[variable], graph.constant(values.back()));
      }
    }
  }

  void add_readings() {
    const Model& names = scenario_->model_of(agent_);
    model_.readings = copy(motion().sensing, motion().sensors, *links_);
    while (names.filtered && model_.readings.size() < names.readings().size()) {
      model_.readings.push_back(model_.graph.variable(model_.readings.size()));
    }
  }

  void integrate() {
    const auto changed = changes_->find(agent_);
    const Integration integration = changed == changes_->end()
                                        ? motion().integration
                                        : integration_for(*scenario_, agent_, changed->second);
    const Ode ode{.slopes = model_.next, .time_slot = model_.time_slot, .sample_time = model_.sample_time};
    if (!has_exact_solution(model_.graph, ode)) {
      Graph scratch = model_.graph;
      const std::vector<NodeId> finer =
          with_held_time(scratch, discretise(scratch, ode, integration.finer()));
      model_.finer_next_tape = Tape(scratch, finer);
    }
    model_.next = with_held_time(model_.graph, discretise(model_.graph, ode, integration));
  }

  void mark_shared(const Membership& membership) {
    const Pattern& pattern = *owner_of(membership).pattern;
    for (const std::size_t index : pattern.roles[membership.party].terms) {
      const Term& term = pattern.terms[index];
      for (const std::size_t number : term.slots) {
        const Slot& slot = pattern.symbolic.layout[number];
        if (slot.kind == Slot::Kind::variable && slot.party == membership.party &&
            (membership.party != 0 || term.holders.size() > 1)) {
          model_.shared[slot.index] = true;
        }
      }
    }
  }

  void add_membership(const Membership& membership) {
    const Pattern& pattern = *owner_of(membership).pattern;
    const std::vector<NodeId> nodes = copy_terms(membership);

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
      whole_costs_.add(*node++, Span::path);
      whole_costs_.add(*node++, Span::end);
    }
    if (membership.party == 0) {
      model_.own_path_cost = whole_costs_.path.back();
      model_.own_end_cost = whole_costs_.end.back();
      model_.own_cost = Tape(model_.graph, {&whole_costs_.path.back(), 1});
      const auto middle = node + ((nodes.end() - node) / 2);
      model_.lower.assign(node, middle);
      model_.upper.assign(middle, nodes.end());
    }
  }

  void add_constraint(const Membership& membership, const Rule& rule, NodeId excess) {
    std::size_t party = 0;
    for (const std::size_t holder : rule.excess.holders) {
      party = std::max(party, party_of(owner_of(membership).parties[holder]));
    }
    Constraint constraint{.excess = excess,
                          .text = rule.text(),
                          .place = rule.statement->place.text(),
                          .span = rule.excess.span,
                          .equation = rule.equation};
    const NodeId size = size_of_excess(model_.graph, constraint);
    const bool always_holds = model_.graph.constant_value(size).value_or(1) <= 0;
    if (!always_holds && stated_.emplace(party, size, constraint.span).second) {
      (party == 0 ? model_.constraints : model_.couplings[party].constraints)
          .push_back(std::move(constraint));
    }
  }

  void add_term(const Membership& membership, const Term& term, NodeId node) {
    const AgentLinks& owner = owner_of(membership);
    movable_terms_.add(node, term.span);
    if (term.holders.size() == 1) {
      private_terms_.add(node, term.span);
    }
    for (const std::size_t holder : term.holders) {
      if (in_coalition() && holder != membership.party) {
        shared_terms_[party_of(owner.parties[holder])].add(node, term.span);
      }
    }
  }

  StageCost stage_cost(const std::vector<NodeId>& movable_terms, const std::vector<NodeId>& whole_costs) {
    Graph& graph = model_.graph;
    const NodeId movable = sum_of(graph, movable_terms);
    const NodeId objective = in_coalition() ? movable : sum_of(graph, whole_costs);
    return {.objective = Tape(graph, {&objective, 1}), .movable = movable, .movable_tape = {}};
  }

  void compile() {
    model_.path_cost = stage_cost(movable_terms_.path, whole_costs_.path);
    model_.private_end_cost = sum_of(model_.graph, private_terms_.end);
    const bool same_end = movable_terms_.end == movable_terms_.path && whole_costs_.end == whole_costs_.path;
    model_.end_cost = same_end ? model_.path_cost : stage_cost(movable_terms_.end, whole_costs_.end);
    for (std::size_t party = 1; party < model_.parties.size(); ++party) {
      model_.couplings[party].shared_terms = {std::move(shared_terms_[party].path),
                                              std::move(shared_terms_[party].end)};
    }
  }

  const Scenario* scenario_;
  const Equations* equations_;
  const Topology* topology_;
  const AgentLinks* links_;
  AgentId agent_;
  const ParameterChanges* changes_;
  LocalModel model_;
  CostTerms whole_costs_;
  CostTerms movable_terms_;
  CostTerms private_terms_;
  std::vector<CostTerms> shared_terms_;  ///< by party
  std::set<std::tuple<std::size_t, NodeId, Span>> stated_;
};

}  // namespace

ModelKey key_of(const ModelRequest& request) {
  return LocalModelBuilder(request).key();
}

LocalModel build_model(const ModelRequest& request) {
  return LocalModelBuilder(request).build();
}

std::vector<std::size_t> find_integrators(const ModelRequest& request) {
  return LocalModelBuilder(request).integrators();
}

}  // namespace dempc::model
