#include "record/summary.hpp"

#include <fmt/format.h>

#include "model/text/strings.hpp"
#include "record/file.hpp"
#include "record/json.hpp"
#include "record/log_format.hpp"

namespace dempc::record {
namespace {

Json timing_json(const Timing& timing) {
  return {{"mean", timing.mean}, {"median", timing.median}, {"p99", timing.p99}, {"max", timing.max}};
}

using model::counted;

}  // namespace

std::string_view name_of(RunStatus status) {
  if (status == RunStatus::completed) {
    return "completed";
  }
  return status == RunStatus::interrupted ? "interrupted" : "failed";
}

std::string summary_json(const Summary& summary) {
  Json json;
  json["format"] = format_version;
  json["status"] = name_of(summary.status);
  json["agents"] = summary.agents;
  json["steps"] = summary.steps;
  if (summary.first_step > 0) {
    json["first_step"] = summary.first_step;
  }
  for (const auto& [name, step] : summary.lost) {
    json["lost"][name] = step;
    json["steps_of_others"] = summary.steps_of_others;
  }
  json["seed"] = summary.seed;
  json["stationary_cost"] = summary.stationary_cost;
  json["closed_loop_cost"] = summary.closed_loop_cost;
  json["conflicts"] = summary.conflicts;
  json["level_changes"] = summary.level_changes;
  json["solves"] = summary.solves;
  json["solver_fallbacks"] = summary.solver_fallbacks;
  json["deadline_misses"] = summary.deadline_misses;
  json["degraded_steps"] = summary.degraded_steps;
  json["dropped_messages"] = summary.dropped_messages;
  json["violating_steps"] = summary.violating_steps;
  json["breached_steps"] = summary.breached_steps;
  json["unconverged_steps"] = summary.unconverged_steps;
  json["rounds"] = {{"mean", summary.mean_rounds}, {"max", summary.most_rounds}};
  json["step_ms"] = timing_json(summary.step_ms);
  json["solve_us"] = timing_json(summary.solve_us);
  return json.dump(2) + '\n';
}

std::optional<RunStatus> recorded_status(const std::filesystem::path& run_folder) try {
  const auto name = Json::parse(read_file(run_folder / summary_file)).at("status").get<std::string>();
  for (const RunStatus status : {RunStatus::completed, RunStatus::interrupted, RunStatus::failed}) {
    if (name == name_of(status)) {
      return status;
    }
  }
  return std::nullopt;
} catch (const std::exception&) {
  return std::nullopt;
}

std::string describe(const Summary& summary) {
  std::string text =
      fmt::format("{}: {} of {}, seed {}\n", name_of(summary.status), counted(summary.steps, "step"),
                  counted(summary.agents, "agent"), summary.seed);
  if (summary.first_step > 0) {
    text += fmt::format("  kept         the tables and figures start at step {} (log.journal_mb)\n",
                        summary.first_step);
  }
  if (!summary.lost.empty()) {
    text += fmt::format("  LOST         {} from step {}{}; the tables hold {} of the others\n",
                        summary.lost.front().first, summary.lost.front().second,
                        summary.lost.size() > 1 ? fmt::format(", and {} more", summary.lost.size() - 1) : "",
                        counted(summary.steps_of_others, "step"));
  }
  if (summary.steps == summary.first_step) {
    return text;
  }
  text +=
      fmt::format("  cost         {:.6g} at the {}, {:.6g} over the closed loop\n", summary.stationary_cost,
                  summary.rests ? "stationary points" : "plans' ends", summary.closed_loop_cost);
  text += fmt::format("  negotiation  {}, {}, {:.0f} rounds of messages in a step\n",
                      counted(summary.conflicts, "conflict"), counted(summary.level_changes, "level change"),
                      summary.mean_rounds);
  text += fmt::format("  solver       {}, median {:.0f} us, {} handed over to Ipopt\n",
                      counted(summary.solves, "solve"), summary.solve_us.median, summary.solver_fallbacks);
  text += fmt::format("  step         mean {:.2f} ms, median {:.2f} ms, longest {:.2f} ms\n",
                      summary.step_ms.mean, summary.step_ms.median, summary.step_ms.max);
  if (summary.deadline_misses + summary.dropped_messages > 0) {
    text += fmt::format("  faults       {}, {}\n", counted(summary.deadline_misses, "deadline miss", "es"),
                        counted(summary.dropped_messages, "dropped message"));
  }
  const bool sound = summary.violating_steps + summary.breached_steps + summary.degraded_steps +
                         summary.unconverged_steps + summary.lost.size() ==
                     0;
  text += fmt::format(
      "  {:13}of {}, {} infeasible (no plan kept all limits), {} breached a hard limit, {} degraded{}\n",
      sound ? "sound" : "NOT SOUND", counted(summary.steps - summary.first_step, "step"),
      summary.violating_steps, summary.breached_steps, summary.degraded_steps,
      summary.unconverged_steps > 0 ? fmt::format(", {} unconverged", summary.unconverged_steps) : "");
  return text;
}

}  // namespace dempc::record
