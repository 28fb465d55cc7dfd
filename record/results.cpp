#include <fmt/format.h>

#include <functional>

#include "model/error.hpp"
#include "proto/numbers.hpp"
#include "record/csv.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"
#include "record/outputs.hpp"
#include "record/run_folder.hpp"
#include "record/summary.hpp"
#include "record/summary_builder.hpp"

namespace dempc::record {
namespace {

/// One agent's part of trajectory.csv in a step.
struct AgentValues {
  std::span<const double> states;
  std::span<const double> inputs;      ///< all or none
  std::span<const double> stationary;  ///< of the states, and then of the inputs
};

void add_trajectory_rows(std::string& rows, const model::Scenario& scenario, std::uint64_t number,
                         model::AgentId agent, const AgentValues& values) {
  const double time = static_cast<double>(number) * scenario.sample_time;
  auto stationary = values.stationary.begin();
  const auto add = [&](const std::vector<std::string>& names, std::span<const double> column) {
    for (std::size_t k = 0; k < column.size(); ++k) {
      add_row(rows, number, time, scenario.agents[agent].name, names[k], column[k], *stationary++);
    }
  };
  add(scenario.model_of(agent).states, values.states);
  add(scenario.model_of(agent).inputs, values.inputs);
}

std::string trajectory_rows(const model::Scenario& scenario, std::uint64_t number, const FleetStep& step) {
  std::string rows;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    if (const pb::Step& record = step[agent].record; step[agent].has_values()) {
      add_trajectory_rows(rows, scenario, number, agent,
                          {.states = proto::numbers(record.state()),
                           .inputs = proto::numbers(record.input()),
                           .stationary = proto::numbers(record.stationary())});
    }
  }
  return rows;
}

/// The states that the `last` step led to. An agent without states shows the inputs that it still holds.
std::string final_rows(const model::Scenario& scenario, std::uint64_t number, const FleetStep& reached,
                       const FleetStep& last) {
  std::string rows;
  for (model::AgentId agent = 0; agent < reached.size(); ++agent) {
    if (!reached[agent].has_values()) {
      continue;
    }
    // A run that ends before its first step may have agreed on no point. The states then stand for one.
    const std::span<const double> states = proto::numbers(reached[agent].record.state());
    AgentValues values{.states = states, .inputs = {}, .stationary = states};
    if (const pb::Step& agreed = last[agent].record; !last[agent].absent && !agreed.stationary().empty()) {
      values.stationary = proto::numbers(agreed.stationary());
      values.inputs = states.empty() ? proto::numbers(agreed.input()) : values.inputs;
    }
    add_trajectory_rows(rows, scenario, number, agent, values);
  }
  return rows;
}

std::string iteration_rows(const model::Scenario& scenario, const FleetStep& step) {
  std::string rows;
  for (const auto& [agent, decision] : decisions_in_order(step)) {
    const pb::Tag& tag = decision->tag();
    const std::string_view phase = tag.phase() == pb::PHASE_STATIONARY ? "stationary" : "trajectory";
    add_row(rows, tag.step(), phase, tag.iteration(), scenario.agents[agent].name, decision->level(),
            decision->naive(), decision->informed(), is_conflict(*decision) ? 0 : 1, decision->cost());
  }
  return rows;
}

/// `status` is asked once all steps have been read.
Summary tabulate(FleetSteps& run, const model::History& history, const std::filesystem::path& out,
                 const std::function<RunStatus()>& status) {
  const model::Scenario& scenario = history.in_force();
  FleetModel model(history);
  SummaryBuilder summary_builder(scenario, model);
  OutputFile trajectory(out / trajectory_file);
  OutputFile iterations(out / iterations_file);
  OutputFile outputs(out / outputs_file);
  outputs.append(outputs_header);
  trajectory.append("step,time,agent,variable,value,stationary\n");
  iterations.append("step,phase,iteration,agent,level,naive,informed,accepted,cost\n");
  while (run.next()) {
    trajectory.append(trajectory_rows(scenario, run.number(), run.step()));
    iterations.append(iteration_rows(scenario, run.step()));
    summary_builder.add(run);
    outputs.append(output_rows(model, run.step(), run.number()));
  }
  const FleetStep& last = run.has_steps() ? run.step() : run.following();
  trajectory.append(final_rows(scenario, run.count(), run.following(), last));
  trajectory.commit();
  iterations.commit();
  outputs.commit();
  // The summary comes last, so that whoever finds it also finds the tables.
  Summary summary = summary_builder.summary(run, status());
  write_file(out / summary_file, summary_json(summary));
  return summary;
}

void make_room_for_results(const model::History& history, const std::filesystem::path& out) {
  for (const std::string_view name : {trajectory_file, iterations_file, summary_file, outputs_file}) {
    if (std::filesystem::exists(out / name)) {
      throw model::InputError((out / name).string() + " exists, and is not overwritten; give another --out");
    }
  }
  if (!std::filesystem::exists(out / scenario_file)) {
    join_run_folder(history, out);
  }
}

}  // namespace

Summary write_results(const std::filesystem::path& run_folder, const model::History& history,
                      RunStatus status, LogKind source) {
  if (run_folder.empty()) {
    Summary unrecorded;
    unrecorded.status = status;
    unrecorded.agents = history.in_force().agents.size();
    unrecorded.seed = history.first().seed;
    return unrecorded;
  }
  FleetSteps run(run_folder, history, source);
  return tabulate(run, history, run_folder, [&] {
    if (status == RunStatus::completed && run.count() < history.first().steps) {
      warn(fmt::format("the results hold only {} of {} steps, as the files in {} go no further", run.count(),
                       history.first().steps, log_folder(run_folder, source).string()));
    }
    return status;
  });
}

Summary rebuild_results(const std::filesystem::path& run_folder, const model::History& history,
                        const std::filesystem::path& out) {
  require_whole_logs(run_folder, history);
  make_room_for_results(history, out);
  FleetSteps run(run_folder, history, LogKind::log);
  return tabulate(run, history, out, [&] { return run.status(); });
}

}  // namespace dempc::record
