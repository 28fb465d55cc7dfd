#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

/// ZeroMQ shows nothing of a message until all of it is there, so a large one on a slow link looks like a
/// dead connection, which is then cut. Large messages therefore travel in pieces.
namespace dempc::proto {

/// Calls `send` with the message, or with each of its fragments. Those start with the same byte as a message.
void send_in_fragments(std::string_view message, const std::function<void(std::string_view)>& send);

bool is_fragment(std::string_view bytes);

/// Puts one sender's fragments together.
class Reassembly {
 public:
  /// The message that `bytes` are or complete, valid until the next call. One that lacks a fragment is lost.
  std::optional<std::string_view> take(std::string_view bytes);

 private:
  std::string message_;
  std::size_t size_ = 0;
};

}  // namespace dempc::proto
