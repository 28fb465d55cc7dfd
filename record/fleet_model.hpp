#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "model/local_model.hpp"
#include "record/fleet_steps.hpp"

namespace dempc::record {

/// Evaluates the scenario's expressions on recorded values, with the signals and updates then in force.
class FleetModel {
 public:
  explicit FleetModel(const model::Scenario& scenario);

  /// Takes the states and the applied inputs. Where the run has ended, the inputs stay as they were.
  void set_closed_loop(const FleetStep& step, std::uint64_t number);
  /// Replaces one agent's states and inputs.
  void set_variables(model::AgentId agent, const pb::Step& record);
  /// Takes the stationary points, which are judged at the time at which the horizon ends.
  void set_stationary(const FleetStep& step, std::uint64_t number);

  /// The lower bound of each variable of a plan, then the upper ones. Like a position, it is valid until the
  /// next call.
  std::span<const double> bounds(model::AgentId agent);
  bool has_position(model::AgentId agent);
  std::span<const double> position(model::AgentId agent);
  std::span<const double> next_states(model::AgentId agent);
  /// The sum over a total's members.
  double value_of(std::size_t total);
  /// The sum of the agents' own stage costs and the totals'.
  double total_cost();
  /// Whether any agent or total breaks a hard limit.
  bool breached();

 private:
  struct Member {
    std::shared_ptr<const model::LocalModel> model;  ///< null until it is needed, and after an update
    std::optional<model::Tape> position;
    std::vector<double> variables;
    std::vector<double> signals;
  };

  void set_conditions(const FleetStep& step, std::uint64_t sample);
  void set_parameters(model::AgentId agent, const pb::Updates& updates);
  const model::LocalModel& model_of(model::AgentId agent);
  void bind(model::AgentId agent);
  std::span<const double> evaluate(model::AgentId agent, const model::Tape& tape);

  const model::Scenario* scenario_;
  model::LocalModels models_;
  model::ParameterChanges changes_;
  std::vector<Member> members_;
  double time_ = 0;
  std::vector<model::Column> slots_;
  std::vector<double> outputs_;
};

}  // namespace dempc::record
