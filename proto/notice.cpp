#include "proto/notice.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <climits>

namespace dempc::proto {

void write_error_stream(std::string_view text) {
  constexpr int patience_ms = 50;
  static std::atomic<bool> is_stuck = false;
  while (!text.empty()) {
    pollfd stream{.fd = STDERR_FILENO, .events = POLLOUT, .revents = 0};
    const bool has_room = poll(&stream, 1, is_stuck ? 0 : patience_ms) == 1 && stream.revents == POLLOUT;
    const ssize_t count =
        has_room ? write(STDERR_FILENO, text.data(), std::min<std::size_t>(text.size(), PIPE_BUF)) : -1;
    is_stuck = count <= 0;
    text.remove_prefix(count > 0 ? static_cast<std::size_t>(count) : text.size());
  }
}

void notice(std::string_view text) {
  static const bool terminal = isatty(STDERR_FILENO) == 1;
  write_error_stream(fmt::format("{}{}\n", terminal ? "\r\033[K" : "", text));
}

std::string printable(std::string_view text) {
  std::string shown(text.substr(0, 1000));
  std::ranges::replace_if(shown, [](unsigned char letter) { return letter < ' ' || letter == 0x7F; }, ' ');
  return shown;
}

std::string listed(const std::vector<std::string>& names) {
  constexpr std::size_t most_names = 12;
  std::string text;
  for (std::size_t index = 0; index < std::min(names.size(), most_names); ++index) {
    text += (index > 0 ? ", " : "") + names[index];
  }
  return names.size() > most_names ? fmt::format("{} and {} more", text, names.size() - most_names) : text;
}

bool Reminder::due(Seconds waited) {
  if (waited < next_) {
    return false;
  }
  next_ = waited + std::min(2 * waited, Seconds(60));
  return true;
}

}  // namespace dempc::proto
