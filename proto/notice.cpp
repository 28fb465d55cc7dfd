#include "proto/notice.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace dempc::proto {

void notice(std::string_view text) {
  static const bool terminal = isatty(STDERR_FILENO) == 1;
  (void)std::fputs(fmt::format("{}{}\n", terminal ? "\r\033[K" : "", text).c_str(), stderr);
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
