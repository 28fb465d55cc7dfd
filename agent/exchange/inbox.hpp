#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "agent/exchange/silence.hpp"
#include "proto/message.pb.h"
#include "proto/tag.hpp"

namespace dempc::agent {

/// One peer's messages, kept until the agent reaches their tags. What the agent does therefore depends on
/// what was sent, and never on when it came.
class Inbox {
 public:
  explicit Inbox(std::size_t capacity) : capacity_(capacity) {}

  /// False if the message is a duplicate, or older than one already taken.
  bool add(pb::Message&& message);

  /// From now on, treats all messages up to `tag` as stale.
  void skip_to(const proto::Tag& tag) { taken_ = tag; }

  /// The oldest message whose tag is at most `limit`.
  std::optional<pb::Message> take(const proto::Tag& limit);

  /// Whether the message with this tag has come or never will.
  [[nodiscard]] bool passed(const proto::Tag& tag) const { return position_ >= tag; }

  [[nodiscard]] bool empty() const { return messages_.empty(); }

  Silence silence;

 private:
  std::size_t capacity_;
  std::vector<pb::Message> messages_;  ///< by tag
  proto::Tag position_;
  proto::Tag taken_;
};

}  // namespace dempc::agent
