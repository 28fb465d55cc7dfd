#include "record/revisions.hpp"

#include "tests/record/scratch_run.hpp"

namespace dempc::record {
namespace {

class Revisions : public ScratchRun {
 protected:
  void offer_carts(int count) {
    const model::Scenario update =
        model::changed_scenario(scenario, "update.yaml", {"agents.cart.count=" + std::to_string(count)});
    carts.offer(next_revision(carts, files_of(update), "update.yaml"));
  }

  model::History carts{scenario};
};

TEST_F(Revisions, AnUpdateIsInForceOnlyOnceItIsDecided) {
  const model::Scenario* first = &carts.first();
  EXPECT_FALSE(carts.has_updates());
  EXPECT_EQ(carts.pending(), nullptr);

  offer_carts(3);
  ASSERT_NE(carts.pending(), nullptr);
  EXPECT_EQ(carts.newest().number, 1U);
  EXPECT_EQ(&carts.in_force(), first);

  const model::History before = carts;
  carts.decide(5, "");
  EXPECT_EQ(carts.pending(), nullptr);
  EXPECT_EQ(&carts.at(4), first);
  EXPECT_EQ(&carts.at(5), &carts.in_force());
  EXPECT_EQ(&carts.in_force(), &before.newest());
  EXPECT_EQ(&before.in_force(), first);
  EXPECT_TRUE(carts.starts_inside(1));
  EXPECT_FALSE(carts.starts_inside(2));
}

TEST_F(Revisions, ARefusedUpdateKeepsItsNumberAndNothingElse) {
  offer_carts(4);
  carts.decide(std::nullopt, "no room");
  offer_carts(3);
  carts.decide(2, "");
  offer_carts(2);
  carts.decide(7, "");
  EXPECT_EQ(carts.at(1).number, 0U);
  EXPECT_EQ(carts.in_force().agents.size(), 3U);
  EXPECT_EQ(carts.first_with(2).number, 2U);
  EXPECT_EQ(carts.last_with(2).number, 2U);
  EXPECT_EQ(carts.last_with(0).number, 3U);
  EXPECT_EQ(&carts.scenario(99), &carts.in_force());
}

TEST_F(Revisions, AHistoryComesBackFromItsFiles) {
  offer_carts(3);
  carts.decide(2, "");
  offer_carts(4);
  carts.decide(std::nullopt, "no room");
  offer_carts(1);
  const model::History read = history_from(all_files(carts), "carts.yaml");
  EXPECT_EQ(sequence_of(read), 5U);
  EXPECT_EQ(read.revisions()[1].step, 2U);
  EXPECT_EQ(read.revisions()[2].refusal, "no room");
  EXPECT_NE(read.pending(), nullptr);
  EXPECT_EQ(read.in_force().fingerprint, carts.in_force().fingerprint);
}

}  // namespace
}  // namespace dempc::record
