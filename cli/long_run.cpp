#include "cli/long_run.hpp"

#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <fstream>

#include "model/error.hpp"
#include "proto/clock.hpp"
#include "proto/notice.hpp"
#include "proto/shutdown.hpp"

namespace dempc::cli {
namespace {

std::atomic<int>& caught_signal() {
  static constinit std::atomic<int> number = 0;
  return number;
}

const char* health_file() {
  static const char* const path = secure_getenv("DEMPC_HEALTH_FILE");
  return path != nullptr && *path != '\0' ? path : nullptr;
}

void take_signal(int number) {
  if (int none = 0; caught_signal().compare_exchange_strong(none, number)) {
    const itimerval soon{.it_interval = {}, .it_value = {.tv_sec = 1, .tv_usec = 200'000}};
    setitimer(ITIMER_REAL, &soon, nullptr);
  }
}

template <bool service>
void end_unless_handing_in(int /*number*/) {
  if (!proto::handing_in()) {
    _exit(service ? orderly_exit() : exit_interrupted);
  }
}

void handle_signal(int number, void (*handler)(int)) {
  struct sigaction action{};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(number, &action, nullptr);
}

}  // namespace

void begin_long_run(bool service) {
  handle_signal(SIGALRM, service ? end_unless_handing_in<true> : end_unless_handing_in<false>);
  handle_signal(SIGINT, take_signal);
  handle_signal(SIGTERM, take_signal);
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) {  // as it is under nohup
    handle_signal(SIGHUP, take_signal);
  }
  (void)std::signal(SIGPIPE, SIG_IGN);
  // The launcher starts its processes with these blocked, and keeps SIGINT and SIGHUP for itself.
  sigset_t held;
  sigemptyset(&held);
  sigaddset(&held, SIGTERM);
  sigaddset(&held, SIGALRM);
  pthread_sigmask(SIG_UNBLOCK, &held, nullptr);
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
}

bool interrupted() {
  constexpr proto::Seconds touch_interval{1};
  static proto::Instant next_touch;
  if (health_file() != nullptr && proto::now() >= next_touch) {
    next_touch = proto::now() + touch_interval;
    std::ofstream(health_file()) << '\n';
  }
  return caught_signal() != 0;
}

ExitCode orderly_exit() {
  return caught_signal() == SIGINT ? exit_interrupted : exit_done;
}

bool healthy() {
  if (health_file() == nullptr) {
    throw model::InputError("--health needs DEMPC_HEALTH_FILE, set as for the process that it checks");
  }
  constexpr std::chrono::seconds longest_silence(15);  // many touches, so that a busy process passes
  std::error_code error;
  const auto touched = std::filesystem::last_write_time(health_file(), error);
  return !error && std::filesystem::file_time_type::clock::now() - touched < longest_silence;
}

std::vector<Option> with_security(std::vector<Option> more) {
  more.push_back(
      {"--keys", Option::value, "DIR", "Encrypt, and admit only this fleet's keys (see `dempc keys`)"});
  more.push_back({"--insecure", Option::flag, "", "Allow binding beyond loopback without keys"});
  return more;
}

proto::Security security_of(const Arguments& arguments) {
  if (arguments.has("--keys") && arguments.has("--insecure")) {
    throw model::InputError("give --keys or --insecure, not both");
  }
  if (arguments.has("--keys") && arguments.text("--keys").empty()) {
    throw model::InputError("--keys needs a folder");
  }
  return {.keys = arguments.text("--keys"), .insecure = arguments.has("--insecure")};
}

agent::AgentOptions agent_options_of(const Arguments& arguments) {
  agent::AgentOptions options;
  options.out = arguments.text("--out");
  options.security = security_of(arguments);
  options.interrupted = interrupted;
  options.coordinator = proto::endpoint_to_reach(arguments.text("--coordinator"), "--coordinator");
  if (arguments.has("--bind")) {
    options.bind = proto::endpoint_to_bind(arguments.text("--bind"), "--bind");
  }
  if (arguments.has("--advertise")) {
    options.advertise = proto::endpoint_to_bind(arguments.text("--advertise"), "--advertise");
  }
  return options;
}

void show_warnings(const model::Scenario& scenario) {
  for (const std::string& warning : scenario.warnings) {
    proto::notice("warning: " + warning);
  }
}

void report(const std::filesystem::path& folder, const coordinator::RunOutcome& outcome,
            const std::optional<record::Summary>& summary) {
  if (summary) {
    std::string text = record::describe(*summary);
    proto::notice(text.erase(text.find_last_not_of('\n') + 1));
  }
  if (!outcome.reason.empty()) {
    proto::notice("error: " + outcome.reason);
  }
  (void)std::puts(folder.c_str());
}

ExitCode exit_code_of(const coordinator::RunOutcome& outcome) {
  if (outcome.status == record::RunStatus::failed) {
    return outcome.bad_input ? exit_usage : exit_failed;
  }
  return outcome.status == record::RunStatus::completed ? exit_done : exit_interrupted;
}

}  // namespace dempc::cli
