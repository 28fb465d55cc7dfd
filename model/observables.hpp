#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "model/language/evaluator.hpp"
#include "model/scenario.hpp"
#include "model/topology.hpp"

namespace dempc::model {

/// What results show of an agent besides its variables: its position, its `let` values, and how far it is
/// from breaking its constraints with others. These may read neighbours that are no peers, so no local model
/// holds them.
class Observables {
 public:
  /// Of a constraint that reads another agent: the room that it leaves, which is negative where it is broken.
  struct Margin {
    const Statement* constraint = nullptr;
    double room = 0;
  };
  /// The value of a variable, a signal, a parameter or the time, as it is for an agent.
  using Values = std::function<double(AgentId, const Slot&)>;

  /// The scenario must outlive it.
  explicit Observables(const Scenario& scenario) : scenario_(&scenario) {}

  // Each is valid until the next call. An expression past the limits of expansion gives NaN.
  /// As Model::lets.
  std::span<const double> lets(const AgentLinks& links, const Values& values);
  /// For each constraint, the least over the agent's neighbours.
  std::span<const Margin> margins(const AgentLinks& links, const Values& values);

  /// NaN if its model gives none.
  Point position(AgentId agent, const Values& values);
  /// The same at its initial state, when it joins.
  Point start_of(AgentId agent);

 private:
  struct Compiled {
    std::optional<Evaluator> evaluator;
    std::vector<const Statement*> constraints;  ///< of each root, where they are margins
  };

  Compiled compile(const Shape& shape, bool margins) const;
  std::span<const double> evaluate(Compiled& compiled, std::span<const AgentId> parties,
                                   const Values& values) const;

  const Scenario* scenario_;
  std::map<Shape, Compiled> lets_;
  std::map<Shape, Compiled> excesses_;
  std::map<std::size_t, Compiled> positions_;  ///< by model
  std::vector<double> unknown_;
  std::vector<Margin> margins_;
};

}  // namespace dempc::model
