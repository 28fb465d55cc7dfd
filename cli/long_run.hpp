#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "agent/runtime/agent_process.hpp"
#include "cli/command.hpp"
#include "coordinator/run_outcome.hpp"
#include "proto/keys.hpp"

namespace dempc::cli {

/// Prepares this process for a long run: SIGINT, SIGTERM and SIGHUP set a flag, a closed pipe does not kill,
/// and it may open as many sockets as the system allows. If it has not begun to hand in its results a second
/// after such a signal, it ends there and then; a `service` with the code of `orderly_exit`.
void begin_long_run(bool service);

/// One of those signals has come. Asking is the process's sign of life: it keeps the file that
/// DEMPC_HEALTH_FILE names fresh.
bool interrupted();

/// The exit code of a lone process that has ended in good order: SIGTERM is how a service is asked to stop.
ExitCode orderly_exit();

/// That file is fresh. Throws InputError if none is named.
bool healthy();

/// `more`, followed by `--keys` and `--insecure`.
std::vector<Option> with_security(std::vector<Option> more);
proto::Security security_of(const Arguments& arguments);

/// What `--coordinator`, `--bind`, `--advertise`, `--out` and the keys tell a process of agents.
agent::AgentOptions agent_options_of(const Arguments& arguments);

void show_warnings(const model::Scenario& scenario);

/// Prints how a run ended on standard error, and its folder on standard output.
void report(const std::filesystem::path& folder, const coordinator::RunOutcome& outcome,
            const std::optional<record::Summary>& summary);
ExitCode exit_code_of(const coordinator::RunOutcome& outcome);

}  // namespace dempc::cli
