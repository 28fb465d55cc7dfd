#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "agent/methods/joint/joint_solve.hpp"
#include "agent/methods/method.hpp"

namespace dempc::agent {

/// The fleet solves its whole problem together, by Newton steps whose Schur complements run up a tree. Where
/// one agent can move while the others stay, a search for the best valley comes first. docs/joint.md derives
/// it.
class Joint final : public Method {
 public:
  explicit Joint(MethodContext& agent) : agent_(agent), solve_(agent) {}

  Task negotiate() override;
  [[nodiscard]] bool restores_feasibility() const override { return true; }
  Task try_out(TrialSolve& result) override;

 private:
  void follow_topology();
  [[nodiscard]] bool is_alone() const;
  Task iterate(int number, JointSolve::Purpose purpose);
  Task move_shares(std::optional<Agreement>& agreement);

  MethodContext& agent_;
  std::shared_ptr<const model::Topology> topology_;
  std::unique_ptr<Method> search_;
  bool interacting_ = false;  ///< some agents of the topology are, as the search was chosen
  JointSolve solve_;
};

}  // namespace dempc::agent
