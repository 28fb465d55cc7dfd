#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "model/local_model.hpp"
#include "model/scenario.hpp"
#include "model/situation.hpp"
#include "solver/planner.hpp"

namespace dempc::solver::test {

/// A scenario's agents with a planner and a plan each, and no negotiation: they move one at a time.
class Fleet {
 public:
  Fleet(model::Scenario scenario, model::Backend backend);
  Fleet(const Fleet&) = delete;
  Fleet& operator=(const Fleet&) = delete;
  ~Fleet() = default;

  [[nodiscard]] model::Situation situation(std::size_t agent = 0) const;
  /// Finds every agent's first plan. False unless all are feasible.
  bool start();
  /// Asks for a better plan, and commits it if there is one.
  Outcome improve(Goal goal, std::size_t agent = 0);
  /// Repairs the plan, and commits the answer if there is one.
  Outcome repair(std::size_t agent = 0);
  /// Applies stage 0 of every plan with the exact model, and shifts the plans.
  void advance();

  [[nodiscard]] double cost(Goal goal, std::size_t agent = 0) const;
  /// Of stage 0.
  [[nodiscard]] double applied_cost() const { return evaluate(models[0]->own_cost, 0).front(); }
  /// The most by which the plan breaks anything, worked out with none of the solver's code.
  [[nodiscard]] double breach(std::size_t agent = 0) const;
  model::Random random() { return {scenario.seed, ++draws_}; }

  model::Scenario scenario;
  std::vector<std::shared_ptr<const model::LocalModel>> models;
  std::vector<Planner> planners;
  std::vector<model::Plan> plans;

 private:
  [[nodiscard]] std::vector<double> evaluate(const model::Tape& tape, std::size_t agent) const;
  Outcome commit(std::size_t agent, Answer answer);

  std::vector<double> times_;
  std::uint64_t draws_ = 0;
};

/// A scenario of one agent. `body` holds the keys of its model, one to a line.
model::Scenario lone_agent(int horizon, const std::string& body, double sample_time = 1,
                           const std::vector<std::string>& overrides = {});
model::Scenario example(const std::string& name, const std::vector<std::string>& overrides = {});

}  // namespace dempc::solver::test
