#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace dempc::analysis {

struct Job {
  std::vector<std::string> command;  ///< the program's path, then its arguments
  std::filesystem::path output;      ///< takes its standard output and error
};

/// The processors that this process may use.
std::size_t usable_cores();

/// Runs jobs in order as child processes, `at_once` at a time, and calls `ended` with each one's index and
/// its status as waitpid gives it. SIGINT or SIGTERM interrupts the running jobs and leaves the rest
/// unstarted; the result is then false. A second signal kills them, as does the death of this process.
bool run_jobs(const std::vector<Job>& jobs, std::size_t at_once,
              const std::function<void(std::size_t job, int status)>& ended);

}  // namespace dempc::analysis
