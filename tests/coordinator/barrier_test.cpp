#include "coordinator/barrier.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <utility>
#include <vector>

#include "proto/protocol.hpp"
#include "proto/tag.hpp"

namespace dempc::coordinator {
namespace {

using Receivers = std::vector<int>;

class BarrierTest : public testing::Test {
 protected:
  static pb::Message arrival(int agent, std::uint32_t slot, bool waiting = true, bool active = true) {
    pb::Message message;
    message.set_version(proto::protocol_version);
    message.set_sender(agent);
    proto::write_tag({.phase = pb::PHASE_STATIONARY, .iteration = 1, .slot = slot}, *message.mutable_tag());
    message.mutable_arrive()->set_waiting(waiting);
    message.mutable_arrive()->set_active(active);
    return message;
  }

  /// Who has been released, or stopped, since the last call.
  Receivers released(bool stop = false) {
    Receivers receivers;
    for (const pb::Message& message : std::exchange(sent, {})) {
      if (message.has_release()) {
        EXPECT_EQ(message.release().stop(), stop);
        receivers.push_back(message.receiver());
      }
    }
    return receivers;
  }

  void outwait_agent_2() {
    for (int tick = 0; tick <= proto::ticks_per_timeout; ++tick) {
      EXPECT_EQ(released(), Receivers{});
      barrier.receive(arrival(0, 1));
      barrier.receive(arrival(1, 1));
      barrier.tick();
    }
  }

  model::History history{model::load_scenario(DEMPC_EXAMPLES "/plates.yaml", {"parameters.N=3"})};
  std::vector<pb::Message> sent;
  Barrier barrier{history, 1, [this](pb::Message& message) { sent.push_back(message); }};
};

TEST_F(BarrierTest, OpensSlotsInOrderAndSkipsEmptyOnes) {
  barrier.receive(arrival(0, 2));
  barrier.receive(arrival(1, 7));
  EXPECT_EQ(released(), Receivers{});
  barrier.receive(arrival(2, 2));
  EXPECT_EQ(released(), (Receivers{0, 2}));
  barrier.receive(arrival(0, proto::consent_slot, false));
  EXPECT_EQ(released(), Receivers{});
  barrier.receive(arrival(2, proto::consent_slot, false));
  EXPECT_EQ(released(), Receivers{1});
}

TEST_F(BarrierTest, StopsThePhaseOnlyWhenNobodyCanImprove) {
  barrier.receive(arrival(0, 1, true, false));
  barrier.receive(arrival(1, 2, true, false));
  barrier.receive(arrival(2, 1, true, false));
  EXPECT_EQ(released(true), (Receivers{0, 2, 1}));
}

TEST_F(BarrierTest, OneActiveAgentOnALaterLevelKeepsThePhaseGoing) {
  barrier.receive(arrival(0, 1, true, false));
  barrier.receive(arrival(1, 2, true, true));
  barrier.receive(arrival(2, 1, true, false));
  EXPECT_EQ(released(), (Receivers{0, 2}));
}

TEST_F(BarrierTest, RepeatsAReleaseThatWasLost) {
  for (const int agent : {0, 1, 2}) {
    barrier.receive(arrival(agent, 1));
  }
  released();
  barrier.receive(arrival(1, 1));
  EXPECT_EQ(released(), Receivers{1});
}

TEST_F(BarrierTest, GoesOnWithoutASilentAgentAndTellsItsPeers) {
  outwait_agent_2();
  const pb::Message roster = sent.at(sent.size() - 2);
  EXPECT_EQ(roster.receiver(), 1);
  ASSERT_EQ(roster.members().absent_size(), 1);
  EXPECT_EQ(roster.members().absent(0), 2U);
  EXPECT_EQ(released(), (Receivers{0, 1}));
  EXPECT_FALSE(barrier.progress()[2].present);

  barrier.receive(arrival(2, 1));
  EXPECT_GT(sent.at(0).members().present_since(), roster.roster());
  EXPECT_EQ(released(), Receivers{2});
  EXPECT_TRUE(barrier.progress()[2].present);
}

TEST_F(BarrierTest, OutbidsTheRosterOfAnEarlierCoordinator) {
  pb::Message message = arrival(0, 1);
  message.set_roster(std::uint64_t{1} << 50U);
  barrier.receive(message);
  EXPECT_GT(sent.at(0).members().present_since(), message.roster());
}

TEST_F(BarrierTest, RefusesWhatNoAgentWouldSend) {
  pb::Message not_finite = arrival(0, 1);
  not_finite.mutable_arrive()->set_cost(NAN);
  EXPECT_FALSE(barrier.receive(not_finite));
  EXPECT_FALSE(barrier.receive(arrival(3, 1)));
  EXPECT_FALSE(barrier.receive(arrival(-1, 1)));
  EXPECT_TRUE(sent.empty());
}

}  // namespace
}  // namespace dempc::coordinator
