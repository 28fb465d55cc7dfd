#pragma once

#include <optional>
#include <string>

#include "proto/directory.pb.h"
#include "proto/fragments.hpp"
#include "proto/link.hpp"

namespace dempc::coordinator {

/// Puts questions to a coordinator, as the holder of one key.
class Client {
 public:
  Client(const proto::Endpoint& coordinator, const proto::Security& security, const std::string& holder);

  /// Nothing if the coordinator stays silent for `patience`. Throws std::runtime_error if it refuses this
  /// program.
  std::optional<pb::Service> ask(const pb::Service& question, proto::Seconds patience);

  /// For when there was no answer.
  [[nodiscard]] std::string silence_text() const;

 private:
  proto::Context context_;
  proto::Link link_;
  proto::Poller poller_;
  proto::Reassembly reassembly_;
};

}  // namespace dempc::coordinator
