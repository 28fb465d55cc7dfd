#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "coordinator/membership_server.hpp"
#include "model/history.hpp"
#include "proto/message.pb.h"

namespace dempc::coordinator {

/// What the coordinator knows of one agent.
struct Progress {
  bool present = true;
  std::uint64_t step = 0;  ///< equals `steps` once it has finished
  std::uint32_t level = 1;
  double cost = 0;
  bool outside = false;                    ///< it has not entered the fleet yet, or has left it
  std::string reason = {};                 ///< why it waits there
  std::vector<std::string> reserved = {};  ///< for it, as it is removed and has not confirmed that
};

/// The barrier that opens each slot, and the roster of who takes part: a state machine with no socket or
/// clock. A restarted one picks the fleet up from its next messages. Only where the fleet changes does it
/// need stored state, that of its MembershipServer.
class Barrier {
 public:
  /// `send` gets messages with their receiver set, to stamp with a clock, log and deliver. `epoch` is above
  /// 0 and should exceed that of every earlier coordinator of the run: the wall clock in milliseconds.
  Barrier(const model::History& history, std::uint64_t epoch, std::function<void(pb::Message&)> send,
          MembershipStore store = {});
  Barrier(const Barrier&) = delete;
  Barrier& operator=(const Barrier&) = delete;
  ~Barrier();

  /// Takes an `arrive` from an authenticated sender. False if it is anything else, or malformed.
  bool receive(const pb::Message& message);

  /// As Controller::tick.
  void tick();

  [[nodiscard]] std::vector<Progress> progress() const;
  /// In the last topology that the agent was sent.
  [[nodiscard]] std::span<const model::AgentId> peers_of(model::AgentId agent) const;

  /// As MembershipServer's.
  void confirm_removal(model::AgentId agent, std::uint64_t step);
  bool release(model::AgentId agent);

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace dempc::coordinator
