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

/// For one answer about the start. The question is then repeated, unless the agent has been interrupted.
constexpr proto::Seconds wait_for_start{0.5};
/// For the answer whether a scenario is that of an update. Every agent that starts before its coordinator
/// loses this much.
constexpr proto::Seconds wait_for_fingerprint{0.7};
/// For the files of one update, which may be large.
constexpr proto::Seconds wait_for_files{5};

bool is_interrupted(const agent::AgentOptions& options) {
  return options.interrupted && options.interrupted();
}

bool holds_a_scenario(const std::filesystem::path& out) {
  std::error_code absent;
  return !out.empty() && file_size(out / record::scenario_file, absent) > 0 && !absent;
}

bool is_stored_in(const std::filesystem::path& out, const model::Scenario& scenario) {
  return holds_a_scenario(out) && record::read_file(out / record::scenario_file) == scenario.text;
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
    if (const auto status = coordinator::try_status(client, wait_for_start)) {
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
  std::optional<pb::Service> answer = client.ask(question, wait_for_fingerprint);
  while (answer && answer->files().pending() && !is_interrupted(options)) {
    std::this_thread::sleep_for(proto::longest_sleep);
    answer = client.ask(question, wait_for_fingerprint);
  }
  if (!answer || answer->files().files().empty()) {
    return std::nullopt;
  }
  record::Files files;
  question.mutable_files_request()->clear_fingerprint();
  for (std::uint32_t sequence = 0; answer && !answer->files().files().empty(); sequence += 2) {
    std::ranges::move(record::from_message(answer->files()), std::back_inserter(files));
    question.mutable_files_request()->set_revision(sequence);
    answer = client.ask(question, wait_for_files);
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

GivenScenario load_given(const std::filesystem::path& file, const std::vector<std::string>& overrides) {
  try {
    return {.scenario = model::load_scenario(file, overrides)};
  } catch (const model::InputError&) {
    return {.scenario = model::load_update(file, overrides), .fault = std::current_exception()};
  }
}

model::History history_in_folder(model::Scenario scenario, const std::filesystem::path& out) {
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

model::History history_for_agent(GivenScenario given, const std::string& agent,
                                 const agent::AgentOptions& options) {
  model::History history = history_in_folder(std::move(given.scenario), options.out);
  agent::agent_named(history.in_force(), agent);  // a wrong name need not wait for the coordinator
  if (!history.has_updates() && !is_stored_in(options.out, history.first())) {
    coordinator::Client client(options.coordinator, options.security, agent);
    if (const std::optional<double> start =
            history.first().starts_now ? coordinators_start(client, options, agent) : std::nullopt) {
      history = model::History(starting_at(history.first(), *start));
    }
    history = fetch_run(client, history.first().fingerprint, options).value_or(history);
  }
  if (given.fault && !history.has_updates()) {
    std::rethrow_exception(given.fault);
  }
  return history;
}

}  // namespace dempc::deploy
