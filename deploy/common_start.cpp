#include "deploy/common_start.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include "coordinator/status_client.hpp"
#include "model/error.hpp"
#include "proto/notice.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"
#include "record/log_reader.hpp"
#include "record/revisions.hpp"

namespace dempc::deploy {
namespace {

bool is_interrupted(const agent::AgentOptions& options) {
  return options.interrupted && options.interrupted();
}

bool holds_a_scenario(const std::filesystem::path& out) {
  std::error_code absent;
  return !out.empty() && file_size(out / record::scenario_file, absent) > 0 && !absent;
}

/// Whether the run has had updates, and the scenario with this fingerprint was in force at some time.
bool has_revision(const model::History& history, std::uint64_t fingerprint) {
  return history.has_updates() &&
         std::ranges::any_of(history.revisions(), [&](const model::Revision& revision) {
           return revision.step && revision.scenario->fingerprint == fingerprint;
         });
}

std::optional<double> coordinators_start(coordinator::Client& client, const agent::AgentOptions& options,
                                         const std::string& name) {
  const proto::Instant began = proto::now();
  for (proto::Reminder reminder; !is_interrupted(options);) {
    if (const auto status = coordinator::try_status(client, proto::Seconds(0.5))) {
      return status->has_start() ? std::optional(status->start()) : std::nullopt;
    }
    if (reminder.due(proto::now() - began)) {
      proto::notice(name + ": waiting for the coordinator at " + options.coordinator.text() +
                    " to settle 'start: now'");
    }
  }
  return std::nullopt;
}

/// Nothing unless the scenario is that of an update. Most are not, and need no coordinator to start, so it is
/// not waited for long.
std::optional<model::History> fetch_run(coordinator::Client& client, std::uint64_t fingerprint,
                                        const agent::AgentOptions& options) {
  pb::Service question;
  question.mutable_files_request()->set_fingerprint(fingerprint);
  std::optional<pb::Service> answer = client.ask(question, proto::Seconds(0.7));
  while (answer && answer->files().pending() && !is_interrupted(options)) {
    std::this_thread::sleep_for(proto::longest_sleep);
    answer = client.ask(question, proto::Seconds(0.7));
  }
  if (!answer || answer->files().files().empty()) {
    return std::nullopt;
  }
  record::Files files;
  question.mutable_files_request()->clear_fingerprint();
  for (std::uint32_t sequence = 0; answer && !answer->files().files().empty(); sequence += 2) {
    std::ranges::move(record::from_message(answer->files()), std::back_inserter(files));
    question.mutable_files_request()->set_revision(sequence);
    answer = client.ask(question, proto::Seconds(5));
  }
  if (!answer) {
    throw std::runtime_error(client.silence_text());
  }
  return record::history_from(files, std::string(record::scenario_file));
}

}  // namespace

model::Scenario starting_at(const model::Scenario& scenario, double start) {
  return model::changed_scenario(scenario, std::string(record::scenario_file),
                                 {"start='" + model::fixed_zone(0).text(start) + "'"});
}

model::History run_of(model::Scenario scenario, const std::filesystem::path& out) {
  if (!holds_a_scenario(out) || (!scenario.starts_now && record::stored_sequence(out) == 0)) {
    return model::History(std::move(scenario));
  }
  model::History history = record::history_of_run(out);
  if (scenario.starts_now && history.in_force().start) {
    scenario = starting_at(scenario, *history.in_force().start);
  }
  return has_revision(history, scenario.fingerprint) ? std::move(history)
                                                     : model::History(std::move(scenario));
}

model::History run_of(model::Scenario scenario, const std::string& agent,
                      const agent::AgentOptions& options) {
  model::History history = run_of(std::move(scenario), options.out);
  if (history.has_updates() ||
      (holds_a_scenario(options.out) &&
       record::read_file(options.out / record::scenario_file) == history.first().text)) {
    return history;
  }
  coordinator::Client client(options.coordinator, options.security, agent);
  if (const std::optional<double> start =
          history.first().starts_now ? coordinators_start(client, options, agent) : std::nullopt) {
    history = model::History(starting_at(history.first(), *start));
  }
  return fetch_run(client, history.first().fingerprint, options).value_or(history);
}

model::History load_run(const std::filesystem::path& file, const std::vector<std::string>& overrides,
                        const std::string& agent, const agent::AgentOptions& options) {
  std::optional<model::Scenario> scenario;
  std::exception_ptr fault;
  try {
    scenario = model::load_scenario(file, overrides);
  } catch (const model::InputError&) {
    fault = std::current_exception();
    scenario = model::load_update(file, overrides);
  }
  const bool has_agent = scenario->find_agent(agent).has_value();
  model::History history =
      has_agent ? run_of(std::move(*scenario), agent, options) : run_of(std::move(*scenario), options.out);
  if (!has_agent) {
    agent::agent_named(history.in_force(), agent);
  }
  if (fault && !history.has_updates()) {
    std::rethrow_exception(fault);
  }
  return history;
}

}  // namespace dempc::deploy
