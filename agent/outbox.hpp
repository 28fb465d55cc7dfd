#pragma once

#include <string>

#include "proto/message.pb.h"
#include "proto/record.pb.h"

namespace dempc::agent {

/// All that comes out of an agent's state machine. No call may lead back into the machine.
class Outbox {
 public:
  Outbox() = default;
  Outbox(const Outbox&) = delete;
  Outbox& operator=(const Outbox&) = delete;
  virtual ~Outbox() = default;

  /// To its receiver, or without one to all peers.
  virtual void send(pb::Message& message) = 0;
  /// Must survive a crash once this returns. It may take the content away.
  virtual void save(pb::Checkpoint& checkpoint) = 0;
  virtual void decide(const pb::Decision& decision) = 0;
  /// Records the step, then applies its input if it has one.
  virtual void apply(pb::Step& step) = 0;
  virtual void warn(const std::string& text) = 0;
  /// Asked in each solver iteration.
  virtual bool out_of_time() = 0;
};

}  // namespace dempc::agent
