#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include <array>
#include <functional>
#include <mutex>
#include <span>
#include "model/expression/graph.hpp"
#include "model/expression/tape.hpp"
#include "model/scenario.hpp"
#include "model/span.hpp"
#include "model/topology.hpp"

namespace dempc::model {

/// The slots of one agent in a local model: its states (with its past), its inputs, then the
/// Scenario::given_values as it sees them. From here on all of those are called signals.
struct Block {
  std::size_t first_slot = 0;
  std::size_t states = 0;
  std::size_t inputs = 0;

  [[nodiscard]] std::size_t variables() const { return states + inputs; }
};

/// Holds where `excess` <= 0, or if it is an equation, where that is 0. Tapes give an equation's size.
struct Constraint {
  NodeId excess = 0;
  std::string text;   ///< as the user wrote it
  std::string place;  ///< `FILE:LINE`
  Span span = Span::all;
  bool equation = false;
};

/// What ties the agent to one peer.
struct Coupling {
  std::vector<Constraint> constraints;  ///< either one's, over these two agents alone, without duplicates
  Tape excess;                          ///< an output for each constraint
  /// With `coalition`: the terms of the total cost that hold both agents, before stage H and at it.
  std::array<std::vector<NodeId>, 2> shared_terms;
};

/// A variable that stays 0 and is added to a total. The Lagrangian's slope along it is the total's price.
struct Probe {
  std::size_t variable = 0;
  std::size_t stage = 0;
};

/// What an agent minimises at one stage.
struct StageCost {
  /// The paper's J_i; with `coalition`, the terms of the total cost that hold the agent's variables.
  Tape objective;
  NodeId movable = 0;  ///< the terms of the objective that hold the agent's variables
  Tape movable_tape;
};

/// One agent's view of the fleet as expressions, with parameters folded in. Party 0 is the agent, and
/// party p its peer AgentLinks::peers[p - 1]. It names no agent, so alike agents share one. All
/// expressions and tapes are exact: nothing is smoothed.
struct LocalModel {
  Graph graph;
  std::vector<Block> parties;  ///< party 0 starts at slot 0
  std::size_t signals = 0;
  /// After the blocks come further values by stage: for each total, the upper and the lower end of the
  /// agent's share.
  std::size_t first_share_slot = 0;
  std::size_t first_fence_slot = 0;  ///< and then for each fence, its centre and its squared radius
  std::size_t time_slot = 0;         ///< the last slot
  std::size_t horizon = 0;
  double sample_time = 0;
  Terminal terminal = Terminal::rest;

  std::vector<NodeId> next;   ///< each state one sample later
  std::vector<NodeId> lower;  ///< of each variable; of time and signals alone; may be infinite
  std::vector<NodeId> upper;
  /// By variable, for the inputs that take only these values, ascending. `lower` and `upper` lie within them.
  std::map<std::size_t, std::vector<double>> values;
  std::vector<NodeId> readings;               ///< of a filtered model, as Model::readings
  std::vector<Constraint> constraints;        ///< the agent's own, and bounds that depend on its variables
  std::vector<Coupling> couplings;            ///< by party; the first is empty
  std::vector<NodeId> sums;                   ///< its contribution to each of its totals
  std::vector<Constraint> share_constraints;  ///< with `joint`: it keeps to its shares of hard totals
  std::vector<bool>
      imported_states;  ///< of its last inputs, if they stand for its peers' variables: which are states
  std::vector<Probe> probes;  ///< with `central`: one for each total
  NodeId own_path_cost = 0;
  NodeId own_end_cost = 0;
  StageCost path_cost;          ///< of stages 0 to H - 1
  StageCost end_cost;           ///< of stage H
  NodeId private_end_cost = 0;  ///< the terms of `end_cost` that hold no peer's variables
  std::vector<bool>
      shared;  ///< of each variable: whether it matters to a peer's cost or dynamics, or to a total

  Tape next_tape;
  Tape bounds_tape;  ///< all of `lower`, then all of `upper`
  Tape excess_tape;  ///< of `constraints`
  Tape sums_tape;
  Tape readings_tape;
  Tape share_excess_tape;
  Tape own_cost;         ///< the cost of a sample, with the price of broken soft limits: the paper's l_i
  Tape finer_next_tape;  ///< `next` by shorter steps, to watch its error; no outputs if it has none

  /// The sum of Coupling::shared_terms. It is compiled when first needed, since of many peers few ever are
  /// an agent's neighbours in a forest.
  [[nodiscard]] const Tape& shared_cost(std::size_t party, bool at_end) const;
  struct SharedCosts {
    std::mutex mutex;
    std::map<std::vector<NodeId>, Tape> tapes;
  };
  std::shared_ptr<SharedCosts> shared_costs = std::make_shared<SharedCosts>();

  [[nodiscard]] bool is_fenced() const { return first_fence_slot < time_slot; }
  [[nodiscard]] const Block& self() const { return parties.front(); }
  [[nodiscard]] std::span<const double> values_of(std::size_t variable) const {
    const auto found = values.find(variable);
    return found == values.end() ? std::span<const double>() : found->second;
  }
  /// For party 0, the agent's own; for the one after the last party, those of its shares.
  [[nodiscard]] const std::vector<Constraint>& constraints_with(std::size_t party) const {
    return party == 0               ? constraints
           : party < parties.size() ? couplings[party].constraints
                                    : share_constraints;
  }
  [[nodiscard]] const Tape& excess_with(std::size_t party) const {
    return party == 0 ? excess_tape : party < parties.size() ? couplings[party].excess : share_excess_tape;
  }
};

/// The excess of a constraint, or the size of an equation's.
NodeId size_of_excess(Graph& graph, const Constraint& constraint);

/// Makes the tapes of the dynamics, the bounds, the constraints, the sums and the movable costs from their
/// nodes.
void compile_tapes(LocalModel& model);

/// Parameter values that differ from AgentSpec::parameters: all of that agent's, in the same order.
using ParameterChanges = std::map<AgentId, std::vector<double>>;

/// Builds local models, and gives agents whose expressions are equal the same one. It serves every revision
/// of one run, and threads may share it. The scenarios must outlive it.
class LocalModels {
 public:
  explicit LocalModels(const Scenario& first);

  /// `scenario` is the topology's revision. Changed parameters never change the peers.
  std::shared_ptr<const LocalModel> of(const Scenario& scenario, const Topology& topology, AgentId agent,
                                       const ParameterChanges& changes = {});
  /// In the full topology of the first scenario.
  std::shared_ptr<const LocalModel> of(AgentId agent, const ParameterChanges& changes = {}) {
    return of(*first_, *first_->full_topology, agent, changes);
  }

  /// The whole topology with this id. The first of a process's agents to ask makes it for all.
  std::shared_ptr<const Topology> topology(std::uint64_t id, const std::function<Topology()>& make);

  /// The agent's states whose change does not depend on their own value, such as a position or a counter.
  [[nodiscard]] std::vector<std::size_t> integrators(AgentId agent) const;

 private:
  struct Cache;
  const Scenario* first_;
  std::shared_ptr<Cache> cache_;
};

}  // namespace dempc::model
