#pragma once

#include "agent/methods/method.hpp"

namespace dempc::agent {

/// Steps 3 and 4 of the paper's Algorithm 1: the stationary point, then the trajectory to it. Steps 1, 2 and
/// 5 are the Agent's.
class Hierarchy final : public Method {
 public:
  explicit Hierarchy(MethodContext& agent) : agent_(agent) {}

  Task negotiate() override;

 private:
  MethodContext& agent_;
};

}  // namespace dempc::agent
