#include "agent/runtime/controller.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <functional>
#include <vector>

#include "agent/runtime/replay.hpp"
#include "proto/protocol.hpp"
#include "proto/tag.hpp"

namespace dempc::agent {
namespace {

constexpr const char* tank = R"(
format: 1
sample_time: 1
horizon: 4
steps: 30
negotiation: {sync: neighbours}
models:
  tank:
    parameters: {target: 1}
    states: {level: {min: 0, max: 2}}
    inputs: {flow: {min: -0.25, max: 0.25}}
    next: {level: level + flow}
    cost: (level - target)^2 + 0.01 * flow^2
agents:
  tank: {model: tank}
)";

struct Wire final : Transport {
  void send(const pb::Message& message, std::string_view /*bytes*/) override { sent.push_back(message); }
  bool out_of_time() override { return questions_left-- == 0; }

  std::vector<pb::Message> sent;
  int questions_left = -1;
};

/// The tank itself, whose measurements a test may tamper with.
struct Tank final : Plant {
  std::optional<pb::Measurement> measure(std::uint64_t step) override {
    pb::Measurement measurement;
    measurement.add_state(level);
    tamper(step, measurement);
    return measurement;
  }

  void apply(const pb::Step& step) override {
    level += step.input(0);
    steps.push_back(step);
  }

  double level = 0;
  std::function<void(std::uint64_t, pb::Measurement&)> tamper = [](auto, auto&) {};
  std::vector<pb::Step> steps;
};

class ControllerTest : public testing::Test {
 protected:
  ~ControllerTest() override { std::filesystem::remove_all(folder); }

  void run_to(std::uint64_t step) {
    Controller controller(history, models, 0, wire, {.run_folder = folder, .plant = &plant});
    while (controller.step() < step) {
      ASSERT_TRUE(controller.begin_step());
    }
  }

  void expect_same_replay() {
    const Replay result = replay(folder, history, models, 0);
    EXPECT_EQ(result.difference, std::nullopt);
    EXPECT_GT(result.outputs, plant.steps.size());
  }

