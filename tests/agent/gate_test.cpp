#include "agent/safety/gate.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "agent/methods/context.hpp"
#include "agent/safety/repair.hpp"
#include "proto/protocol.hpp"
#include "proto/topologies.hpp"
#include "tests/carts.hpp"

namespace dempc::agent {
namespace {

/// The agent under test is the first cart, at 0. The second stands at 1.
class GateTest : public testing::Test, public Outbox {
 protected:
  GateTest() {
    pb::Step step;
    step.add_state(0);
    fit_plan(state, false, step);
    saved.clear();
    context.iteration.begin_phase(solver::Goal::stationary);
    context.iteration.next();
  }

  /// One move in the first sample, and then rest.
  static model::Plan plan_to(double place, double start = 0) {
    model::Plan plan(2, 2);
    plan(0, 0) = start;
    plan(0, 1) = plan(0, 2) = place;
    plan(1, 0) = place - start;
    return plan;
  }

  void peer_sends(pb::Message message, std::uint32_t slot) {
    message.set_sender(1);
    proto::write_tag(state.now.at(slot), *message.mutable_tag());
    state.exchange.receive(std::move(message));
  }
  void peer_proposes(const model::Plan& plan) {
    pb::Message message;
    write_plan(plan_to(1, 1), *message.mutable_proposal()->mutable_committed());
    write_plan(plan, *message.mutable_proposal()->mutable_proposed());
    peer_sends(message, proto::first_slot);
  }
  void peer_consents() {
    pb::Message message;
    message.mutable_consent()->add_agents(0);
    peer_sends(message, proto::consent_slot);
  }

  Task round_with(std::optional<model::Plan> plan) {
    context.gate.propose(std::move(plan), proto::first_slot);
    context.channel.expect(1, proto::first_slot);
    co_await context.channel.gather(proto::first_slot);
    co_await context.gate.commit(false);
  }
  /// After the peer has said all that it will.
  pb::Decision::Outcome outcome_of(std::optional<model::Plan> plan) {
    pb::Message heartbeat;
    heartbeat.mutable_heartbeat();
    peer_sends(heartbeat, proto::commit_slot);
    Task task = round_with(std::move(plan));
    task.start();
    EXPECT_TRUE(task.done());
    return context.iteration.decision().outcome();
  }
  [[nodiscard]] double destination() const { return state.view.self().committed.stationary_point(0); }

  void send(pb::Message& message) override {
    consents = consents || message.consent().agents_size() > 0;
    saved_before_commit = message.has_commit() ? !saved.empty() : saved_before_commit;
  }
  void save(pb::Checkpoint& checkpoint) override { saved.push_back(checkpoint); }
  void decide(const pb::Decision& /*decision*/) override {}
  void apply(pb::Step& /*step*/) override {}
  void warn(const std::string& /*text*/) override {}
  bool out_of_time() override { return false; }

