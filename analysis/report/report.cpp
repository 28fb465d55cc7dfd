#include "analysis/report/report.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/report/frame.hpp"
#include "analysis/report/incidents.hpp"
#include "analysis/report/page.hpp"
#include "analysis/report/timeline.hpp"
#include "record/file.hpp"
#include "record/summary.hpp"
#include "record/tally.hpp"

namespace dempc::analysis {
namespace {

// These keep a page under 10 MB and quick to draw. Totals always cover the whole fleet and run.
constexpr std::size_t most_agents = 1000;
constexpr std::size_t most_variables = 20'000;
constexpr std::size_t most_frames = 1200;
constexpr std::size_t most_frame_bytes = 5'500'000;
constexpr std::size_t most_iterations = 3000;
constexpr std::size_t most_signals = 12;
constexpr std::size_t most_edges = 50'000;
constexpr std::size_t most_activities = 60'000;
constexpr std::size_t most_timeline_rows = 300;
constexpr std::size_t most_timelines = 40;
constexpr std::size_t most_scenario_bytes = 100'000;

std::size_t variables_of(const model::Model& model) {
  return model.states.size() + model.inputs.size();
}

struct Shown {
  std::size_t agents = 0;
  std::size_t variables = 0;
};

Shown shown_part(const model::Scenario& scenario) {
  Shown shown;
  while (shown.agents < std::min(scenario.agents.size(), most_agents) && shown.variables < most_variables) {
    shown.variables += variables_of(scenario.model_of(shown.agents++));
  }
  return shown;
}

record::LogKind best_source(const std::filesystem::path& run_folder, const model::Scenario& scenario) {
  const auto journals = record::list_parts(record::log_folder(run_folder, record::LogKind::journal));
  if (std::ranges::all_of(scenario.agents,
                          [&](const auto& agent) { return journals.contains(agent.name); })) {
    return record::LogKind::journal;
  }
  record::require_whole_logs(run_folder, scenario);
  return record::LogKind::log;
}

record::Json fleet_json(const model::Scenario& scenario, std::size_t shown) {
  record::Json json;
  json["name"] = scenario.name;
  json["text"] = scenario.text.substr(0, most_scenario_bytes);
  json["sample_time"] = scenario.sample_time;
  json["horizon"] = scenario.horizon;
  json["seed"] = std::to_string(scenario.seed);  // JavaScript would round a large one
  json["method"] = name_of(scenario.negotiation.method);
  json["rests"] = scenario.terminal == model::Terminal::rest;
  json["levels"] = scenario.negotiation.levels;
  for (const model::Model& model : scenario.models) {
    json["models"].push_back({{"name", model.name}, {"states", model.states}, {"inputs", model.inputs}});
  }
  record::Json edges = record::Json::array();
  for (model::AgentId agent = 0; agent < shown; ++agent) {
    json["agents"].push_back(
        {{"name", scenario.agents[agent].name}, {"model", scenario.agents[agent].model}});
    for (const model::AgentId other : scenario.agents[agent].interacts) {
      if (other < agent && edges.size() < most_edges) {
        edges.push_back({other, agent});
      }
    }
  }
  json["all_edges"] = edges.size() < most_edges;
  json["edges"] = std::move(edges);
  return json;
}

/// Each member of Frame as a list of series over the frames.
record::Json frames_json(const Thinned<Frame>& thinned, const Frame& last) {
  std::vector<const Frame*> frames;
  for (const Frame& frame : thinned.samples()) {
    frames.push_back(&frame);
  }
  frames.push_back(&last);
  record::Json json;
  json["count"] = frames.size();
  json["step"] = short_series(frames, &Frame::step);
  const auto add = [&](const char* name, std::vector<double> Frame::* member) {
    record::Json& list = json[name];
    for (std::size_t index = 0; index < (last.*member).size(); ++index) {
      list.push_back(short_series(frames, [&](const Frame* frame) { return (frame->*member)[index]; }));
    }
  };
  add("value", &Frame::value);
  add("target", &Frame::target);
  add("lower", &Frame::lower);
  add("upper", &Frame::upper);
  add("x", &Frame::x);
  add("y", &Frame::y);
  add("level", &Frame::level);
  add("trouble", &Frame::trouble);
  if (!thinned.whole()) {
    add("least", &Frame::least);
    add("most", &Frame::most);
  }
  return json;
}

record::Json frames_that_fit(Thinned<Frame> frames, const Frame& last) {
  record::Json json = frames_json(frames, last);
  while (record::json_line(json).size() > most_frame_bytes && frames.thin()) {
    json = frames_json(frames, last);
  }
  return json;
}

record::Json signals_json(const model::Scenario& scenario, const record::Json& frames) {
  record::Json json = record::Json::array();
  for (const model::Signal& signal : scenario.signals) {
    std::vector<double> values;
    for (const record::Json& step : frames["step"]) {
      values.push_back(signal.series.at(step.get<double>() * scenario.sample_time));
    }
    if (json.size() < most_signals) {
      json.push_back({{"name", signal.name}, {"values", short_series(values)}});
    }
  }
  return json;
}

record::Json incidents_json(const Incidents& incidents, const model::Scenario& scenario) {
  record::Json listed = record::Json::array();
  for (const Incident& incident : incidents.listed()) {
    listed.push_back({{"kind", incident.kind},
                      {"process", process_name(scenario, incident.process)},
                      {"first", incident.first_step},
                      {"last", incident.last_step},
                      {"amount", incident.amount}});
  }
  return {{"listed", std::move(listed)}, {"unlisted", incidents.unlisted()}};
}

/// The steps whose timelines are most worth their room, best first: the first, the slowest, those in which
/// a fault begins, the last, and then the early ones.
std::vector<std::uint64_t> telling_steps(std::uint64_t steps, std::uint64_t slowest,
                                         const Incidents& incidents) {
  std::vector<std::uint64_t> chosen;
  const auto choose = [&](std::uint64_t step, std::size_t room) {
    if (step < steps && chosen.size() < room && std::ranges::find(chosen, step) == chosen.end()) {
      chosen.push_back(step);
    }
  };
  choose(0, most_timelines);
  choose(slowest, most_timelines);
  for (const Incident& incident : incidents.listed()) {
    choose(incident.first_step, most_timelines / 2);
  }
  choose(steps - 1, most_timelines);
  for (std::uint64_t step = 1; step < most_timelines; ++step) {
    choose(step, most_timelines);
  }
  return chosen;
}

record::Json timelines_json(const std::filesystem::path& run_folder, const model::Scenario& scenario,
                            std::size_t agents, std::vector<std::uint64_t> steps) {
  agents = std::min(agents, most_timeline_rows);
  steps.resize(std::min(steps.size(), 1 + (most_activities / (20 * agents))));
  auto timelines = read_timelines(run_folder, scenario, agents, {steps.begin(), steps.end()});
  record::Json json = record::Json::array();
  std::size_t used = 0;
  for (const std::uint64_t step : steps) {
    record::Json rows = record::Json::array();
    for (const auto& [process, row] : timelines[step]) {
      if (used += row.size(); used > most_activities) {
        break;
      }
      record::Json activities = record::Json::array();
      for (const Activity& one : row) {
        activities.push_back({one.kind, std::llround(one.start_us), std::llround(one.end_us - one.start_us),
                              one.phase, one.iteration, one.detail});
      }
      rows.push_back({{"process", process}, {"activities", std::move(activities)}});
    }
    if (!rows.empty() && (used <= most_activities || json.empty())) {
      json.push_back({{"step", step}, {"rows", std::move(rows)}});
    }
  }
  return json;
}

record::Json report_data(const std::filesystem::path& run_folder, const model::Scenario& scenario) {
  const Shown shown = shown_part(scenario);
  record::FleetSteps run(run_folder, scenario, best_source(run_folder, scenario));
  record::FleetModel model(scenario);
  record::Tally tally(scenario, model);
  Camera camera(scenario, model, shown.agents);
  Progress progress(scenario, most_iterations);
  Thinned<Frame> frames(std::min(most_frames, most_frame_bytes / (12 * shown.variables)));
  Incidents incidents;
  StepSample slowest;
  while (run.next()) {
    tally.add(run.step());
    progress.add(run.step(), run.number());
    frames.add(camera.frame(run));
    incidents.add(run.step(), run.number());
    if (const double step_ms = record::longest_step_ms(run.step()); step_ms > slowest.step_ms) {
      slowest = {.step = run.number(), .step_ms = step_ms};
    }
  }

