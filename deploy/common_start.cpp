#include "deploy/common_start.hpp"

#include <utility>

#include "coordinator/status_client.hpp"
#include "proto/notice.hpp"
#include "record/log_format.hpp"

namespace dempc::deploy {
namespace {

std::optional<double> stored_start(const std::filesystem::path& out) {
  std::error_code absent;
  const bool is_stored = !out.empty() && file_size(out / record::scenario_file, absent) > 0 && !absent;
  return is_stored ? model::load_scenario(out / record::scenario_file).start : std::nullopt;
}

std::optional<double> coordinators_start(const agent::AgentOptions& options, const std::string& name) {
  const proto::Instant began = proto::now();
  for (proto::Reminder reminder; !(options.interrupted && options.interrupted());) {
    if (const auto status =
            coordinator::try_status(options.coordinator, options.security, name, proto::Seconds(1.5))) {
      return status->has_start() ? std::optional(status->start()) : std::nullopt;
    }
    if (reminder.due(proto::now() - began)) {
      proto::notice(name + ": waiting for the coordinator at " + options.coordinator.text() +
                    " to settle 'start: now'");
    }
  }
  return std::nullopt;
}

model::Scenario starting_at(model::Scenario scenario, std::optional<double> start) {
  if (!start) {
    return scenario;
  }
  return model::changed_scenario(scenario, std::string(record::scenario_file),
                                 {"start='" + model::fixed_zone(0).text(*start) + "'"});
}

}  // namespace

model::Scenario with_common_start(model::Scenario scenario, const std::filesystem::path& out) {
  const std::optional<double> start = scenario.starts_now ? stored_start(out) : std::nullopt;
  return starting_at(std::move(scenario), start);
}

model::Scenario with_common_start(model::Scenario scenario, const agent::AgentOptions& options) {
  scenario = with_common_start(std::move(scenario), options.out);
  const std::optional<double> start =
      scenario.starts_now ? coordinators_start(options, scenario.agents[options.id].name) : std::nullopt;
  return starting_at(std::move(scenario), start);
}

}  // namespace dempc::deploy
