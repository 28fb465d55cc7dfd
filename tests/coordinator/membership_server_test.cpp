#include "coordinator/membership_server.hpp"

#include <gtest/gtest.h>

#include "proto/topologies.hpp"
#include "record/revisions.hpp"
#include "tests/carts.hpp"

namespace dempc::coordinator {
namespace {

using Texts = std::vector<std::string>;

/// The first two carts always answer. The third is silent unless a test speaks for it.
class MembershipServerTest : public testing::Test {
 protected:
  MembershipServerTest() { restart(); }

  void restart() {
    server.emplace(history, MembershipStore{.stored = stored,
                                            .save = [this](const pb::MusterState& state) { stored = state; },
                                            .decide = std::bind_front(&model::History::decide, &history)});
  }

  void report(model::AgentId agent, std::uint64_t at_step, bool outside = false,
              const std::optional<pb::Verdict>& verdict = {}) {
    pb::Standing standing;
    standing.set_step(at_step);
    standing.set_outside(outside);
    standing.set_edition(static_cast<std::uint32_t>(history.newest().number));
    if (verdict) {
      *standing.mutable_verdict() = *verdict;
    }
    server->hear(agent, standing, true);
  }

  /// What the first cart is told next, after the carts in `fitting` have found that the last call fits.
  pb::Lineup call(const std::vector<model::AgentId>& fitting = {0, 1}) {
    const bool begins_step = last.purpose() == pb::Lineup::FINAL || last.purpose() == pb::Lineup::NONE;
    tag = {.step = tag.step + (begins_step ? 1 : 0),
           .iteration = begins_step ? 0 : tag.iteration + 1,
           .slot = 1};
    pb::Verdict verdict;
    verdict.set_lineup(last.id());
    verdict.set_fits(true);
    const std::vector<model::AgentId> waiting{0, 1};
    for (const model::AgentId agent : waiting) {
      const bool has_verdict = !begins_step && std::ranges::count(fitting, agent) > 0;
      report(agent, tag.step, false, has_verdict ? std::optional(verdict) : std::nullopt);
    }
    if (server->needs_all(tag.step)) {
      server->call(tag, waiting);
    }
    return last = server->answer(0, tag).topology;
  }

  void offer_removal() {
    call();
    const model::Scenario changed =
        model::changed_scenario(history.first(), "update.yaml", {"parameters.N=2"});
    history.offer(record::next_revision(history, record::files_of(changed), "update.yaml"));
    report(0, tag.step);
    report(1, tag.step);
    for (int tick = 0; tick < 20; ++tick) {
      server->tick();
    }
  }

  void remove_third() {
    offer_removal();
    ASSERT_EQ(call().purpose(), pb::Lineup::SOLVE);
    ASSERT_EQ(call().purpose(), pb::Lineup::PREPARE);
    ASSERT_EQ(call().purpose(), pb::Lineup::FINAL);
    ASSERT_EQ(history.in_force().number, 1);
  }

  /// Whether the next step's topology keeps the third cart's share, and holds its neighbour alone.
  bool reserves() {
    const pb::Lineup topology = call();
    const bool has_share = topology.reserved_shares_size() == 1 && topology.reserved_shares(0) == 1;
    EXPECT_EQ(proto::flag_at(topology.held(), 1), has_share);
    EXPECT_FALSE(proto::flag_at(topology.held(), 0));
    return has_share;
  }

  model::History history{
      test::standing_carts({"parameters.N=3", "totals.power={sum: u^2, over: cart, max: 1}"})};
  pb::MusterState stored;
  std::optional<MembershipServer> server;
  proto::Tag tag;
  pb::Lineup last;
};

TEST_F(MembershipServerTest, AnUpdateIsInForceOnlyOnceAllThatStayHavePrepared) {
  offer_removal();
  EXPECT_EQ(call().reserved_shares_size(), 1)
      << "it is tried out beside the share of the one that it removes";
  EXPECT_EQ(call().edition(), 0) << "they prepare under the revision in force";
  EXPECT_EQ(call({0}).purpose(), pb::Lineup::FINAL);
  EXPECT_NE(history.pending(), nullptr);
  EXPECT_EQ(call().purpose(), pb::Lineup::SOLVE) << "it is tried again in the next step";
}

TEST_F(MembershipServerTest, ARemovedAgentKeepsItsShareAndPlaceUntilItConfirms) {
  remove_third();
  EXPECT_TRUE(reserves());
  EXPECT_EQ(server->reserved_for(2), (Texts{"its share of 'power'", "its place"}));
  report(2, tag.step);
  restart();
  EXPECT_TRUE(reserves());
  report(2, tag.step, true);
  EXPECT_FALSE(reserves());
  restart();
  EXPECT_FALSE(reserves());
  EXPECT_EQ(server->reserved_for(2), Texts());
}

TEST_F(MembershipServerTest, OneThatRanAheadIsReservedForUpToTheStepAtWhichItLeft) {
  remove_third();
  server->confirm_removal(2, tag.step + 3);
  restart();
  EXPECT_TRUE(reserves());
  EXPECT_TRUE(reserves());
  EXPECT_FALSE(reserves());
}

TEST_F(MembershipServerTest, AStepThatHasBegunKeepsItsTopology) {
  remove_third();
  const std::uint64_t id = call().id();
  report(2, tag.step, true);
  EXPECT_EQ(server->answer(1, tag).topology.id(), id);
  EXPECT_NE(call().id(), id);
}

TEST_F(MembershipServerTest, OnlyARemovedAgentCanBeReleasedAndItStaysSo) {
  EXPECT_FALSE(server->release(2));
  remove_third();
  EXPECT_FALSE(server->release(1));
  EXPECT_TRUE(server->release(2));
  EXPECT_FALSE(reserves());
  restart();
  report(2, tag.step);
  EXPECT_FALSE(reserves());
  EXPECT_TRUE(server->answer(2, tag).topology.excluded());
  EXPECT_TRUE(server->release(2));
}

}  // namespace
}  // namespace dempc::coordinator
