#include <fmt/format.h>

#include <functional>

#include "model/error.hpp"
#include "record/csv.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"
#include "record/outputs.hpp"
#include "record/run_folder.hpp"
#include "record/summary.hpp"
#include "record/summary_builder.hpp"

namespace dempc::record {
namespace {

/// The rows of trajectory.csv for one step. Without inputs they are the final ones, in which an agent
/// that has no states shows the inputs that it still holds.
std::string trajectory_rows(const model::Scenario& scenario, std::uint64_t number, const FleetStep& measured,
                            const FleetStep& agreed, bool with_inputs) {
  std::string rows;
  const double time = static_cast<double>(number) * scenario.sample_time;
  for (model::AgentId agent = 0; agent < measured.size(); ++agent) {
    if (!measured[agent].has_values()) {
      continue;
    }
    const pb::Step& record = measured[agent].record;
    // A run that ends before its first step may have agreed on no point.
    const auto& point = agreed[agent].record.stationary().empty() || agreed[agent].absent
                            ? record.state()
                            : agreed[agent].record.stationary();
    auto stationary = point.begin();
    const auto add = [&](const std::vector<std::string>& names, auto value) {
      for (const std::string& name : names) {
        add_row(rows, number, time, scenario.agents[agent].name, name, *value++, *stationary++);
      }
    };
    add(scenario.model_of(agent).states, record.state().begin());
    if (with_inputs) {
      add(scenario.model_of(agent).inputs, record.input().begin());
    } else if (record.state().empty() && !agreed[agent].absent && !agreed[agent].record.input().empty()) {
      add(scenario.model_of(agent).inputs, agreed[agent].record.input().begin());
    }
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
    trajectory.append(trajectory_rows(scenario, run.number(), run.step(), run.step(), true));
    iterations.append(iteration_rows(scenario, run.step()));
    summary_builder.add(run);
    outputs.append(output_rows(model, run.step(), run.number()));
  }
  const FleetStep& last = run.has_steps() ? run.step() : run.following();
  trajectory.append(trajectory_rows(scenario, run.count(), run.following(), last, false));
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
