#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "model/history.hpp"
#include "model/local_model.hpp"
#include "model/observables.hpp"
#include "model/totals.hpp"
#include "record/fleet_steps.hpp"

namespace dempc::record {

/// The costs and totals of one sample.
struct StageFigures {
  std::vector<double> costs;  ///< each agent's own
  std::vector<double> sums;   ///< each total's value
  std::vector<model::TotalAt> totals;
  double cost = 0;  ///< of the agents and the totals together
};

/// Evaluates the scenario's expressions on recorded values, with the revision, topology, signals and updates
/// then in force. All that it gives of an agent that is not in the fleet is NaN.
class FleetModel {
 public:
  explicit FleetModel(model::History history);

  /// Takes the states and the applied inputs. Where the run has ended, the inputs stay as they were.
  void set_closed_loop(const FleetStep& step, std::uint64_t number);
  /// Replaces one agent's states and inputs.
  void set_variables(model::AgentId agent, const pb::Step& record);
  /// Takes one stage of an agent's plan, and its time.
  void set_planned(model::AgentId agent, const model::Plan& plan, std::size_t stage, double time);
  /// Takes the stationary points, which are judged at the time at which the horizon ends.
  void set_stationary(const FleetStep& step, std::uint64_t number);

  /// The lower bound of each variable of a plan, then the upper ones. It is valid until the
  /// next call.
  std::span<const double> bounds(model::AgentId agent);
  [[nodiscard]] bool has_position(model::AgentId agent) const;
  model::Point position(model::AgentId agent);
  std::span<const double> next_states(model::AgentId agent);
  /// Valid until the next call.
  std::span<const double> lets(model::AgentId agent);
  std::span<const model::Observables::Margin> margins(model::AgentId agent);
  /// The revision.
  [[nodiscard]] const model::Scenario& scenario() const { return *scenario_; }
  [[nodiscard]] const model::Topology& topology() const { return *topology_; }
  [[nodiscard]] std::span<const double> signals_of(model::AgentId agent) const {
    return members_[agent].signals;
  }
  [[nodiscard]] double time() const { return time_; }
  const StageFigures& figures();
  /// Whether any agent or total breaks a hard limit.
  bool breached();

 private:
  struct Member {
    std::shared_ptr<const model::LocalModel> model;  ///< null until it is needed, and after an update
    std::vector<double> variables;
    std::vector<double> signals;
    std::optional<pb::Updates> actual;  ///< of its simulated plant in this revision, once it is needed
  };

  void set_conditions(const FleetStep& step, std::uint64_t number, std::uint64_t sample);
  void build_topology(const FleetStep& step);
  std::span<const double> unknown(std::size_t count);
  void set_parameters(model::AgentId agent, const pb::Updates& updates);
  const model::LocalModel& model_of(model::AgentId agent);
  [[nodiscard]] model::Observables::Values values() const;
  void bind(model::AgentId agent);
  std::span<const double> evaluate(model::AgentId agent, const model::Tape& tape);

  model::History history_;
  const model::Scenario* scenario_;
  std::shared_ptr<const model::Topology> topology_;
  model::LocalModels models_;
  model::Observables observables_;
  model::ParameterChanges changes_;
  StageFigures figures_;
  bool has_figures_ = false;  ///< of the present values
  std::vector<Member> members_;
  double time_ = 0;
  std::vector<model::Column> slots_;
  std::vector<double> outputs_;
};

}  // namespace dempc::record
