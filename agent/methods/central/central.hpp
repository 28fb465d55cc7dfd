#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "agent/methods/method.hpp"
#include "solver/planner.hpp"

namespace dempc::agent {

/// The baseline for studies: the first agent hears all plans, solves the whole fleet's problem by itself, and
/// assigns each agent its part.
class Central final : public Method {
 public:
  explicit Central(MethodContext& agent) : agent_(agent) {}

  Task negotiate() override;
  [[nodiscard]] bool restores_feasibility() const override { return true; }
  Task try_out(TrialSolve& result) override;

 private:
  [[nodiscard]] bool is_first() const {
    return agent_.view.topology()->agents.front().agent == agent_.view.self().id;
  }
  /// Nothing if the solve failed.
  std::optional<Agreement> assign(bool on_trial);
  Exchange::Wait await_assignment();
  void take_assignment();
  std::optional<model::Plan> solve(solver::Planner& planner, model::Plan plan);
  solver::Planner& follow_models();
  [[nodiscard]] model::Situation situation();

  MethodContext& agent_;
  std::vector<std::shared_ptr<const model::LocalModel>> models_;  ///< of all agents, as the planner has them
  std::vector<std::vector<model::AgentId>> peers_;                ///< likewise
  std::optional<solver::Planner> planner_;
  std::map<std::size_t, double> prices_;  ///< they stand while nothing needs solving
  std::vector<double> signals_;           ///< as the totals see them
  std::vector<double> fences_;
};

}  // namespace dempc::agent
