#include "agent/methods/coalition/back_off.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace dempc::agent {
namespace {

std::vector<std::uint64_t> searches(const BackOff& back_off, std::uint64_t from, std::uint64_t to) {
  std::vector<std::uint64_t> steps;
  for (std::uint64_t step = from; step < to; ++step) {
    if (back_off.due(step)) {
      steps.push_back(step);
    }
  }
  return steps;
}

TEST(BackOff, SearchesEverLessOftenOnStepsThatAllAgentsShare) {
  BackOff back_off;
  EXPECT_EQ(searches(back_off, 0, 400),
            (std::vector<std::uint64_t>{0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 384}));
  back_off.wake(101);
  EXPECT_EQ(searches(back_off, 101, 200),
            (std::vector<std::uint64_t>{101, 102, 103, 104, 108, 112, 128, 160, 192}));
}

}  // namespace
}  // namespace dempc::agent
