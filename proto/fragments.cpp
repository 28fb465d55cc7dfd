#include "proto/fragments.hpp"

#include <array>
#include <bit>
#include <cstdint>

#include "proto/socket.hpp"

namespace dempc::proto {
namespace {

/// Takes 65 ms at 1 Mbit/s.
constexpr std::size_t fragment_bytes = 8192;

/// Reads as protocol version 0, which no message has.
constexpr std::string_view fragment_mark{"\x08\x00", 2};

struct FragmentHead {
  std::uint32_t offset = 0;
  std::uint32_t size = 0;  ///< of the whole message
};

}  // namespace

void send_in_fragments(std::string_view message, const std::function<void(std::string_view)>& send) {
  if (message.size() <= fragment_bytes) {
    send(message);
    return;
  }
  std::string fragment;
  for (std::size_t offset = 0; offset < message.size(); offset += fragment_bytes) {
    const auto head = std::bit_cast<std::array<char, sizeof(FragmentHead)>>(FragmentHead{
        .offset = static_cast<std::uint32_t>(offset), .size = static_cast<std::uint32_t>(message.size())});
    send(fragment.assign(fragment_mark)
             .append(head.data(), head.size())
             .append(message.substr(offset, fragment_bytes)));
  }
}

bool is_fragment(std::string_view bytes) {
  return bytes.starts_with(fragment_mark);
}

std::optional<std::string_view> Reassembly::take(std::string_view bytes) {
  std::array<char, sizeof(FragmentHead)> front{};
  if (!is_fragment(bytes) ||
      bytes.substr(fragment_mark.size()).copy(front.data(), front.size()) < front.size()) {
    size_ = 0;
    return bytes;
  }
  const auto head = std::bit_cast<FragmentHead>(front);
  const std::string_view content = bytes.substr(fragment_mark.size() + front.size());
  if (head.size > max_message_bytes) {
    return bytes;  // to be dropped and counted
  }
  if (head.offset == 0) {
    message_.clear();
    size_ = head.size;
  }
  if (size_ == 0 || head.size != size_ || head.offset != message_.size() ||
      content.size() > size_ - message_.size()) {
    size_ = 0;
    return std::nullopt;
  }
  message_ += content;
  return message_.size() == size_ ? std::optional<std::string_view>(message_) : std::nullopt;
}

}  // namespace dempc::proto
