#include "analysis/sweep/outcome.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "analysis/report/frame.hpp"
#include "analysis/report/page.hpp"
#include "record/csv.hpp"
#include "record/summary.hpp"
#include "record/summary_builder.hpp"

namespace dempc::analysis {
namespace {

constexpr double not_reached = std::numeric_limits<double>::infinity();

struct Measure {
  std::string_view name;
  double value;
};

double number_or_never(const std::optional<std::uint64_t>& number) {
  return number ? static_cast<double>(*number) : not_reached;
}

std::vector<Measure> measures_of(const Outcome& outcome) {
  const record::Summary summary = outcome.summary.value_or(record::Summary{});
  const auto count = [](std::uint64_t number) { return static_cast<double>(number); };
  return {{"agents", count(summary.agents)},
          {"steps", count(summary.steps)},
          {"stationary_cost", summary.stationary_cost},
          {"closed_loop_cost", summary.closed_loop_cost},
          {"stationary_settled", number_or_never(outcome.stationary_settled)},
          {"horizon_settled", number_or_never(outcome.horizon_settled)},
          {"conflict_free", number_or_never(outcome.conflict_free)},
          {"conflicts", count(summary.conflicts)},
          {"level_changes", count(summary.level_changes)},
          {"solves", count(summary.solves)},
          {"solver_fallbacks", count(summary.solver_fallbacks)},
          {"violating_steps", count(summary.violating_steps)},
          {"step_ms", summary.step_ms.mean},
          {"solve_us", summary.solve_us.mean}};
}

/// `median (least to most)` of a measure over the completed runs.
std::string spread_text(std::span<const Outcome> runs, std::string_view measure, int digits,
                        bool with_range) {
  std::vector<double> values;
  for (const Outcome& run : runs) {
    const std::vector<Measure> measures = measures_of(run);
    if (const double value = std::ranges::find(measures, measure, &Measure::name)->value;
        run.completed() && !std::isnan(value)) {
      values.push_back(value);
    }
  }
  if (values.empty()) {
    return "";
  }
  std::ranges::sort(values);
  const auto text = [digits](double value) {
    return value == not_reached ? "never" : fmt::format("{:.{}g}", value, digits);
  };
  const std::string median = text((values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2);
  return with_range && text(values.front()) != text(values.back())
             ? fmt::format("{} ({} to {})", median, text(values.front()), text(values.back()))
             : median;
}

std::vector<std::vector<std::string>> table_cells(const SweepDesign& design,
                                                  std::span<const Outcome> outcomes) {
  std::vector<std::vector<std::string>> rows{design.factors};
  rows.front().insert(rows.front().end(), {"completed", "stationary cost", "stationary settled",
                                           "horizon settled", "conflict free", "level changes", "step ms"});
  for (std::size_t setting = 0; setting < design.settings.size(); ++setting) {
    const auto runs = outcomes.subspan(setting * design.seeds.size(), design.seeds.size());
    auto& row = rows.emplace_back(design.settings[setting].labels);
    row.insert(
        row.end(),
        {fmt::format("{}/{}", std::ranges::count_if(runs, &Outcome::completed), runs.size()),
         spread_text(runs, "stationary_cost", 4, true), spread_text(runs, "stationary_settled", 9, true),
         spread_text(runs, "horizon_settled", 9, true), spread_text(runs, "conflict_free", 9, true),
         spread_text(runs, "level_changes", 9, false), spread_text(runs, "step_ms", 3, false)});
  }
  return rows;
}

/// Places each agent that has no position at its number and its first variable.
std::array<std::string, 2> place_the_rest(const model::Scenario& scenario, const record::FleetSteps& run,
                                          Frame& last) {
  const bool is_placed = !std::isnan(last.x.front());
  for (model::AgentId agent = 0; agent < last.x.size(); ++agent) {
    if (const pb::Step& record = run.following()[agent].record; std::isnan(last.x[agent])) {
      last.x[agent] = static_cast<double>(agent + 1);
      last.y[agent] = record.state().empty() ? run.step()[agent].record.input(0) : record.state(0);
    }
  }
  return {is_placed ? "position x" : "agent", is_placed ? "position y" : scenario.model_of(0).leading_name()};
}

record::Json curves_json(const Progress& progress, const record::FleetSteps& run, Frame last,
                         const model::Scenario& scenario) {
  const std::array<std::string, 2> axes = place_the_rest(scenario, run, last);
  record::Json json = progress_json(progress);
  json["steps"].erase("step_ms");
  json["target_name"] = scenario.model_of(0).leading_name();
  json["levels"] = scenario.negotiation.levels;
  json["coloured"] = scenario.negotiation.start_levels == model::StartLevels::coloured;
  json["last"] = {{"count", last.x.size()},
                  {"axes", axes},
                  {"x", short_series(last.x)},
                  {"y", short_series(last.y)},
                  {"level", short_series(last.level)}};
  return json;
}

}  // namespace

void read_outcome(const std::filesystem::path& run_folder, const model::History& history, std::size_t room,
                  Outcome& outcome) {
  // A cost has settled once it stays within this share of its last value. That of the horizon also follows
  // the plants' own motion, which dies away slowly, so its band is wider.
  constexpr double stationary_band = 0.01;
  constexpr double horizon_band = 0.05;
  constexpr std::size_t most_samples = 1000;  // about one for each pixel of a chart
  constexpr std::size_t numbers_per_sample = 12;
  const std::size_t samples = std::min<std::size_t>(room / numbers_per_sample, most_samples);
  const model::Scenario& scenario = history.in_force();
  record::FleetSteps run(run_folder, history, record::LogKind::journal);
  record::FleetModel model(history);
  record::SummaryBuilder summary_builder(scenario, model);
  Progress progress(scenario, samples);
  while (run.next()) {
    summary_builder.add(run);
    progress.add(run.step(), run.number());
  }
  outcome.summary =
      summary_builder.summary(run, record::recorded_status(run_folder).value_or(record::RunStatus::failed));
  outcome.stationary_settled = progress.settled_from(pb::PHASE_STATIONARY, stationary_band);
  outcome.horizon_settled = progress.settled_from(pb::PHASE_TRAJECTORY, horizon_band);
  outcome.conflict_free = progress.conflict_free_from();
  if (run.has_steps() && samples > 0) {
    FrameBuilder frame_builder(scenario, model, std::min(scenario.agents.size(), samples));
    outcome.curves = record::json_line(curves_json(progress, run, frame_builder.last_frame(run), scenario));
  }
}

std::string outcomes_csv(const SweepDesign& design, const std::vector<Outcome>& outcomes) {
  std::string table;
  const auto add_cells = [&table](const auto&... cell) {
    record::add_row(table, cell...);
    table.back() = ',';
  };
  std::ranges::for_each(design.factors, add_cells);
  add_cells("seed", "status");
  for (const Measure& measure : measures_of({})) {
    // A varied key may have a measure's name, as `steps` does.
    const bool taken = std::ranges::find(design.factors, measure.name) != design.factors.end();
    add_cells(std::string(measure.name) + (taken ? "_done" : ""));
  }
  record::add_row(table, "folder", "error");
  for (const Outcome& outcome : outcomes) {
    std::ranges::for_each(design.settings[outcome.setting].labels, add_cells);
    add_cells(outcome.seed, outcome.status);
    for (const Measure& measure : measures_of(outcome)) {
      const bool known = outcome.summary && measure.value != not_reached;
      add_cells(known ? fmt::format("{}", measure.value) : "");
    }
    record::add_row(table, outcome.folder, outcome.error);
  }
  return table;
}

std::string settings_table(const SweepDesign& design, const std::vector<Outcome>& outcomes) {
  auto rows = table_cells(design, outcomes);
  std::vector<std::string> rule(rows.front().size());
  for (std::size_t column = 0; column < rule.size(); ++column) {
    for (const auto& row : rows) {
      rule[column].resize(std::max(rule[column].size(), row[column].size()), '-');
    }
  }
  rows.insert(rows.begin() + 1, rule);
  std::string table;
  for (const auto& row : rows) {
    for (std::size_t column = 0; column < rule.size(); ++column) {
      table += fmt::format("| {:{}} ", row[column], rule[column].size());
    }
    table += "|\n";
  }
  return table;
}

std::string sweep_page(const std::string& name, const SweepDesign& design,
                       const std::vector<Outcome>& outcomes) {
  record::Json data;
  data["name"] = name;
  data["factors"] = design.factors;
  data["table"] = table_cells(design, outcomes);
  for (const Setting& setting : design.settings) {
    data["settings"].push_back({{"name", setting.name(design.factors)},
                                {"labels", setting.labels},
                                {"runs", record::Json::array()}});
  }
  for (const Outcome& outcome : outcomes) {
    record::Json run{{"seed", outcome.seed}, {"status", outcome.status}, {"error", outcome.error}};
    for (const Measure& measure : outcome.completed() ? measures_of(outcome) : std::vector<Measure>()) {
      run["measures"][std::string(measure.name)] = measure.value;
    }
    if (!outcome.curves.empty()) {
      run["curves"] = record::Json::parse(outcome.curves);
    }
    data["settings"][outcome.setting]["runs"].push_back(std::move(run));
  }
  return html_page(data, {"comparison.js", "sweep.js"});
}

}  // namespace dempc::analysis
