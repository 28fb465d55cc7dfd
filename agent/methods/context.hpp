#pragma once

#include <string>

#include "agent/exchange/peer_channel.hpp"
#include "agent/iteration.hpp"
#include "agent/methods/local_problem.hpp"
#include "agent/safety/gate.hpp"

namespace dempc::agent {

/// All that a method may use of its agent. It can only read the plans; the gate alone changes them. The
/// simplest method is:
///
///   agent.iteration.begin_phase(goal);
///   while (agent.iteration.next()) {
///     agent.gate.propose(agent.problem.best_response(), slot);
///     // expect the peers' proposals, and gather them
///     co_await agent.gate.commit(true);
///     agent.iteration.end();
///   }
class MethodContext {
 public:
  explicit MethodContext(AgentState& agent)
      : view(agent.view),
        channel(agent),
        iteration(agent),
        gate(agent, channel, iteration),
        problem(agent, iteration, gate),
        outbox_(agent.outbox) {}
  MethodContext(const MethodContext&) = delete;
  MethodContext& operator=(const MethodContext&) = delete;
  ~MethodContext() = default;

  void warn(const std::string& text) { outbox_.warn(text); }

  const NeighbourhoodView& view;
  PeerChannel channel;
  Iteration iteration;
  Gate gate;
  LocalProblem problem;

 private:
  Outbox& outbox_;
};

}  // namespace dempc::agent
