#include "proto/endpoint.hpp"

#include <gtest/gtest.h>

#include "model/error.hpp"
#include "proto/clock.hpp"
#include "proto/keys.hpp"

namespace dempc::proto {
namespace {

TEST(EndpointTest, ReadsTheUsualSpellings) {
  for (const auto& [given, meant] : {std::pair{"tcp://hub:5555", "tcp://hub:5555"},
                                     {"hub.example:1", "tcp://hub.example:1"},
                                     {"*:65535", "tcp://0.0.0.0:65535"},
                                     {"tcp://127.0.0.1:*", "tcp://127.0.0.1:*"},
                                     {"plate_1", "tcp://plate_1:*"},
                                     {"[::1]:80", "tcp://[::1]:80"},
                                     {"[::1]", "tcp://[::1]:*"}}) {
    EXPECT_EQ(endpoint_to_bind(given, "--bind").text(), meant);
  }
}

TEST(EndpointTest, RefusesAllElse) {
  for (const char* given : {"", ":5", "hub:", "hub:65536", "hub:-1", "hub:5x", "ipc://file", "a;b:1",
                            "a\"b:1", "::1", "[hub]:1", "[:1"}) {
    EXPECT_FALSE(parse_endpoint(given)) << given;
  }
  EXPECT_THROW(endpoint_to_reach("hub", "--coordinator"), model::InputError);
}

TEST(EndpointTest, OnlyLoopbackIsBindableWithoutKeysOrConsent) {
  const Endpoint everywhere{.host = "0.0.0.0", .port = 1};
  EXPECT_EQ(Security().bindable({.host = "localhost", .port = 1}).text(), "tcp://127.0.0.1:1");
  EXPECT_THROW((void)Security().bindable(everywhere), model::InputError);
  EXPECT_EQ((Security{.keys = {}, .insecure = true}.bindable(everywhere)), everywhere);
  EXPECT_EQ(Security{.keys = "keys"}.bindable(everywhere), everywhere);
  EXPECT_FALSE(Endpoint{.host = "127.example"}.is_loopback());
}

TEST(RunClockTest, IgnoresLateReadingsButFollowsDriftBothWays) {
  for (const double rate : {1 - 1e-4, 1 + 1e-4}) {
    RunClock clock(0, Instant(Seconds(0.3)));  // the first reading is 0.3 s late
    for (int second = 1; second <= 10'000; ++second) {
      const double delay = second % 10 == 0 ? 5 : 0;
      clock.follow(static_cast<std::int64_t>(second * rate * 1e9), Instant(Seconds(second + delay)));
    }
    EXPECT_NEAR(clock.origin().time_since_epoch().count(), 10'000 * (1 - rate), 2e-3);
  }
}

}  // namespace
}  // namespace dempc::proto
