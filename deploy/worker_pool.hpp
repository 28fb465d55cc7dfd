#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "proto/message.pb.h"

namespace dempc::deploy {

struct Letter {
  pb::Message message;
  std::string bytes;  ///< for the logs
};

struct Delivery {
  std::size_t team = 0;
  std::size_t receiver = 0;        ///< among all agents
  std::shared_ptr<Letter> letter;  ///< several deliveries share one that is published; null in a call to all
};

/// The cores that this process may use.
std::size_t available_cores();

/// Threads that work through the mail of *teams*, such as a few dozen neighbouring agents. A team is with one
/// thread at a time, and gets each sender's mail in order.
class WorkerPool {
 public:
  /// Takes a team's mail, and leaves in the same list what that has sent to others.
  using Work = std::function<void(std::size_t team, std::vector<Delivery>& mail)>;

  /// The caller of `run` is one of the `threads`. While it has nothing to do, it calls `idle` now and then.
  WorkerPool(std::size_t teams, std::size_t threads, Work work, std::function<void()> idle);
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;
  ~WorkerPool();

  /// Delivers the mail and all that follows from it. Throws what the work threw.
  void run(std::vector<Delivery> mail);
  /// From within the work: sends this much ahead, so that other threads need not wait for the rest.
  void send_ahead(std::vector<Delivery>& mail);

 private:
  struct Team {
    std::vector<Delivery> mail;
    bool has_turn = false;  ///< it is queued or at work
  };

  void links(std::vector<Delivery>& mail);
  void take_turn(std::unique_lock<std::mutex>& lock, std::vector<Delivery>& mail);
  void serve();

  Work work_;
  std::function<void()> idle_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Team> teams_;
  std::deque<std::size_t> queue_;
  std::size_t at_work_ = 0;
  std::exception_ptr failure_;
  bool ending_ = false;
  std::vector<std::thread> helpers_;
};

}  // namespace dempc::deploy
