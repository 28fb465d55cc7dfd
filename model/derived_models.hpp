#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "model/local_model.hpp"
#include "model/scenario.hpp"

/// The problems that `joint` and `central` solve, as local models, so that the solver's parts serve them too.
namespace dempc::model {

/// An agent's part of the fleet's problem: its own cost, dynamics and constraints, and those between it and
/// later agents. Each variable that it imports is one more input, in the order of TreeNode::imports. It has
/// the parties of `local`, for their signals.
std::shared_ptr<const LocalModel> subproblem_model(const Scenario& scenario, const Topology& topology,
                                                   AgentId agent, const LocalModel& local);

/// The values by stage that the model of a total reads, in the place of shares.
enum class TotalRow : std::size_t {
  upper,
  lower,
  absent,  ///< what is added to the value in its cost, for members that take no part
  cost_weight,
  limit_weight,  ///< of breaking a soft limit
  count,
};

/// A total's part of the fleet's problem: its one input is its value, and its one sum is minus that. Its
/// horizon is a sample longer than the fleet's, so that stage H has an input like any other.
std::shared_ptr<const LocalModel> total_model(const Scenario& scenario, std::size_t total);

/// Where each agent's variables lie in the central model: all states in the agents' order, then all inputs.
/// Each of the two is followed by the probes of the totals that read only states, or inputs too.
class CentralLayout {
 public:
  CentralLayout(const Scenario& scenario, const Topology& topology);

  [[nodiscard]] std::size_t states() const { return states_; }
  [[nodiscard]] std::size_t inputs() const { return inputs_; }
  [[nodiscard]] std::size_t slot(AgentId agent, std::size_t variable) const;
  [[nodiscard]] const std::vector<Probe>& probes() const { return probes_; }

 private:
  const Scenario* scenario_;
  std::vector<std::size_t> first_state_;
  std::vector<std::size_t> first_input_;
  std::size_t states_ = 0;
  std::size_t inputs_ = 0;
  std::vector<Probe> probes_;
};

/// The whole fleet as one agent. If there are signals, party 1 + p holds them as agent p of the topology sees
/// them, and party 0 as the totals do. Its fences are those of all agents, in their order.
std::shared_ptr<const LocalModel> central_model(
    const Scenario& scenario, const Topology& topology,
    const std::function<std::shared_ptr<const LocalModel>(AgentId)>& local_model);

}  // namespace dempc::model