  record::Json data = progress_json(progress);
  const std::optional<record::RunStatus> recorded = record::recorded_status(run_folder);
  const record::RunStatus status = recorded ? *recorded : run.status();
  data["summary"] = record::Json::parse(record::summary_json(tally.summary(run.step(), status)));
  if (!recorded && status == record::RunStatus::failed) {
    data["summary"]["status"] = "unfinished";
  }
  data["fleet"] = fleet_json(scenario, shown.agents);
  data["axes"] = camera.axes();
  data["frames"] =
      run.count() > 0 ? frames_that_fit(std::move(frames), camera.last_frame(run)) : record::Json();
  data["signals"] = run.count() > 0 ? signals_json(scenario, data["frames"]) : record::Json();
  data["incidents"] = incidents_json(incidents, scenario);
  data["slowest_step"] = slowest.step;
  data["timelines"] =
      timelines_json(run_folder, scenario, shown.agents, telling_steps(run.count(), slowest.step, incidents));
  return data;
}

}  // namespace

std::filesystem::path write_report(const std::filesystem::path& run_folder, const model::Scenario& scenario,
                                   const std::filesystem::path& out) {
  std::filesystem::path path = out.empty() ? run_folder / report_file : out;
  record::write_file(path, html_page(report_data(run_folder, scenario),
                                     {"layout.js", "playback.js", "variables.js", "negotiation.js",
                                      "timeline.js", "incidents.js", "run.js"}));
  return path;
}

}  // namespace dempc::analysis
