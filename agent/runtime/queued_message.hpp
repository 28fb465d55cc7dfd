#pragma once

#include <string>

#include "proto/message.pb.h"

namespace dempc::agent {

/// A message on its way within one process, where it takes no socket.
struct QueuedMessage {
  pb::Message message;
  std::string bytes;  ///< as the logs hold it
};

}  // namespace dempc::agent
