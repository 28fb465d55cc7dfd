#pragma once

#include "agent/methods/method.hpp"

namespace dempc::agent {

/// Steps 3 and 4 of the paper's Algorithm 1: the stationary point, then the trajectory to it. Steps 1 and 2
/// are in opening.hpp, and step 5 is Agent::close_step.
class Hierarchy final : public Method {
 public:
  explicit Hierarchy(Negotiator& agent) : agent_(agent) {}

  Task negotiate() override;

 private:
  Negotiator& agent_;
};

}  // namespace dempc::agent
