#pragma once

#include <memory>
#include <optional>

#include "agent/methods/context.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// What a solve in an admission check has found.
struct TrialSolve {
  std::optional<bool> is_feasible;  ///< whether all limits can be kept; empty if the agent had no part in it
  std::optional<Agreement> agreement;
};

/// A way to negotiate. Each has a folder here, and acts on its agent through the MethodContext alone.
class Method {
 public:
  Method() = default;
  Method(const Method&) = delete;
  Method& operator=(const Method&) = delete;
  virtual ~Method() = default;

  /// Improves the committed plan within one step, after the agents have traded their plans. The agent may
  /// abandon the task at any wait, and then applies what was last committed.
  virtual Task negotiate() = 0;

  /// Whether it can make the plans of several agents feasible at once. Then first plans may clash, and the
  /// plan of a coupled agent is repaired only after a step in which the method has not replaced it.
  [[nodiscard]] virtual bool restores_feasibility() const { return false; }

  /// In an admission check: solves as one with the others, and commits nothing.
  virtual Task try_out(TrialSolve& /*result*/) { co_return; }
};

/// The method that the agent's scenario names. The context must outlive it.
std::unique_ptr<Method> make_method(MethodContext& agent);

}  // namespace dempc::agent
