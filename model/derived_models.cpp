#include "model/derived_models.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <numeric>

#include "model/elimination_tree.hpp"
#include "model/expression/formula.hpp"
#include "model/expression/transform.hpp"
#include "model/fleet/equations.hpp"
#include "model/totals.hpp"

namespace dempc::model {
namespace {

/// Copies expressions of a local model to another, whose slot for each of its own is given.
class Transplant {
 public:
  Transplant(const LocalModel& from, LocalModel& to, std::vector<std::size_t> slots)
      : from_(&from), to_(&to), slots_(std::move(slots)) {}

  [[nodiscard]] std::vector<NodeId> operator()(std::span<const NodeId> roots) const {
    return substitute(from_->graph, roots, to_->graph,
                      [this](std::size_t slot) { return to_->graph.variable(slots_[slot]); });
  }
  [[nodiscard]] Formula operator()(NodeId root) const { return {to_->graph, (*this)({&root, 1}).front()}; }

  /// The agent's own, and those between it and later agents.
  void add_constraints(const AgentLinks& links) const {
    for (std::size_t party = 0; party < from_->parties.size(); ++party) {
      if (party > 0 && links.peers[party - 1] < links.agent) {
        continue;
      }
      for (Constraint constraint : from_->constraints_with(party)) {
        constraint.excess = (*this)(constraint.excess).id();
        to_->constraints.push_back(std::move(constraint));
      }
    }
  }

