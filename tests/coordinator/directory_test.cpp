#include "coordinator/directory.hpp"

#include <gtest/gtest.h>

#include "coordinator/run_outcome.hpp"

namespace dempc::coordinator {
namespace {

class DirectoryTest : public testing::Test {
 protected:
  static pb::Presence process(std::uint64_t token, pb::Presence::Stage stage, const std::string& run = "") {
    pb::Presence presence;
    presence.set_token(token);
    presence.set_stage(stage);
    if (!run.empty()) {
      presence.set_run(run);
      presence.set_elapsed_ns(1);
    }
    return presence;
  }

  void report_ready(model::AgentId id, pb::Presence presence) {
    presence.set_directory(directory.orders_for(id).directory());
    directory.admit(id, presence, true);
  }

  const model::History history{model::load_scenario(DEMPC_EXAMPLES "/plates.yaml", {"parameters.N=2"})};
  const model::Scenario& scenario = history.first();
  const proto::Seconds past_timeout{scenario.network.timeout + 1};
  Directory directory{history, "new", std::nullopt};
};

TEST_F(DirectoryTest, StartsOnlyWhenAllHaveConfirmedThePresentPeers) {
  pb::Presence first = process(1, pb::Presence::READY);
  report_ready(0, first);
  report_ready(1, process(2, pb::Presence::READY));
  EXPECT_FALSE(directory.start_if_ready()) << "agent 0 was ready before it knew of agent 1";
  first.set_life(1);
  report_ready(0, first);
  EXPECT_FALSE(directory.start_if_ready()) << "agent 1 subscribed to an earlier life of agent 0";
  report_ready(1, process(2, pb::Presence::READY));
  EXPECT_TRUE(directory.start_if_ready());
}

TEST_F(DirectoryTest, KeepsANameForItsHolderWhileThatIsAlive) {
  pb::Presence holder = process(1, pb::Presence::JOINING);
  directory.admit(0, holder, false);
  EXPECT_EQ(directory.admit(0, process(9, pb::Presence::JOINING), true).verdict, Admission::refused);
  holder.set_life(1);
  EXPECT_EQ(directory.admit(0, holder, true).verdict, Admission::admitted);
  EXPECT_EQ(directory.admit(0, process(1, pb::Presence::JOINING), true).verdict, Admission::postponed);
  directory.advance(past_timeout);
  EXPECT_EQ(directory.admit(0, process(9, pb::Presence::JOINING), true).verdict, Admission::admitted);
  EXPECT_TRUE(directory.admit(0, holder, true).name_taken);
}

TEST_F(DirectoryTest, AdoptsARunFromALiveAgentButNotFromAnOldFolder) {
  const pb::Presence restarted = process(1, pb::Presence::JOINING, "old");
  EXPECT_EQ(directory.admit(0, restarted, false).verdict, Admission::postponed);
  directory.advance(past_timeout);
  EXPECT_EQ(directory.admit(0, restarted, false).verdict, Admission::refused);
  EXPECT_EQ(directory.admit(1, process(2, pb::Presence::RUNNING, "old"), false).verdict, Admission::admitted);
  EXPECT_EQ(directory.run(), "old");
  EXPECT_TRUE(directory.clock());
  EXPECT_EQ(directory.admit(0, restarted, false).verdict, Admission::admitted);
}

TEST_F(DirectoryTest, DoesNotLetNewcomersContinueADeadRun) {
  Directory resumed(history, "old", proto::RunClock(0));
  resumed.advance(past_timeout);
  EXPECT_EQ(resumed.admit(0, process(1, pb::Presence::JOINING), false).verdict, Admission::postponed);
  resumed.admit(1, process(2, pb::Presence::RUNNING, "old"), false);
  EXPECT_EQ(resumed.admit(0, process(1, pb::Presence::JOINING), false).verdict, Admission::admitted);
}

TEST_F(DirectoryTest, PatienceRunsOnlyWhileNobodyIsAtWork) {
  const proto::Seconds past_patience(scenario.network.patience + 1);
  pb::Presence worker = process(1, pb::Presence::RUNNING, "old");
  Stall stall;
  directory.advance(past_timeout);
  directory.admit(0, worker, false);
  stall.advance(scenario, directory, past_patience);
  EXPECT_FALSE(judge(scenario, directory, stall));
  worker.set_completed(true);
  directory.admit(0, worker, false);
  stall.advance(scenario, directory, past_patience);
  EXPECT_EQ(judge(scenario, directory, stall).value_or(RunOutcome()).reason,
            "plate2 did not return within 30 s (network.patience)");
}

}  // namespace
}  // namespace dempc::coordinator