  std::filesystem::path folder = testing::TempDir() + "dempc-controller-" + std::to_string(getpid());
  model::History history{model::parse_scenario(tank)};
  model::LocalModels models{history.first()};
  Wire wire;
  Tank plant;
};

TEST_F(ControllerTest, OneBadMeasurementSpoilsNoLaterStep) {
  plant.tamper = [](std::uint64_t step, pb::Measurement& measurement) {
    if (step == 1) {
      measurement.set_state(0, NAN);
    } else if (step == 2) {
      measurement.clear_state();
    } else if (step == 8) {
      measurement.set_state(0, 1e300);
    }
  };
  run_to(25);
  EXPECT_NEAR(plant.steps[1].state(0), 0.25, 1e-5);
  EXPECT_NEAR(plant.steps[2].state(0), 0.5, 1e-5);
  EXPECT_LE(std::abs(plant.steps[8].input(0)), 0.25);
  EXPECT_NEAR(plant.level, 1, 1e-2);
  expect_same_replay();
}

TEST_F(ControllerTest, ViolatesLeastAndRecoversWhenPushedOutOfBounds) {
  plant.tamper = [&](std::uint64_t step, pb::Measurement& measurement) {
    if (step == 6) {
      measurement.set_state(0, plant.level = 3);
    }
  };
  run_to(25);
  EXPECT_TRUE(plant.steps[6].repaired());
  EXPECT_NEAR(plant.steps[6].violation(), 0.75, 1e-3);
  EXPECT_NEAR(plant.steps[6].input(0), -0.25, 1e-4);
  EXPECT_EQ(plant.steps[11].violation(), 0);
  EXPECT_NEAR(plant.level, 1, 1e-2);
}

TEST_F(ControllerTest, WithAFreeEndItFollowsItsPlanAndThenHoldsItsLastInput) {
  const model::History free{model::parse_scenario(
      tank, "tank.yaml",
      {"terminal=free", "negotiation.method=hierarchy", "models.tank.cost=(flow - 0.01 * t)^2"})};
  model::LocalModels its_models(free.first());
  Controller controller(free, its_models, 0, wire, {.run_folder = {}, .plant = &plant});
  for (std::size_t step = 0; step < 8; ++step) {
    ASSERT_TRUE(controller.begin_step(step > 0));
    EXPECT_NEAR(plant.steps[step].input(0), 0.01 * static_cast<double>(std::min<std::size_t>(step, 3)), 1e-4)
        << step;
    EXPECT_FALSE(plant.steps[step].repaired());
  }
}

TEST_F(ControllerTest, FollowsANewParameterAndIgnoresAnUnknownOne) {
  plant.tamper = [](std::uint64_t step, pb::Measurement& measurement) {
    if (step == 10 || step == 12) {
      pb::Parameter& parameter = *measurement.mutable_updates()->add_parameters();
      parameter.set_name(step == 10 ? "target" : "tarjet");
      parameter.set_value(step == 10 ? 1.5 : 0);
    }
  };
  run_to(11);
  run_to(25);  // a restart keeps it
  EXPECT_NEAR(plant.level, 1.5, 1e-2);
}

TEST_F(ControllerTest, ResumesItsOwnPlanAfterARestart) {
  {
    Controller first_life(history, models, 0, wire, {.run_folder = folder});
    first_life.begin_step();
    first_life.begin_step();
    EXPECT_FALSE(first_life.resumed());
  }
  plant.level = 0.5;
  run_to(3);
  ASSERT_EQ(plant.steps.size(), 1U);
  EXPECT_EQ(plant.steps[0].step(), 2U);
  EXPECT_TRUE(plant.steps[0].coasted());
  EXPECT_GT(plant.steps[0].input(0), 0.2);
  expect_same_replay();
}

TEST_F(ControllerTest, AppliesTheCommittedPlanWhenTheSolverRunsOutOfTime) {
  wire.questions_left = 2;
  run_to(2);
  EXPECT_TRUE(plant.steps[0].deadline_missed());
  EXPECT_NEAR(plant.steps[0].input(0), 0, 1e-6);
  EXPECT_FALSE(plant.steps[1].deadline_missed());
  EXPECT_GT(plant.steps[1].input(0), 0.2);
  expect_same_replay();
}

TEST_F(ControllerTest, ReplayShowsTheFirstDifference) {
  run_to(3);
  const model::History other{model::parse_scenario(tank, "tank.yaml", {"models.tank.parameters.target=0.5"})};
  model::LocalModels other_models(other.first());
  const std::string difference = replay(folder, other, other_models, 0).difference.value_or("");
  EXPECT_NE(difference.find("in step 0"), std::string::npos) << difference;
  EXPECT_NE(difference.find("naive"), std::string::npos) << difference;
}

TEST_F(ControllerTest, DropsAndCountsBadMessages) {
  const model::History plates{model::load_scenario(DEMPC_EXAMPLES "/plates.yaml", {"parameters.N=3"})};
  model::LocalModels plate_models(plates.first());
  plant.tamper = [](std::uint64_t, pb::Measurement& measurement) { measurement.add_state(0); };
  Controller controller(plates, plate_models, 0, wire, {.run_folder = {}, .plant = &plant});
  controller.begin_step();

  pb::Message good;
  good.set_version(proto::protocol_version);
  good.set_sender(1);
  good.mutable_tag()->set_slot(proto::first_slot);
  good.mutable_commit()->set_level(1);
  good.mutable_commit()->mutable_plan()->Resize(18, 0);
  const std::vector<std::function<void(pb::Message&)>> flaws = {
      [](pb::Message& bad) { bad.set_version(2); },
      [](pb::Message& bad) { bad.set_sender(2); },  // no peer
      [](pb::Message& bad) { bad.set_sender(-1); },
      [](pb::Message& bad) { bad.mutable_tag()->set_step(21); },
      [](pb::Message& bad) { bad.mutable_commit()->set_level(3); },
      [](pb::Message& bad) { bad.mutable_commit()->add_plan(0); },
      [](pb::Message& bad) { bad.mutable_commit()->set_plan(4, INFINITY); },
      [](pb::Message& bad) { bad.mutable_commit()->mutable_updates()->add_parameters()->set_name("q"); }};
  const std::size_t sent_before = wire.sent.size();
  for (const auto& flaw : flaws) {
    pb::Message bad = good;
    flaw(bad);
    controller.receive(bad, "");
  }
  EXPECT_EQ(wire.sent.size(), sent_before);
  controller.receive(good, "");
  EXPECT_GT(wire.sent.size(), sent_before);
  controller.receive(good, "");  // stale
  controller.deadline();
  EXPECT_EQ(plant.steps.at(0).dropped(), flaws.size() + 1);
}

}  // namespace
}  // namespace dempc::agent
