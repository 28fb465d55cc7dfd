#include "model/error.hpp"
#include "record/csv.hpp"
#include "record/file.hpp"
#include "record/run_folder.hpp"
#include "record/summary_builder.hpp"
#include "tests/record/scratch_run.hpp"

namespace dempc::record {
namespace {

/// Rests at twice its state. Without an input it is the last.
pb::Step step_record(std::uint64_t number, double state, std::optional<double> input) {
  pb::Step step;
  step.set_step(number);
  step.add_state(state);
  step.set_last(!input);
  if (input) {
    step.add_input(*input);
    step.add_stationary(2 * state);
    step.add_stationary(0.25);
  }
  return step;
}

pb::Decision decision_record(std::uint32_t iteration, pb::Decision::Outcome outcome, double cost) {
  pb::Decision decision;
  decision.mutable_tag()->set_phase(pb::PHASE_STATIONARY);
  decision.mutable_tag()->set_iteration(iteration);
  decision.set_level(1);
  decision.set_next_level(outcome == pb::Decision::CONFLICT ? 2 : 1);
  decision.set_outcome(outcome);
  decision.set_cost(cost);
  return decision;
}

class Results : public ScratchRun {
 protected:
  void live(const std::string& agent, const std::vector<pb::Step>& steps,
            const std::vector<pb::Decision>& decisions = {}) {
    LogWriter journal(folder, LogKind::journal, agent, history());
    for (const pb::Decision& decision : decisions) {
      journal.write(Channel::decision, decision);
    }
    for (const pb::Step& step : steps) {
      journal.write(Channel::step, step);
    }
  }

  Summary results() { return write_results(folder, history(), RunStatus::interrupted); }

