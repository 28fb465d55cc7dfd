#pragma once

#include <optional>
#include <string>

#include "agent/agent_state.hpp"
#include "agent/methods/method.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Tries a topology out before the fleet takes it: one with newcomers, or that of an update. Those on trial
/// look for plans that fit what the others have, in the order of their colours. Nothing is committed.
class AdmissionCheck {
 public:
  /// The agent must have begun its trial of the topology that `call` describes.
  AdmissionCheck(AgentState& agent, Method& method, const pb::Lineup& call)
      : agent_(agent), method_(method), call_(call) {}

  static bool is_on_trial(const pb::Lineup& call, model::AgentId agent);

  Task run();

  // After that, of an agent on trial. It has no verdict if a peer that it depends on did not answer.
  std::optional<pb::Verdict> verdict;
  model::Plan plan;  ///< that it would follow
  TrialSolve solve;

 private:
  [[nodiscard]] bool comes_before(std::size_t party) const;
  [[nodiscard]] bool heard_all() const;
  [[nodiscard]] model::Situation among(bool later_ones) const;
  std::string find_plan();

  AgentState& agent_;
  Method& method_;
  const pb::Lineup& call_;
};

}  // namespace dempc::agent
