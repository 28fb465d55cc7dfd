#pragma once

#include <charconv>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>

namespace dempc::analysis {

/// Whole numbers from `first` to `last`, both included.
struct Range {
  std::uint64_t first = 0;
  std::uint64_t last = std::numeric_limits<std::uint64_t>::max();
};

/// `3`, `3-5`, or `3-` for no end.
inline std::optional<Range> parse_range(std::string_view text) {
  const auto read = [](std::string_view digits, std::uint64_t& number) {
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
    return error == std::errc() && end == digits.data() + digits.size();
  };
  const std::size_t dash = text.find('-');
  const std::string_view last = dash == std::string_view::npos ? text : text.substr(dash + 1);
  Range range;
  if (read(text.substr(0, dash), range.first) && (last.empty() || read(last, range.last)) &&
      range.first <= range.last) {
    return range;
  }
  return std::nullopt;
}

}  // namespace dempc::analysis
