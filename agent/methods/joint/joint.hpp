#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "agent/methods/joint/sweeps.hpp"
#include "agent/methods/joint/trading.hpp"
#include "agent/methods/method.hpp"
#include "solver/joint/interior_point_policy.hpp"
#include "solver/joint/node.hpp"

namespace dempc::agent {

/// The fleet solves its whole problem together, by Newton steps whose tables run up a tree. Where one agent
/// can move while the others stay, a search for the best valley comes first. docs/joint.md derives it.
class Joint final : public Method {
 public:
  explicit Joint(Negotiator& agent) : agent_(agent), sweeps_(agent), trading_(agent, sweeps_) {}

  Task negotiate() override;
  Task try_out(std::optional<bool>& feasible) override;

 private:
  Task iterate(int number);
  Task solve_together();
  Task call_roll();
  Task find_next_order();
  bool pass_on();
  void obey();
  void follow_topology();
  void follow_model();
  void end_trial();
  void watch_convergence();
  [[nodiscard]] bool alone() const;
  [[nodiscard]] bool trades() const { return agent_.scenario().has_values && !search_; }

  Negotiator& agent_;
  std::shared_ptr<const model::Topology> topology_;
  std::unique_ptr<Method> search_;
  bool interacting_ = false;  ///< some agents of the topology are, as the search was chosen
  Sweeps sweeps_;
  Trading trading_;
  std::shared_ptr<const model::LocalModel> model_;  ///< that the node was made for
  std::unique_ptr<solver::joint::Node> node_;
  bool failing_ = false;  ///< the last solve that this agent led did not converge
  solver::Scales scales_;
  std::uint64_t scales_due_ = 0;  ///< the step in which they are measured again
                                  // Of the present step.
  bool exploring_ = false;        ///< in the second solve, from each agent's own best plan
  bool on_trial_ = false;         ///< in an admission check
  std::optional<solver::joint::InteriorPointPolicy> policy_;  ///< at the root of the group
  Sweeps::Command command_;
};

}  // namespace dempc::agent
