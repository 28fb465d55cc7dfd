#include "analysis/report/page.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

namespace dempc::analysis {
namespace {

std::string_view web_file(std::string_view name) {
  static const std::map<std::string_view, std::string_view> files{
#include "web_files.inc"
  };
  return files.at(name);
}

/// With no `<` left in it, no text of the user's can close the script element or open a comment.
std::string inert_json(const record::Json& data) {
  std::string text;
  for (const char letter : record::json_line(data)) {
    text += letter == '<' ? std::string_view("\\u003c") : std::string_view(&letter, 1);
  }
  return text;
}

record::Json short_number(double value, int decimals) {
  const double scale = std::pow(10.0, decimals);
  const double rounded = std::round(value * scale) / scale;
  if (std::abs(rounded) < 1e15 && rounded == std::round(rounded)) {
    return static_cast<std::int64_t>(rounded);
  }
  return std::isfinite(rounded) ? rounded : value;
}

}  // namespace

std::string html_page(const record::Json& data, std::initializer_list<std::string_view> scripts) {
  std::string content = "<style>\n" + std::string(web_file("report.css")) + "</style>\n";
  content += R"(<script type="application/json" id="data">)" + inert_json(data) + "</script>\n";
  std::vector<std::string_view> all{"chart.min.js", "page.js", "charts.js", "plane.js"};
  all.insert(all.end(), scripts);
  for (const std::string_view script : all) {
    content.append("<script>\n").append(web_file(script)).append("</script>\n");
  }
  constexpr std::string_view marker = "<!-- content -->\n";
  std::string page(web_file("page.html"));
  return page.replace(page.find(marker), marker.size(), content);
}

record::Json short_series(const std::vector<double>& values) {
  double low = std::numeric_limits<double>::infinity();
  double high = -low;
  for (const double value : values) {
    if (std::isfinite(value)) {
      low = std::min(low, value);
      high = std::max(high, value);
    }
  }
  if (low > high) {
    return nullptr;
  }
  const double range = std::max({high - low, 0.01 * std::max(-low, high) * (high == low ? 1 : 1e-4), 1e-9});
  const int decimals = static_cast<int>(std::max(0.0, 4 - std::floor(std::log10(range))));
  record::Json series = record::Json::array();
  for (const double value : values) {
    series.push_back(short_number(value, decimals));
  }
  const bool constant =
      std::ranges::all_of(series, [&](const record::Json& value) { return value == series.front(); });
  return constant ? series.front() : series;
}

record::Json progress_json(const Progress& progress) {
  const std::vector<IterationSample>& iterations = progress.iterations().samples();
  const std::vector<StepSample>& steps = progress.steps().samples();
  record::Json json;
  record::Json& by_iteration = json["iterations"];
  by_iteration["count"] = iterations.size();
  by_iteration["whole"] = progress.iterations().whole();
  by_iteration["number"] = short_series(iterations, &IterationSample::number);
  by_iteration["step"] = short_series(iterations, &IterationSample::step);
  by_iteration["phase"] = short_series(iterations, &IterationSample::phase);
  by_iteration["iteration"] = short_series(iterations, &IterationSample::iteration);
  by_iteration["stationary_cost"] = short_series(iterations, &IterationSample::stationary_cost);
  by_iteration["trajectory_cost"] = short_series(iterations, &IterationSample::trajectory_cost);
  by_iteration["conflicts"] = short_series(iterations, &IterationSample::mean_conflicts);
  by_iteration["level_changes"] = short_series(iterations, &IterationSample::level_changes);
  record::Json& by_step = json["steps"];
  by_step["count"] = steps.size();
  by_step["step"] = short_series(steps, &StepSample::step);
  by_step["mean_target"] = short_series(steps, &StepSample::mean_target);
  by_step["step_ms"] = short_series(steps, &StepSample::step_ms);
  return json;
}

}  // namespace dempc::analysis