  std::vector<pb::Checkpoint> saved;
  bool consents = false;
  bool saved_before_commit = false;
  model::History history{test::standing_carts(
      {"steps=5", "agents.cart.leaves=2 + 2 * i", "totals.flow={sum: u, over: cart, min: -1}"})};
  model::LocalModels models{history.first()};
  AgentState state{history, models, 0, *this, [this](std::size_t peer, pb::Message& message) {
                     context.channel.hear(peer + 1, message);
                   }};
  MethodContext context{state};
};

TEST_F(GateTest, CommitsAPlanWithConsentAndJournalsItBeforeTellingAnyone) {
  peer_proposes({});
  peer_consents();
  EXPECT_EQ(outcome_of(plan_to(0.5)), pb::Decision::ACCEPTED);
  EXPECT_EQ(destination(), 0.5);
  EXPECT_TRUE(saved_before_commit);
}

TEST_F(GateTest, CommitsNothingWithoutConsent) {
  peer_proposes({});
  EXPECT_EQ(outcome_of(plan_to(0.5)), pb::Decision::UNHEARD);
  EXPECT_NEAR(destination(), 0, 1e-6);
  EXPECT_TRUE(saved.empty());
}

TEST_F(GateTest, RefusesAPlanThatRunsIntoAPeerWhateverThatSays) {
  peer_proposes({});
  peer_consents();
  EXPECT_EQ(outcome_of(plan_to(0.6)), pb::Decision::CLASH);
  EXPECT_NEAR(destination(), 0, 1e-6);
}

TEST_F(GateTest, TwoProposalsThatClashBothFall) {
  peer_proposes(plan_to(0.7, 1));
  peer_consents();
  EXPECT_EQ(outcome_of(plan_to(0.3)), pb::Decision::CLASH);
  EXPECT_FALSE(consents);
}

TEST_F(GateTest, ConsentsToAProposalThatIsClear) {
  peer_proposes(plan_to(0.7, 1));
  EXPECT_EQ(outcome_of(std::nullopt), pb::Decision::KEPT);
  EXPECT_TRUE(consents);
}

TEST_F(GateTest, RefusesWhatAFaultyMethodProposes) {
  model::Plan jumps = plan_to(-0.5);
  jumps(1, 0) = 0;
  std::uint32_t round = 0;
  for (const model::Plan& plan : {plan_to(-1.5), jumps, plan_to(NAN)}) {
    context.iteration.begin_round(round++);
    peer_proposes({});
    peer_consents();
    EXPECT_EQ(outcome_of(plan), pb::Decision::REFUSED);
    EXPECT_NEAR(destination(), 0, 1e-6);
  }
}

TEST_F(GateTest, AnAgreedPlanIsOnlyATargetWhileItNeedsConsent) {
  context.gate.accept({.plan = plan_to(0.5), .shares = state.shares});
  EXPECT_EQ(state.view.self().target, plan_to(0.5));
  EXPECT_FALSE(state.follows_agreement());
  peer_proposes({});
  peer_consents();
  EXPECT_EQ(outcome_of(plan_to(0.5)), pb::Decision::ACCEPTED);
  EXPECT_TRUE(state.view.self().target.empty());
  EXPECT_TRUE(state.follows_agreement());
}

TEST_F(GateTest, ATransitionMayReturnToTheBreachThatItBeganWithAndNoFurther) {
  std::uint32_t round = 0;
  const auto outcome_of_move = [&](double place) {
    context.gate.note_breaches();
    context.iteration.begin_round(round++);
    peer_proposes({});
    peer_consents();
    return outcome_of(plan_to(place));
  };
  state.view.self().committed = plan_to(0.7);
  state.view.parties[1].committed = plan_to(1, 1);
  context.gate.set_target(plan_to(0.2));
  context.gate.begin_transition();
  EXPECT_EQ(outcome_of_move(0.6), pb::Decision::ACCEPTED);
  EXPECT_EQ(outcome_of_move(0.71), pb::Decision::CLASH);
  EXPECT_EQ(outcome_of_move(0.7), pb::Decision::ACCEPTED);
  EXPECT_EQ(outcome_of_move(0.6), pb::Decision::ACCEPTED);

  context.gate.begin_transition();
  EXPECT_EQ(outcome_of_move(0.7), pb::Decision::CLASH);
  EXPECT_EQ(outcome_of_move(0.55), pb::Decision::ACCEPTED);
  context.gate.set_target({});
  EXPECT_EQ(outcome_of_move(0.6), pb::Decision::CLASH);
}

TEST_F(GateTest, AShareIsNoReasonToNearARemovedAgent) {
  for (const bool is_held : {false, true}) {
    state.follow(proto::topology_of(history.first(), models, {0},
                                    {.shares = {1}, .held = std::vector<model::AgentId>(is_held ? 1 : 0)}));
    state.view.self().committed = plan_to(-0.8);
    pb::Step step;
    secure_plan(state, step);
    EXPECT_NEAR(state.view.self().committed(1, 0), is_held ? -0.8 : -0.5, 0.01);
  }
}

}  // namespace
}  // namespace dempc::agent
