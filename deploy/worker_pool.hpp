#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "agent/runtime/queued_message.hpp"

namespace dempc::deploy {

struct Delivery {
  std::size_t group = 0;
  std::size_t receiver = 0;  ///< among all agents
  /// The deliveries of a published message share it. Null asks the whole group to do the present action.
  std::shared_ptr<agent::QueuedMessage> queued;
};

/// The cores that this process may use.
std::size_t available_cores();

/// Threads that deliver messages to groups, such as a few dozen neighbouring agents. Only one thread at a
/// time works on a group, which gets the messages of each sender in order.
class WorkerPool {
 public:
  /// Takes a group's deliveries, and leaves in the same list what that group has sent to others.
  using Work = std::function<void(std::size_t group, std::vector<Delivery>& deliveries)>;

  /// The caller of `run` is one of the `threads`. While it has nothing to do, it calls `idle` now and then.
  WorkerPool(std::size_t groups, std::size_t threads, Work work, std::function<void()> idle);
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;
  ~WorkerPool();

  /// Makes the deliveries, and all that follow from them. Throws what the work threw.
  void run(std::vector<Delivery> deliveries);
  /// From within the work: sends this much ahead, so that other threads need not wait for the rest.
  void send_ahead(std::vector<Delivery>& deliveries);

 private:
  struct Group {
    std::vector<Delivery> inbox;
    bool is_scheduled = false;  ///< it is queued or at work
  };

  void enqueue(std::vector<Delivery>& deliveries);
  void work_on_next_group(std::unique_lock<std::mutex>& lock, std::vector<Delivery>& deliveries);
  void serve();

  Work work_;
  std::function<void()> idle_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Group> groups_;
  std::deque<std::size_t> queue_;
  std::size_t at_work_ = 0;
  std::exception_ptr failure_;
  bool ending_ = false;
  std::vector<std::thread> workers_;
};

}  // namespace dempc::deploy
