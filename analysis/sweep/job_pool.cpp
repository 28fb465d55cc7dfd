#include "analysis/sweep/job_pool.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <map>
#include <system_error>
#include <utility>

namespace dempc::analysis {
namespace {

/// Blocks the signals that it waits for, so that none is lost between two waits.
class JobPool {
 public:
  JobPool() {
    sigemptyset(&awaited_);
    for (const int signal : {SIGCHLD, SIGINT, SIGTERM}) {
      sigaddset(&awaited_, signal);
    }
    if (struct sigaction hangup{}; sigaction(SIGHUP, nullptr, &hangup) == 0 && hangup.sa_handler != SIG_IGN) {
      sigaddset(&awaited_, SIGHUP);
    }
    (void)std::signal(SIGCHLD, SIG_DFL);  // were it ignored, children would vanish without a status
    sigprocmask(SIG_BLOCK, &awaited_, &former_mask_);
  }
  JobPool(const JobPool&) = delete;
  JobPool& operator=(const JobPool&) = delete;
  ~JobPool() {
    for (const auto& [child, job] : running_) {
      kill(child, SIGKILL);
      waitpid(child, nullptr, 0);
    }
    sigprocmask(SIG_SETMASK, &former_mask_, nullptr);
  }

  void start(Job job, std::size_t index) {
    std::vector<char*> arguments;
    arguments.reserve(job.command.size() + 1);
    for (std::string& argument : job.command) {
      arguments.push_back(argument.data());
    }
    arguments.push_back(nullptr);
    const pid_t parent = getpid();
    const pid_t child = fork();
    if (child < 0) {
      throw std::system_error(errno, std::generic_category(), "cannot start a run");
    }
    if (child == 0) {
      become(arguments, job.output, parent);
    }
    running_[child] = index;
  }

  /// Waits for a signal, and gives the jobs that have ended with their statuses.
  std::map<std::size_t, int> wait() {
    if (const int signal = sigwaitinfo(&awaited_, nullptr); signal > 0 && signal != SIGCHLD) {
      for (const auto& [child, job] : running_) {
        kill(child, interrupted_ ? SIGKILL : SIGINT);
      }
      interrupted_ = true;
    }
    std::map<std::size_t, int> ended;
    std::erase_if(running_, [&](const auto& child) {
      int status = 0;
      return waitpid(child.first, &status, WNOHANG) > 0 && ended.emplace(child.second, status).second;
    });
    return ended;
  }

  [[nodiscard]] std::size_t running() const { return running_.size(); }
  [[nodiscard]] bool interrupted() const { return interrupted_; }

 private:
  [[noreturn]] void become(std::vector<char*>& arguments, const std::filesystem::path& output, pid_t parent) {
    // In a group of its own it gets the terminal's Ctrl-C once, from here, and not twice.
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    (void)std::signal(SIGINT, SIG_DFL);
    sigprocmask(SIG_SETMASK, &former_mask_, nullptr);
    const int file = open(output.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (getppid() == parent && file >= 0 && dup2(file, STDOUT_FILENO) >= 0 &&
        dup2(file, STDERR_FILENO) >= 0) {
      execv(arguments.front(), arguments.data());
    }
    _exit(127);
  }

  sigset_t awaited_{};
  sigset_t former_mask_{};
  std::map<pid_t, std::size_t> running_;
  bool interrupted_ = false;
};

}  // namespace

std::size_t usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<std::size_t>(CPU_COUNT(&cores)) : 1;
}

bool run_jobs(const std::vector<Job>& jobs, std::size_t at_once,
              const std::function<void(std::size_t job, int status)>& ended) {
  JobPool pool;
  std::size_t next = 0;
  const auto fill = [&] {
    for (; !pool.interrupted() && next < jobs.size() && pool.running() < at_once; ++next) {
      pool.start(jobs[next], next);
    }
  };
  for (fill(); pool.running() > 0;) {
    const std::map<std::size_t, int> statuses = pool.wait();
    fill();
    for (const auto& [job, status] : statuses) {
      ended(job, status);
    }
  }
  return !pool.interrupted();
}

}  // namespace dempc::analysis
