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
  explicit Central(Negotiator& agent) : agent_(agent) {}

  Task negotiate() override;

 private:
  void assign();
  Task await_assignment();
  std::optional<model::Plan> solve(solver::Planner& planner, model::Plan plan);
  solver::Planner& follow_models();
  [[nodiscard]] model::Situation situation();

  Negotiator& agent_;
  std::shared_ptr<const model::LocalModel> own_model_;  ///< it changes with any agent's parameters
  std::optional<solver::Planner> planner_;
  std::map<std::size_t, double> prices_;  ///< they stand while nothing needs solving
  std::vector<double> signals_;           ///< as the totals see them
};

}  // namespace dempc::agent
