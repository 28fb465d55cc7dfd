#include "solver/problem/compiled_model.hpp"

#include <algorithm>
#include <map>
#include <mutex>

namespace dempc::solver {
namespace {

/// Of each root, the first stage at which any variable that it reads can be moved.
std::vector<std::size_t> first_stages(const CompiledModel& model, std::span<const model::NodeId> roots) {
  std::vector<std::size_t> found;
  for (const model::NodeId& root : roots) {
    std::size_t first = model.horizon + 2;
    for (const std::size_t slot : model.source->graph.slots({&root, 1})) {
      first = slot < model.variables ? std::min(first, model.first_stage[slot]) : first;
    }
    found.push_back(first);
  }
  return found;
}

void trace_inputs(CompiledModel& model) {
  model.first_stage.assign(model.variables, 0);
  std::fill_n(model.first_stage.begin(), model.states, model.horizon + 2);
  for (bool changed = true; changed;) {
    changed = false;
    const std::vector<std::size_t> before = first_stages(model, model.source->next);
    for (std::size_t state = 0; state < model.states; ++state) {
      if (before[state] + 1 < model.first_stage[state]) {
        model.first_stage[state] = before[state] + 1;
        changed = true;
      }
    }
  }
}

ConstraintSet compile_constraints(const CompiledModel& model, std::span<const model::Constraint> written) {
  std::vector<model::NodeId> roots;
  for (const model::Constraint& constraint : written) {
    roots.push_back(constraint.excess);
  }
  if (roots.empty()) {
    return {};
  }
  return {.function = compile_function(*model.source, roots), .first_stage = first_stages(model, roots)};
}

CompiledModel compile_afresh(const std::shared_ptr<const model::LocalModel>& source) {
  CompiledModel model;
  model.source = source;
  model.states = source->self().states;
  model.variables = source->self().variables();
  model.horizon = source->horizon;
  model.cost = compile_function(*source, {&source->movable_cost, 1});
  model.dynamics = compile_function(*source, source->next);
  model.bounds_vary =
      !source->graph.slots(source->lower).empty() || !source->graph.slots(source->upper).empty();
  trace_inputs(model);
  model.constraints.push_back(compile_constraints(model, source->constraints));
  for (std::size_t party = 1; party < source->couplings.size(); ++party) {
    model.constraints.push_back(compile_constraints(model, source->couplings[party].constraints));
  }
  return model;
}

}  // namespace

std::shared_ptr<const CompiledModel> compile(const std::shared_ptr<const model::LocalModel>& model) {
  static std::mutex mutex;
  // A live entry keeps its source alive, so no other model can have that address.
  static std::map<const model::LocalModel*, std::weak_ptr<const CompiledModel>> known;

  const std::scoped_lock lock(mutex);
  if (auto found = known[model.get()].lock()) {
    return found;
  }
  std::erase_if(known, [](const auto& entry) { return entry.second.expired(); });
  auto compiled = std::make_shared<const CompiledModel>(compile_afresh(model));
  known[model.get()] = compiled;
  return compiled;
}

}  // namespace dempc::solver
