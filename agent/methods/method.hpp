#pragma once

#include <memory>
#include <optional>

#include "agent/methods/negotiator.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// A way to negotiate. Each has a folder here, and acts on its agent through the Negotiator alone.
class Method {
 public:
  Method() = default;
  Method(const Method&) = delete;
  Method& operator=(const Method&) = delete;
  virtual ~Method() = default;

  /// Improves the committed plan within one step, after the agents have traded their plans. The agent may
  /// abandon the task at any wait, and then applies what was last committed.
  virtual Task negotiate() = 0;

  /// In an admission check: solves as one with the others, and commits nothing. If the agent has a part in
  /// that, `feasible` says whether all limits can be kept.
  virtual Task try_out(std::optional<bool>& /*feasible*/) { co_return; }
};

/// The method that the agent's scenario names. The negotiator must outlive it.
std::unique_ptr<Method> make_method(Negotiator& agent);

}  // namespace dempc::agent
