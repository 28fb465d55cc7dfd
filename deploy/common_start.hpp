#pragma once

#include <exception>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "agent/runtime/agent_process.hpp"
#include "model/history.hpp"

/// Each process is given a file, and all must run one scenario. Two things can stand between those: `start:
/// now`, which each would read at another time, and the updates that the run has had.
namespace dempc::deploy {

model::Scenario starting_at(const model::Scenario& scenario, double start);

/// The scenario in the file that a process is given.
struct GivenScenario {
  model::Scenario scenario;
  /// Why it cannot start a run, such as an initial state that breaks a limit. It may still be an update.
  std::exception_ptr fault = nullptr;
};

/// Throws InputError if the file would not even do as an update.
GivenScenario load_given(const std::filesystem::path& file, const std::vector<std::string>& overrides);

/// The run in the folder, if the scenario is one of its revisions. Otherwise a run that starts with the
/// scenario; `start: now` is then the folder's start, if it has one.
model::History history_in_folder(model::Scenario scenario, const std::filesystem::path& out);

/// The same for an agent, which asks the coordinator what its folder does not tell. Throws InputError.
model::History history_for_agent(GivenScenario given, const std::string& agent,
                                 const agent::AgentOptions& options);

}  // namespace dempc::deploy
