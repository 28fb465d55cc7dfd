#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>

#include "agent/methods/joint/sweeps.hpp"
#include "agent/methods/joint/trading.hpp"
#include "solver/joint/interior_point_policy.hpp"
#include "solver/joint/node.hpp"

namespace dempc::agent {

/// One agent's side of a solve along the tree: it passes the root's orders down, carries them out, and
/// reports. Any message that fails to come ends the solve without an agreement.
class JointSolve {
 public:
  enum class Purpose : std::uint8_t {
    plan,     ///< from the committed plans
    polish,   ///< the same after a search, whose plans are good already
    explore,  ///< from each agent's own best plan
    trial,    ///< in an admission check: it agrees only on plans of the whole tree that keep all limits
  };

  enum class Preparation : std::uint8_t {
    failed,  ///< a peer did not answer
    done,
    outside_share,  ///< it has reserved both its shares, and has found no plan within them
  };

  explicit JointSolve(MethodContext& agent) : agent_(agent), sweeps_(agent), trading_(agent, sweeps_) {}

  /// Takes its place in the tree of the present topology.
  void follow_tree();
  /// Up to the order to prepare or to commit, which brings the `agreement`.
  Task run(Purpose purpose, std::optional<Agreement>& agreement);
  /// After that: the order was to prepare, as shares change hands.
  [[nodiscard]] bool awaits_commit() const {
    return command_.order.kind == solver::joint::Order::Kind::prepare;
  }
  /// Tells the root how the agent stands, and keeps the agreement only if all are prepared.
  Task await_commit(Preparation preparation, std::optional<Agreement>& agreement);

 private:
  Task form_groups();
  void lead(const solver::joint::Report& setup);
  /// `own` is what the agent has to report beside its node.
  Task find_next_order(solver::joint::Report own = {});
  bool carry_out_order();
  std::optional<Agreement> read_agreement();
  [[nodiscard]] Shares shares_among_members(const model::Plan& offsets) const;
  void note_outcome(bool has_agreed);
  [[nodiscard]] bool trades() const {
    return agent_.view.scenario().has_values && purpose_ != Purpose::polish;
  }

  MethodContext& agent_;
  Sweeps sweeps_;
  Trading trading_;
  std::shared_ptr<const model::LocalModel> model_;  ///< that the node was made for
  std::unique_ptr<solver::joint::Node> node_;
  solver::OptimalityJudge judge_;
  solver::Scales scales_;
  std::uint64_t scales_due_ = 0;  ///< the step in which they are measured again

  // Of the present solve.
  Purpose purpose_ = Purpose::plan;
  std::optional<solver::joint::InteriorPointPolicy> policy_;  ///< at the root of the group
  Sweeps::Command command_;
  std::chrono::steady_clock::duration busy_{};
};

}  // namespace dempc::agent