  std::vector<pb::Step> first{step_record(0, 0, 1), step_record(1, 1, 2), step_record(2, 3, {})};
  std::vector<pb::Step> second{step_record(0, 4, -1), step_record(1, 3, 0.1), step_record(2, 3.1, {})};
};

TEST_F(Results, CostsComeFromTheRecordedValuesAndTheSignals) {
  live("cart1", first);
  live("cart2", second);
  const Summary summary = results();
  EXPECT_DOUBLE_EQ(summary.closed_loop_cost, (1 * (1 - 1) + 2 * 16) + (10 * (2 + 0.1) + 2 * 4));
  EXPECT_DOUBLE_EQ(summary.stationary_cost, 100 * (0.25 + 0.25) + 2 * 16);
  EXPECT_EQ(read_file(folder / "trajectory.csv"),
            "step,time,agent,variable,value,stationary\n"
            "0,0,cart1,x,0,0\n0,0,cart1,u,1,0.25\n0,0,cart2,x,4,8\n0,0,cart2,u,-1,0.25\n"
            "1,0.5,cart1,x,1,2\n1,0.5,cart1,u,2,0.25\n1,0.5,cart2,x,3,6\n1,0.5,cart2,u,0.1,0.25\n"
            "2,1,cart1,x,3,2\n2,1,cart2,x,3.1,6\n");
}

TEST_F(Results, APlantsUpdatesEnterItsOwnAndItsNeighboursCosts) {
  pb::Parameter& weight = *second[1].mutable_updates()->add_parameters();
  weight.set_name("weight");
  weight.set_value(5);
  pb::Forecast& price = *second[1].mutable_updates()->add_forecasts();
  price.set_signal("price");
  price.add_times(0);
  price.add_values(1000);
  live("cart1", first);
  live("cart2", second);
  EXPECT_DOUBLE_EQ(results().closed_loop_cost, 32 + (10 * 2 + 5 * 4) + (1000 * 0.1 + 4));
}

TEST_F(Results, EndAtTheLastStateThatAllHaveRecorded) {
  EXPECT_EQ(results().steps, 0U);
  scenario.steps = 9;
  live("cart1", first);
  EXPECT_EQ(results().steps, 0U);
  live("cart2", {second[0], second[1]});
  EXPECT_EQ(results().steps, 1U);
  EXPECT_TRUE(read_file(folder / "trajectory.csv").ends_with("0.25\n1,0.5,cart1,x,1,0\n1,0.5,cart2,x,3,8\n"));
}

TEST_F(Results, GoOnWithoutAnAgentThatIsLost) {
  live("cart1", first);
  EXPECT_EQ(results().steps_of_others, 2U);
  live("cart2", {second[0], second[1]});
  const Summary summary = results();
  EXPECT_EQ((std::vector{summary.steps, summary.steps_of_others, summary.lost.at(0).second}),
            (std::vector<std::uint64_t>{1, 2, 1}));
  EXPECT_DOUBLE_EQ(summary.closed_loop_cost, 32);
  EXPECT_DOUBLE_EQ(summary.stationary_cost, (10 * 0.5) + (2 * 64));
  EXPECT_TRUE(read_file(folder / "trajectory.csv")
                  .ends_with("cart2,u,-1,0.25\n1,0.5,cart1,x,1,2\n1,0.5,cart1,u,2,0.25\n2,1,cart1,x,3,2\n"));
}

TEST_F(Results, ARestartedAgentsLaterRecordsStand) {
  first[0].add_missing(1);
  live("cart1", first, {decision_record(1, pb::Decision::CONFLICT, 1)});
  live("cart2", {},
       {decision_record(1, pb::Decision::KEPT, 2), decision_record(2, pb::Decision::CONFLICT, 3)});
  live("cart2", {second[0], step_record(1, 3, {})}, {decision_record(1, pb::Decision::ACCEPTED, 4)});
  live("cart2", {second[1], second[2]});
  const Summary summary = results();
  EXPECT_EQ((std::vector{summary.steps, summary.conflicts, summary.level_changes, summary.degraded_steps}),
            (std::vector<std::uint64_t>{2, 1, 1, 1}));
  EXPECT_EQ(read_file(folder / "iterations.csv"),
            "step,phase,iteration,agent,level,naive,informed,accepted,cost\n"
            "0,stationary,1,cart1,1,0,0,0,1\n0,stationary,1,cart2,1,0,0,1,4\n");
}

TEST_F(Results, ARecordOfTheWrongShapeEndsThem) {
  second[2].add_state(1);
  live("cart1", first);
  live("cart2", second);
  EXPECT_EQ(results().steps, 1U);
}

TEST_F(Results, AFolderIsNeverTakenTwiceButMayBeShared) {
  EXPECT_EQ(create_run_folder(history(), folder), folder);
  EXPECT_EQ(history_of_run(folder).first().fingerprint, scenario.fingerprint);
  EXPECT_THROW(create_run_folder(history(), folder), model::InputError);
  EXPECT_EQ(join_run_folder(history(), folder), folder);
  model::Scenario other = scenario;
  other.text += "seed: 2\n";
  EXPECT_THROW(join_run_folder(model::History(other), folder), model::InputError);
  results();
  EXPECT_THROW(join_run_folder(history(), folder), model::InputError);
}

TEST(Durations, QuantilesAreWithinAFifthOfAPercent) {
  Durations durations;
  for (int value = 1; value <= 1000; ++value) {
    durations.add(value);
  }
  const Timing timing = durations.timing();
  EXPECT_EQ(timing.mean, 500.5);
  EXPECT_NEAR(timing.median, 500, 1);
  EXPECT_NEAR(timing.p99, 990, 2);
  EXPECT_EQ(timing.max, 1000);
}

TEST(Csv, TextStaysTextAndNumbersReadBackExactly) {
  std::string table;
  add_row(table, "=1+1", "-0.5", "-a", "a,\"b\"", 0.1 + 0.2, -7);
  EXPECT_EQ(table, "'=1+1,-0.5,'-a,\"a,\"\"b\"\"\",0.30000000000000004,-7\n");
}

}  // namespace
}  // namespace dempc::record
