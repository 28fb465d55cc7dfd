#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

namespace dempc::agent {

/// In which steps an agent searches widely. It does so while things change and a little longer, then at
/// intervals that double. The intervals divide the step number, so agents that settled at different times
/// still search together, which a move of many at once needs.
class BackOff {
 public:
  void wake(std::uint64_t step) { last_change_ = step; }

  [[nodiscard]] bool due(std::uint64_t step) const {
    const std::uint64_t calm = step - last_change_;
    return calm <= patience || step % std::min(std::bit_floor(calm), longest_interval) == 0;
  }

 private:
  static constexpr std::uint64_t patience = 2;
  static constexpr std::uint64_t longest_interval = 128;

  std::uint64_t last_change_ = 0;
};

}  // namespace dempc::agent
