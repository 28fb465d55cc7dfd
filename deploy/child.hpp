#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "proto/endpoint.hpp"

namespace dempc::deploy {

/// How a process ended.
struct Exit {
  int code = 0;    ///< if it exited
  int signal = 0;  ///< if it was killed

  [[nodiscard]] std::string text() const;
};

/// A process that cannot outlive this object, nor this process. It never sees Ctrl-C, so that its parent
/// can stop the fleet in order, and a SIGTERM waits until it has unblocked that signal.
class Child {
 public:
  /// `command` starts with the program's path.
  explicit Child(std::vector<std::string> command);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  void start();
  [[nodiscard]] bool alive() const { return pid_ > 0; }
  void signal(int number) const;
  /// Its end, once.
  std::optional<Exit> reap();

 private:
  std::vector<std::string> command_;
  pid_t pid_ = 0;
};

/// Sleeps until a child ends or a signal comes, but not for long.
void await_children();

/// A loopback port that the system gives to nobody else while this lives, though a child can bind it, and
/// bind it again after a restart.
class ReservedPort {
 public:
  ReservedPort();
  ReservedPort(const ReservedPort&) = delete;
  ReservedPort& operator=(const ReservedPort&) = delete;
  ~ReservedPort();

  [[nodiscard]] const proto::Endpoint& endpoint() const { return endpoint_; }

 private:
  int descriptor_;
  proto::Endpoint endpoint_;
};

}  // namespace dempc::deploy
