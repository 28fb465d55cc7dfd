#include "agent/runtime/pacer.hpp"

#include <gtest/gtest.h>

namespace dempc::agent {
namespace {

TEST(Pacer, WaitsForTheSampleAndThenBegins) {
  const Pacer pacer(10, true);
  EXPECT_EQ(pacer.next(0, true, -1).action, Pacer::Action::wait);
  EXPECT_EQ(pacer.next(3, true, 29).action, Pacer::Action::wait);
  EXPECT_EQ(pacer.next(3, true, 29).until, 30);
  EXPECT_EQ(pacer.next(3, true, 30).action, Pacer::Action::begin_step);
  EXPECT_EQ(pacer.next(3, true, 37.9).action, Pacer::Action::begin_step);
}

TEST(Pacer, EndsTheNegotiationAtTheDeadline) {
  const Pacer pacer(10, true);
  const Pacer::Next before = pacer.next(3, false, 31);
  EXPECT_EQ(before.action, Pacer::Action::wait);
  EXPECT_DOUBLE_EQ(before.until, 38);
  EXPECT_FALSE(pacer.is_late(3, 37.9));
  // One who sleeps until the time that it was given must not be told to wait again.
  EXPECT_EQ(pacer.next(3, false, before.until).action, Pacer::Action::end_step);
}

TEST(Pacer, AnAgentThatIsBehindBeginsLateUntilItHasCaughtUp) {
  const Pacer pacer(10, true);
  EXPECT_EQ(pacer.next(2, true, 39).action, Pacer::Action::begin_late);
  EXPECT_TRUE(pacer.is_over(2, 39));
  EXPECT_EQ(pacer.next(3, true, 39).action, Pacer::Action::begin_late);
  EXPECT_FALSE(pacer.is_over(3, 39));
  EXPECT_EQ(pacer.next(4, true, 39).action, Pacer::Action::wait);
}

TEST(Pacer, WithoutRealTimeEachStepIsDueAndNoneIsLate) {
  const Pacer pacer(10, false);
  EXPECT_EQ(pacer.next(1000, true, 0).action, Pacer::Action::begin_step);
  EXPECT_EQ(pacer.next(0, true, 1e9).action, Pacer::Action::begin_step);
  EXPECT_EQ(pacer.next(0, false, 1e9).action, Pacer::Action::wait);
  EXPECT_EQ(pacer.next(0, false, 1e9).until, HUGE_VAL);
  EXPECT_FALSE(pacer.is_over(0, 1e9));
}

}  // namespace
}  // namespace dempc::agent
