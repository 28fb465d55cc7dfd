#include "deploy/child.hpp"

#include <fmt/format.h>
#include <netinet/in.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <bit>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <initializer_list>
#include <system_error>
#include <utility>

#include "proto/clock.hpp"

namespace dempc::deploy {
namespace {

sigset_t signal_set(std::initializer_list<int> numbers) {
  sigset_t set;
  sigemptyset(&set);
  for (const int number : numbers) {
    sigaddset(&set, number);
  }
  return set;
}

}  // namespace

std::string Exit::text() const {
  const char* name = sigabbrev_np(signal);
  return signal == 0 ? fmt::format("exited with code {}", code)
                     : fmt::format("was killed by SIG{}", name == nullptr ? std::to_string(signal) : name);
}

Child::Child(std::vector<std::string> command) : command_(std::move(command)) {}

Child::~Child() {
  if (alive()) {
    signal(SIGKILL);
    while (waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }
}

void Child::start() {
  std::vector<char*> words;
  words.reserve(command_.size() + 1);
  for (std::string& word : command_) {
    words.push_back(word.data());
  }
  words.push_back(nullptr);
  // If it were ignored, as a parent may have left it, children would vanish without an exit status.
  (void)std::signal(SIGCHLD, SIG_DFL);
  const sigset_t held = signal_set({SIGINT, SIGTERM, SIGHUP});
  sigset_t before;
  pthread_sigmask(SIG_BLOCK, &held, &before);
  const pid_t parent = getpid();
  const pid_t pid = fork();
  if (pid == 0) {
    // SIGKILL is the one signal that also ends a stopped process.
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent) {
      execv(words.front(), words.data());
    }
    _exit(127);
  }
  const int error = errno;
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  if (pid < 0) {
    throw std::system_error(error, std::generic_category(), "cannot start a process");
  }
  pid_ = pid;
}

void Child::signal(int number) const {
  if (alive()) {
    kill(pid_, number);
  }
}

std::optional<Exit> Child::reap() {
  int status = 0;
  if (!alive() || waitpid(pid_, &status, WNOHANG) != pid_) {
    return std::nullopt;
  }
  pid_ = 0;
  return WIFSIGNALED(status) ? Exit{.signal = WTERMSIG(status)} : Exit{.code = WEXITSTATUS(status)};
}

void await_children() {
  const sigset_t ended = signal_set({SIGCHLD});
  pthread_sigmask(SIG_BLOCK, &ended, nullptr);
  const timespec timeout{
      .tv_sec = 0, .tv_nsec = std::chrono::ceil<std::chrono::nanoseconds>(proto::longest_sleep).count()};
  sigtimedwait(&ended, nullptr, &timeout);
}

/// The socket is bound but never listens, which with SO_REUSEADDR leaves the port to one that asks for it.
ReservedPort::ReservedPort() : descriptor_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  sockaddr_in wanted{};
  wanted.sin_family = AF_INET;
  wanted.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  auto address = std::bit_cast<sockaddr>(wanted);
  socklen_t size = sizeof(address);
  const int yes = 1;
  if (descriptor_ < 0 || bind(descriptor_, &address, size) != 0 ||
      setsockopt(descriptor_, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes)) != 0 ||
      getsockname(descriptor_, &address, &size) != 0) {
    const int error = errno;
    close(descriptor_);
    throw std::system_error(error, std::generic_category(), "cannot find a free port on loopback");
  }
  endpoint_.port = ntohs(std::bit_cast<sockaddr_in>(address).sin_port);
}

ReservedPort::~ReservedPort() {
  close(descriptor_);
}

}  // namespace dempc::deploy
