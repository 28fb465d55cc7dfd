#include "model/local_model.hpp"

#include <algorithm>
#include <deque>
#include <utility>

#include "model/expression/transform.hpp"
#include "model/fleet/model_builder.hpp"
#include "model/language/operations.hpp"

namespace dempc::model {
namespace {

Tape excess_tape_of(Graph& graph, const std::vector<Constraint>& constraints) {
  std::vector<NodeId> roots(constraints.size());
  std::ranges::transform(constraints, roots.begin(),
                         [&](const Constraint& constraint) { return size_of_excess(graph, constraint); });
  return {graph, roots};
}

}  // namespace

NodeId size_of_excess(Graph& graph, const Constraint& constraint) {
  return constraint.equation ? graph.apply(Op::abs, constraint.excess) : constraint.excess;
}

void compile_tapes(LocalModel& model) {
  Graph& graph = model.graph;
  std::vector<NodeId> bounds = model.lower;
  bounds.insert(bounds.end(), model.upper.begin(), model.upper.end());
  model.bounds_tape = Tape(graph, bounds);
  model.next_tape = Tape(graph, model.next);
  model.sums_tape = Tape(graph, model.sums);
  model.readings_tape = Tape(graph, model.readings);
  model.excess_tape = excess_tape_of(graph, model.constraints);
  model.share_excess_tape = excess_tape_of(graph, model.share_constraints);
  model.couplings.resize(model.parties.size());
  for (Coupling& coupling : std::span(model.couplings).subspan(1)) {
    coupling.excess = excess_tape_of(graph, coupling.constraints);
  }
  model.path_cost.movable_tape = Tape(graph, {&model.path_cost.movable, 1});
  const bool same_end = model.end_cost.movable == model.path_cost.movable;
  model.end_cost.movable_tape =
      same_end ? model.path_cost.movable_tape : Tape(graph, {&model.end_cost.movable, 1});
}

const Tape& LocalModel::shared_cost(std::size_t party, bool at_end) const {
  const std::vector<NodeId>& terms = couplings[party].shared_terms.at(at_end ? 1 : 0);
  const std::scoped_lock lock(shared_costs->mutex);
  const auto [entry, added] = shared_costs->tapes.try_emplace(terms);
  if (added) {
    Graph own;
    const NodeId sum =
        sum_of(own, substitute(graph, terms, own, [&](std::size_t slot) { return own.variable(slot); }));
    entry->second = Tape(own, {&sum, 1});
  }
  return entry->second;
}

/// A model lives while an agent uses it, or has lately: neighbours that leave tend to come back.
struct LocalModels::Cache {
  static constexpr std::size_t recent_models = 6;
  static constexpr std::size_t recent_topologies = 4;
  /// Expired entries are swept out whenever the map has doubled, but not while it is this small.
  static constexpr std::size_t fewest_to_sweep = 64;

  /// The model with this key, or else the one that is `made`.
  std::shared_ptr<const LocalModel> use(AgentId agent, const ModelKey& key,
                                        std::shared_ptr<const LocalModel> made) {
    const std::scoped_lock lock(mutex);
    if (models.size() > (2 * swept_size) + fewest_to_sweep) {
      std::erase_if(models, [](const auto& entry) { return entry.second.expired(); });
      swept_size = models.size();
    }
    std::weak_ptr<const LocalModel>& known = models[key];
    std::shared_ptr<const LocalModel> model = known.lock();
    if (!model) {
      model = std::move(made);
      known = model;
    }
    if (model) {
      std::vector<std::shared_ptr<const LocalModel>>& used = recent[agent];
      std::erase(used, model);
      used.insert(used.begin(), model);
      used.resize(std::min(used.size(), recent_models));
    }
    return model;
  }

  std::mutex mutex;
  std::map<ModelKey, std::weak_ptr<const LocalModel>> models;
  std::size_t swept_size = 0;
  std::map<AgentId, std::vector<std::shared_ptr<const LocalModel>>> recent;

  std::mutex topologies_mutex;
  std::deque<std::shared_ptr<const Topology>> topologies;
};

LocalModels::LocalModels(const Scenario& first) : first_(&first), cache_(std::make_shared<Cache>()) {}

std::shared_ptr<const LocalModel> LocalModels::of(const Scenario& scenario, const Topology& topology,
                                                  AgentId agent, const ParameterChanges& changes) {
  const ModelRequest request{scenario, topology, agent, changes};
  const ModelKey key = key_of(request);
  const auto known = cache_->use(agent, key, nullptr);
  return known ? known : cache_->use(agent, key, std::make_shared<const LocalModel>(build_model(request)));
}

std::shared_ptr<const Topology> LocalModels::topology(std::uint64_t id,
                                                      const std::function<Topology()>& make) {
  if (const auto& first = first_->topology; first->id == id) {
    return first;
  }
  const std::scoped_lock lock(cache_->topologies_mutex);
  std::deque<std::shared_ptr<const Topology>>& topologies = cache_->topologies;
  const auto found = std::ranges::find(topologies, id, &Topology::id);
  if (found != topologies.end()) {
    return *found;
  }
  topologies.push_front(std::make_shared<const Topology>(make()));
  topologies.resize(std::min(topologies.size(), Cache::recent_topologies));
  return topologies.front();
}

std::vector<std::size_t> LocalModels::integrators(AgentId agent) const {
  return find_integrators({*first_, *first_->full_topology, agent, {}});
}

}  // namespace dempc::model
