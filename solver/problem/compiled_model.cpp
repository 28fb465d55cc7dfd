#include "solver/problem/compiled_model.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <mutex>

#include "solver/problem/lifting.hpp"
#include "solver/problem/merge_corners.hpp"
#include "solver/problem/rebuild.hpp"

namespace dempc::solver {
namespace {

/// Of each root, the first stage at which any variable that it reads can be moved.
std::vector<std::size_t> first_stages(const CompiledModel& model, const model::Graph& graph,
                                      std::span<const model::NodeId> roots) {
  std::vector<std::size_t> found;
  for (const model::NodeId& root : roots) {
    std::size_t first = model.horizon + 2;
    for (const std::size_t slot : graph.slots({&root, 1})) {
      first = slot < model.variables ? std::min(first, model.first_stage[slot]) : first;
    }
    found.push_back(first);
  }
  return found;
}

void trace_inputs(CompiledModel& model) {
  model.first_stage.assign(model.variables, 0);
  std::fill_n(model.first_stage.begin(), model.states, model.horizon + 2);
  std::ranges::copy(model.source->imported_states,
                    model.first_stage.begin() + static_cast<std::ptrdiff_t>(model.first_import()));
  for (bool changed = true; changed;) {
    changed = false;
    const std::vector<std::size_t> before = first_stages(model, model.source->graph, model.source->next);
    for (std::size_t state = 0; state < model.states; ++state) {
      if (before[state] + 1 < model.first_stage[state]) {
        model.first_stage[state] = before[state] + 1;
        changed = true;
      }
    }
  }
}

std::vector<bool> cornered_variables(const model::LocalModel& source) {
  using enum model::Op;
  std::vector<model::NodeId> arguments;
  for (model::NodeId id = 0; id < source.graph.size(); ++id) {
    const model::Node& node = source.graph[id];
    if (node.op == abs || node.op == min || node.op == max || node.op == sqrt || node.op == hypot ||
        node.op == pow || model::is_condition(node.op)) {
      for_each_operand(node, [&](model::NodeId operand) { arguments.push_back(operand); });
    }
  }
  std::vector<bool> cornered(source.self().variables());
  for (const std::size_t slot : source.graph.slots(arguments)) {
    if (slot < cornered.size()) {
      cornered[slot] = true;
    }
  }
  return cornered;
}

PartyConstraints compile_constraints(const CompiledModel& model, const Formulation& source,
                                     std::span<const model::Constraint> written) {
  PartyConstraints party;
  for (const model::Constraint& constraint : written) {
    party.first_stage.push_back(first_stages(model, source.graph, {&constraint.excess, 1}).front());
  }
  for (const model::Span span : {model::Span::all, model::Span::path, model::Span::end}) {
    ConstraintSet set;
    set.span = span;
    std::vector<model::NodeId> roots;
    for (std::size_t index = 0; index < written.size(); ++index) {
      if (written[index].span == span) {
        roots.push_back(written[index].excess);
        set.first_stage.push_back(party.first_stage[index]);
        set.equation.push_back(written[index].equation);
        set.rows.push_back(index);
      }
    }
    if (!roots.empty()) {
      set.function = compile_function(source, roots);
      party.sets.push_back(std::move(set));
    }
  }
  return party;
}

LiftedFunction compile_lifted(const CompiledModel& model, const Formulation& source, const Lifting& lifting,
                              std::size_t first_slack) {
  LiftedFunction lifted;
  lifted.function = compile_function(source, lifting.roots);
  lifted.first_slack = first_slack;
  if (lifting.hinges.empty()) {
    return lifted;
  }
  const auto all = [&](model::NodeId Hinge::* part) {
    std::vector<model::NodeId> nodes(lifting.hinges.size());
    std::ranges::transform(lifting.hinges, nodes.begin(), part);
    return nodes;
  };
  std::vector<model::NodeId> outputs = all(&Hinge::argument);
  lifted.hinges.function = compile_function(source, all(&Hinge::row));
  lifted.hinges.first_stage = first_stages(model, source.graph, outputs);
  lifted.hinges.equation.resize(outputs.size());
  std::ranges::copy(all(&Hinge::applies), std::back_inserter(outputs));
  lifted.arguments = model::Tape(source.graph, outputs);
  return lifted;
}

void compile_functions(CompiledModel& model) {
  const model::LocalModel& local = *model.source;
  Formulation source{.model = &local, .graph = local.graph};
  model.one_sided = one_sided_states(source.graph, local);
  const Lifting dynamics =
      lift_corners(source.graph, local.next, model.one_sided, model.variables, local.time_slot + 1);
  // No stage has both costs, so they share their slacks.
  const auto lift_cost = [&](const model::StageCost& cost) {
    const model::NodeId merged = merge_corners(source.graph, cost.movable, model.variables);
    return lift_corners(source.graph, {&merged, 1}, std::array{1}, model.variables,
                        local.time_slot + 1 + dynamics.hinges.size());
  };
  const bool same_end = local.end_cost.movable == local.path_cost.movable;
  const Lifting path = lift_cost(local.path_cost);
  const Lifting end = same_end ? path : lift_cost(local.end_cost);
  const std::size_t first_of_cost = model.variables + dynamics.hinges.size();
  source.unknowns = model.unknowns = first_of_cost + std::max(path.hinges.size(), end.hinges.size());

  model.dynamics = compile_lifted(model, source, dynamics, model.variables);
  if (!local.sums.empty()) {
    model.sums = compile_function(source, local.sums);
  }
  model.path_cost = compile_lifted(model, source, path, first_of_cost);
  model.end_cost = same_end ? model.path_cost : compile_lifted(model, source, end, first_of_cost);
  for (std::size_t party = 0; party <= local.parties.size(); ++party) {
    model.constraints.push_back(compile_constraints(model, source, local.constraints_with(party)));
  }
}

CompiledModel compile_afresh(const std::shared_ptr<const model::LocalModel>& source) {
  CompiledModel model;
  model.source = source;
  model.states = source->self().states;
  model.variables = source->self().variables();
  model.horizon = source->horizon;
  model.cornered = cornered_variables(*source);
  model.bounds_vary =
      !source->graph.slots(source->lower).empty() || !source->graph.slots(source->upper).empty();
  trace_inputs(model);
  compile_functions(model);
  return model;
}

}  // namespace

std::shared_ptr<const CompiledModel> compile(const std::shared_ptr<const model::LocalModel>& model) {
  static std::mutex mutex;
  // A live entry keeps its source alive, so no other model can have that address.
  static std::map<const model::LocalModel*, std::weak_ptr<const CompiledModel>> known;

  static std::size_t swept_size = 0;

  std::unique_lock lock(mutex);
  if (auto found = known[model.get()].lock()) {
    return found;
  }
  lock.unlock();
  auto compiled = std::make_shared<const CompiledModel>(compile_afresh(model));
  lock.lock();
  if (known.size() > 2 * swept_size) {
    std::erase_if(known, [](const auto& entry) { return entry.second.expired(); });
    swept_size = known.size();
  }
  known[model.get()] = compiled;
  return compiled;
}

}  // namespace dempc::solver
