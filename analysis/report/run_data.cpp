#include "analysis/report/run_data.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/report/changes.hpp"
#include "analysis/report/frame.hpp"
#include "analysis/report/incidents.hpp"
#include "analysis/report/overview.hpp"
#include "analysis/report/page.hpp"
#include "analysis/report/timeline.hpp"
#include "record/summary.hpp"
#include "record/summary_builder.hpp"

namespace dempc::analysis {
namespace {

// These keep a page under 10 MB and quick to draw. Totals always cover the whole fleet and run.
constexpr std::size_t most_agents = 1000;
constexpr std::size_t most_variables = 20'000;
constexpr std::size_t most_frames = 1200;
constexpr std::size_t most_frame_bytes = 4'000'000;
constexpr std::size_t most_planned_numbers = 300'000;
constexpr std::size_t fewest_planned_agents = 24;
constexpr std::size_t fewest_planned_steps = 4;
constexpr std::size_t most_iterations = 3000;
constexpr std::size_t most_edges = 50'000;
constexpr std::size_t most_activities = 60'000;
constexpr std::size_t most_timeline_rows = 300;
constexpr std::size_t most_timelines = 40;
constexpr std::size_t most_scenario_bytes = 100'000;

// Estimates, by which the room above is divided.
constexpr std::size_t activities_per_row = 20;
constexpr std::size_t bytes_per_variable = 8;  ///< in one frame

struct Shown {
  std::size_t agents = 0;
  std::size_t variables = 0;
};

Shown shown_part(const model::Scenario& scenario, std::size_t runs) {
  Shown shown;
  while (shown.agents < std::min(scenario.agents.size(), most_agents) &&
         shown.variables < most_variables / runs) {
    shown.variables += quantities_of(scenario.model_of(shown.agents++)).size();
  }
  return shown;
}

/// The plans of as many agents as fit at every step; failing that, of a few agents at fewer steps.
struct Planned {
  std::size_t agents = 0;
  std::size_t steps = 0;
};

Planned planned_part(const model::Scenario& scenario, std::size_t shown) {
  const std::uint64_t steps =
      scenario.steps == 0 ? most_frames : std::min<std::uint64_t>(scenario.steps, most_frames);
  Planned planned;
  std::size_t numbers = 0;
  for (; planned.agents < shown; ++planned.agents) {
    const std::size_t more = (scenario.model_of(planned.agents).variables() + 2) * (scenario.horizon + 1);
    if ((numbers + more) * (planned.agents < fewest_planned_agents ? fewest_planned_steps : steps) >
        most_planned_numbers) {
      break;
    }
    numbers += more;
  }
  planned.steps = most_planned_numbers / std::max<std::size_t>(numbers, 1);
  return planned;
}

record::Json plans_json(const Thinned<PlanFrame>& frames) {
  record::Json json = record::Json::array();
  for (const PlanFrame& frame : frames.samples()) {
    record::Json agents = record::Json::array();
    for (const std::vector<std::vector<double>>& plan : frame.plans) {
      record::Json& rows = agents.emplace_back(record::Json::array());
      for (const std::vector<double>& row : plan) {
        rows.push_back(short_series(row));
      }
    }
    json.push_back({{"step", frame.step}, {"agents", std::move(agents)}});
  }
  return json;
}

/// The start, and the zone's offset from each of its changes on, as long as the run lasts.
record::Json calendar_json(const model::Scenario& scenario, std::uint64_t steps) {
  if (!scenario.start) {
    return nullptr;
  }
  const double start = *scenario.start;
  record::Json offsets = record::Json::array({record::Json::array({start, scenario.zone.offset_at(start)})});
  for (const model::Zone::Change& change : scenario.zone.changes) {
    if (change.from > start &&
        change.from <= start + (static_cast<double>(steps + scenario.horizon) * scenario.sample_time)) {
      offsets.push_back({change.from, change.offset});
    }
  }
  return {{"start", start}, {"zone", scenario.zone.name}, {"offsets", std::move(offsets)}};
}

record::Json fleet_json(const model::History& history, std::size_t shown) {
  const model::Scenario& scenario = history.in_force();
  record::Json json;
  json["name"] = history.first().name;
  json["text"] = history.first().text.substr(0, most_scenario_bytes);
  json["sample_time"] = scenario.sample_time;
  json["horizon"] = scenario.horizon;
  json["seed"] = std::to_string(scenario.seed);  // JavaScript would round a large one
  json["method"] = name_of(scenario.negotiation.method);
  json["rests"] = scenario.terminal == model::Terminal::rest;
  json["levels"] = scenario.moves && !scenario.negotiation.levels_named ? 0 : scenario.negotiation.levels;
  for (const model::Model& model : scenario.models) {
    json["models"].push_back({{"name", model.name},
                              {"states", model.states},
                              {"inputs", model.inputs},
                              {"lets", model.lets.size()},
                              {"sensors", model.sensors.size()},
                              {"quantities", quantities_of(model)},
                              {"units", model.units}});
  }
  record::Json edges = record::Json::array();
  for (model::AgentId agent = 0; agent < shown; ++agent) {
    json["agents"].push_back(
        {{"name", scenario.agents[agent].name}, {"model", scenario.agents[agent].model}});
    const model::AgentLinks* links = scenario.moves ? nullptr : scenario.full_topology->find(agent);
    for (const model::AgentId other : links != nullptr ? links->interacts : std::vector<model::AgentId>()) {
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

record::Json frames_that_fit(Thinned<Frame> frames, const Frame& last, std::size_t bytes) {
  record::Json json = frames_json(frames, last);
  while (record::json_line(json).size() > bytes && frames.thin()) {
    json = frames_json(frames, last);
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

record::Json iterations_json(const StepTimeline& timeline) {
  record::Json json = record::Json::array();
  for (const Activity& span : iteration_spans(timeline)) {
    json.push_back({span.phase, span.iteration, std::llround(span.start_us), std::llround(span.end_us)});
  }
  return json;
}

record::Json timelines_json(const std::filesystem::path& run_folder, const model::History& history,
                            std::size_t agents, std::vector<std::uint64_t> steps) {
  agents = std::min(agents, most_timeline_rows);
  steps.resize(std::min(steps.size(), 1 + (most_activities / (activities_per_row * agents))));
  auto timelines = read_timelines(run_folder, history, agents, {steps.begin(), steps.end()});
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
      json.push_back(
          {{"step", step}, {"rows", std::move(rows)}, {"iterations", iterations_json(timelines[step])}});
    }
  }
  return json;
}

}  // namespace

record::Json run_data(const std::filesystem::path& run_folder, const model::History& history,
                      std::size_t runs) {
  const model::Scenario& scenario = history.in_force();
  const Shown shown = shown_part(scenario, runs);
  const Planned planned = planned_part(scenario, runs == 1 ? shown.agents : 0);
  const std::size_t frame_bytes = most_frame_bytes / runs;
  record::FleetSteps run(run_folder, history, record::best_source(run_folder, history), planned.agents);
  record::FleetModel model(history);
  record::SummaryBuilder summary_builder(scenario, model);
  FrameBuilder frame_builder(scenario, model, shown.agents);
  Progress progress(scenario, most_iterations / runs);
  Overview overview(scenario, most_frames);
  Thinned<Frame> frames(std::min(most_frames, frame_bytes / (bytes_per_variable * shown.variables)));
  Thinned<PlanFrame> plans(std::min(most_frames, planned.steps));
  Incidents incidents;
  Changes changes(history);
  StepSample slowest;
  while (run.next()) {
    summary_builder.add(run);
    progress.add(run.step(), run.number());
    overview.add(model, run.step(), run.number());
    frames.add(frame_builder.frame(run));
    plans.add(frame_builder.plans(run, planned.agents));
    incidents.add(run.step(), run.number());
    changes.add(run.step(), run.number());
    if (const double step_ms = record::longest_step_ms(run.step()); step_ms > slowest.step_ms) {
      slowest = {.step = run.number(), .step_ms = step_ms};
    }
  }

  record::Json data = progress_json(progress);
  const std::optional<record::RunStatus> recorded = record::recorded_status(run_folder);
  const record::RunStatus status = recorded ? *recorded : run.status();
  data["summary"] = record::Json::parse(record::summary_json(summary_builder.summary(run, status)));
  if (!recorded && status == record::RunStatus::failed) {
    data["summary"]["status"] = "unfinished";
  }
  data["span"] = {{"first", run.first()}, {"last", run.count()}};
  data["fleet"] = fleet_json(history, shown.agents);
  data["calendar"] = calendar_json(scenario, run.count());
  if (run.has_steps()) {
    data["frames"] = frames_that_fit(std::move(frames), frame_builder.last_frame(run), frame_bytes);
    data["overview"] = overview.json();
    data["plans"] = plans_json(plans);
  }
  data["incidents"] = incidents_json(incidents, scenario);
  data["changes"] = changes.json();
  data["slowest_step"] = slowest.step;
  if (runs == 1) {
    data["timelines"] = timelines_json(run_folder, history, shown.agents,
                                       telling_steps(run.count(), slowest.step, incidents));
  }
  return data;
}

}  // namespace dempc::analysis