 private:
  const LocalModel* from_;
  LocalModel* to_;
  std::vector<std::size_t> slots_;
};

LocalModel empty_model(const Scenario& scenario, std::size_t states, std::size_t inputs) {
  LocalModel model;
  model.signals = scenario.given_values();
  model.horizon = scenario.horizon;
  model.sample_time = scenario.sample_time;
  model.terminal = scenario.terminal;
  model.parties = {{.first_slot = 0, .states = states, .inputs = inputs}};
  model.first_share_slot = model.first_fence_slot = model.time_slot = states + inputs + model.signals;
  model.lower.assign(states + inputs, model.graph.constant(-HUGE_VAL));
  model.upper.assign(states + inputs, model.graph.constant(HUGE_VAL));
  model.shared.resize(states + inputs);
  model.path_cost.movable = model.end_cost.movable = model.graph.constant(0);
  return model;
}

std::shared_ptr<const LocalModel> finished(LocalModel model) {
  compile_tapes(model);
  return std::make_shared<const LocalModel>(std::move(model));
}

/// What a total adds to a model, at its `value`.
struct TotalTerms {
  Formula min;
  Formula max;
  Formula penalty_weight;  ///< of breaking a soft limit
  Formula cost;
};

TotalTerms terms_of(const Scenario& scenario, std::size_t total, Formula value, LocalModel& model) {
  const TotalEquations& source = scenario.equations->totals[total];
  const std::array roots{source.min, source.max, source.price, source.cost};
  const std::vector<NodeId> nodes = substitute(source.graph, roots, model.graph, [&](std::size_t slot) {
    return slot > scenario.signals.size()
               ? value.id()
               : model.graph.variable(slot == scenario.signals.size() ? model.time_slot
                                                                      : model.self().variables() + slot);
  });
  return {.min = {model.graph, nodes[0]},
          .max = {model.graph, nodes[1]},
          .penalty_weight = {model.graph, nodes[2]},
          .cost = {model.graph, nodes[3]}};
}

/// Adds the hard ones as constraints, and returns by how much the soft ones are broken.
Formula add_limits(const Total& total, Formula value, Formula lower, Formula upper, Span span,
                   LocalModel& model) {
  Formula broken = value.number(0);
  for (const auto& [present, excess] :
       {std::pair(total.has_max, value - upper), std::pair(total.has_min, lower - value)}) {
    if (present && total.soft) {
      broken = broken + excess.map(Op::max, 0);
    } else if (present) {
      model.constraints.push_back(
          {.excess = excess.id(), .text = "the limit of " + total.name, .place = total.place, .span = span});
    }
  }
  return broken;
}

void add_to(StageCost& cost, Graph& graph, Formula term) {
  cost.movable = (Formula(graph, cost.movable) + term).id();
}

/// The central model's slot for each of an agent's own.
std::vector<std::size_t> central_slots(const Topology& topology, const CentralLayout& layout,
                                       const AgentLinks& links, std::size_t first_fence_slot,
                                       const LocalModel& local, const LocalModel& central) {
  std::vector<std::size_t> slots;
  for (std::size_t party = 0; party < local.parties.size(); ++party) {
    const AgentId owner = party == 0 ? links.agent : links.peers[party - 1];
    for (std::size_t variable = 0; variable < local.parties[party].variables(); ++variable) {
      slots.push_back(layout.slot(owner, variable));
    }
    for (std::size_t signal = 0; signal < local.signals; ++signal) {
      slots.push_back(central.parties[1 + topology.place_of(owner)].first_slot + signal);
    }
  }
  slots.resize(local.time_slot + 1, central.time_slot);
  std::iota(slots.begin() + static_cast<std::ptrdiff_t>(local.first_fence_slot), slots.end() - 1,
            first_fence_slot);
  return slots;
}

}  // namespace

CentralLayout::CentralLayout(const Scenario& scenario, const Topology& topology)
    : scenario_(&scenario), first_state_(scenario.agents.size()), first_input_(scenario.agents.size()) {
  for (const AgentLinks& links : topology.agents) {
    const AgentId agent = links.agent;
    first_state_[agent] = states_;
    first_input_[agent] = inputs_;
    states_ += scenario.model_of(agent).first_input();
    inputs_ += scenario.model_of(agent).inputs.size();
  }
  std::size_t next_state = states_;
  states_ += static_cast<std::size_t>(std::ranges::count(scenario.totals, false, &Total::reads_inputs));
  for (const Total& total : scenario.totals) {
    probes_.push_back(
        {.variable = total.reads_inputs ? states_ + inputs_++ : next_state++, .stage = priced_stage(total)});
  }
}

std::size_t CentralLayout::slot(AgentId agent, std::size_t variable) const {
  const std::size_t own_states = scenario_->model_of(agent).first_input();
  return variable < own_states ? first_state_[agent] + variable
                               : states_ + first_input_[agent] + variable - own_states;
}

std::shared_ptr<const LocalModel> subproblem_model(const Scenario& scenario, const Topology& topology,
                                                   AgentId agent, const LocalModel& local) {
  const TreeNode& node = topology.tree->nodes[agent];
  const std::size_t own = local.self().variables();
  const std::size_t added = node.imports.size();
  LocalModel model = empty_model(scenario, local.self().states, local.self().inputs + added);
  for (Block block : std::span(local.parties).subspan(1)) {
    block.first_slot += added;
    model.parties.push_back(block);
  }
  model.first_share_slot = local.first_share_slot + added;
  model.first_fence_slot = local.first_fence_slot + added;
  model.time_slot = local.time_slot + added;

  std::vector<std::size_t> slots(local.time_slot + 1);
  for (std::size_t slot = 0; slot < slots.size(); ++slot) {
    slots[slot] = slot < own ? slot : slot + added;
  }
  for (const std::size_t number : node.imports) {
    const auto& [owner, variable] = topology.tree->blocks[number];
    const Block& block = local.parties[topology[agent].party_of(owner.value_or(agent))];
    slots[block.first_slot + variable] = own + model.imported_states.size();
    model.imported_states.push_back(variable < block.states);
  }
  const Transplant copy(local, model, std::move(slots));
  model.next = copy(local.next);
  model.sums = copy(local.sums);
  std::ranges::copy(copy(local.lower), model.lower.begin());
  std::ranges::copy(copy(local.upper), model.upper.begin());
  copy.add_constraints(topology[agent]);
  model.path_cost.movable = copy(local.own_path_cost).id();
  model.end_cost.movable = copy(local.own_end_cost).id();
  model.values = local.values;
  model.shared = local.shared;
  model.shared.resize(own + added);
  for (const std::size_t number : node.exports) {
    model.shared[topology.tree->blocks[number].index] = true;
  }
  return finished(std::move(model));
}

std::shared_ptr<const LocalModel> total_model(const Scenario& scenario, std::size_t total) {
  LocalModel model = empty_model(scenario, 1, 1);
  ++model.horizon;
  model.terminal = Terminal::free;
  model.time_slot += static_cast<std::size_t>(TotalRow::count);
  const auto row = [&](TotalRow which) {
    return Formula(model.graph,
                   model.graph.variable(model.first_share_slot + static_cast<std::size_t>(which)));
  };
  const Formula value(model.graph, model.graph.variable(1));
  model.next = {model.graph.variable(0)};
  model.sums = {(-value).id()};
  const TotalTerms terms = terms_of(scenario, total, value + row(TotalRow::absent), model);
  const Formula broken = add_limits(scenario.totals[total], value, row(TotalRow::lower), row(TotalRow::upper),
                                    Span::path, model);
  // With abs, their form shows the solver that the weights are not negative.
  add_to(model.path_cost, model.graph, row(TotalRow::cost_weight).map(Op::abs) * terms.cost);
  add_to(model.path_cost, model.graph,
         (row(TotalRow::limit_weight) * terms.penalty_weight).map(Op::abs) * broken);
  return finished(std::move(model));
}

std::shared_ptr<const LocalModel> central_model(
    const Scenario& scenario, const Topology& topology,
    const std::function<std::shared_ptr<const LocalModel>(AgentId)>& local_model) {
  const CentralLayout layout(scenario, topology);
  LocalModel model = empty_model(scenario, layout.states(), layout.inputs());
  for (std::size_t place = 0; place < topology.agents.size() && model.signals > 0; ++place) {
    model.parties.push_back({.first_slot = model.time_slot});
    model.first_share_slot = model.time_slot += model.signals;
  }
  std::size_t next_fence_slot = model.first_fence_slot = model.time_slot;
  for (const AgentLinks& links : topology.agents) {
    model.time_slot += 3 * links.fences.size();
  }
  std::vector<Formula> sums(scenario.totals.size(), {model.graph, model.graph.constant(0)});
  for (const AgentLinks& links : topology.agents) {
    const AgentId agent = links.agent;
    const std::shared_ptr<const LocalModel> local = local_model(agent);
    const Transplant copy(*local, model,
                          central_slots(topology, layout, links, next_fence_slot, *local, model));
    next_fence_slot += 3 * links.fences.size();
    std::ranges::copy(copy(local->next), std::back_inserter(model.next));
    for (std::size_t variable = 0; variable < local->self().variables(); ++variable) {
      model.lower[layout.slot(agent, variable)] = copy(local->lower[variable]).id();
      model.upper[layout.slot(agent, variable)] = copy(local->upper[variable]).id();
    }
    for (const auto& [variable, values] : local->values) {
      model.values[layout.slot(agent, variable)] = values;
    }
    copy.add_constraints(topology[agent]);
    add_to(model.path_cost, model.graph, copy(local->own_path_cost));
    add_to(model.end_cost, model.graph, copy(local->own_end_cost));
    for (std::size_t part = 0; part < local->sums.size(); ++part) {
      Formula& sum = sums[scenario.agents[agent].totals[part]];
      sum = sum + copy(local->sums[part]);
    }
  }
  model.probes = layout.probes();
  model.next.resize(layout.states(), model.graph.constant(0));
  for (std::size_t index = 0; index < sums.size(); ++index) {
    const Total& total = scenario.totals[index];
    const std::size_t probe = model.probes[index].variable;
    if (total.reads_inputs) {
      model.lower[probe] = model.upper[probe] = model.graph.constant(0);
    }
    sums[index] = sums[index] + Formula(model.graph, model.graph.variable(probe));
    const bool rests = scenario.terminal == Terminal::rest;
    const Span span = rests || !total.reads_inputs ? Span::all : Span::path;
    const TotalTerms terms = terms_of(scenario, index, sums[index], model);
    const Formula penalty =
        terms.penalty_weight * add_limits(total, sums[index], terms.min, terms.max, span, model);
    add_to(model.path_cost, model.graph, terms.cost + penalty);
    add_to(model.end_cost, model.graph,
           ((rests ? 1 : 0) * terms.cost) + ((span == Span::all ? 1 : 0) * penalty));
  }
  return finished(std::move(model));
}

}  // namespace dempc::model
