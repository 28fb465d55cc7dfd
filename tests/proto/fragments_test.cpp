#include "proto/fragments.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

#include "model/random.hpp"

namespace dempc::proto {
namespace {

TEST(Fragments, AMessageArrivesWholeOrNotAtAll) {
  model::Random random{1};
  Reassembly reassembly;
  for (int trial = 0; trial < 200; ++trial) {
    std::string message = "\x08\x01" + std::string(trial < 3 ? 8189 + trial : random.below(40'000), '.');
    std::generate(message.begin() + 2, message.end(), [&] { return static_cast<char>(random.next()); });
    std::vector<std::string> fragments;
    send_in_fragments(message, [&](std::string_view fragment) { fragments.emplace_back(fragment); });
    const bool loses_one = random.below(3) == 0;
    if (loses_one) {
      fragments.erase(fragments.begin() + static_cast<std::ptrdiff_t>(random.below(fragments.size())));
    }
    std::vector<std::string> arrived;
    for (const std::string& fragment : fragments) {
      EXPECT_TRUE(fragment.size() < 8300 && fragment.front() == '\x08');
      if (const auto whole = reassembly.take(fragment)) {
        arrived.emplace_back(*whole);
      }
    }
    ASSERT_EQ(arrived, std::vector<std::string>(loses_one ? 0 : 1, message)) << trial;
  }
}

}  // namespace
}  // namespace dempc::proto
