#include "deploy/worker_pool.hpp"

#include <sched.h>

#include <algorithm>
#include <chrono>
#include <utility>

namespace dempc::deploy {

std::size_t available_cores() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? static_cast<std::size_t>(CPU_COUNT(&allowed))
                                                             : 1;
}

WorkerPool::WorkerPool(std::size_t groups, std::size_t threads, Work work, std::function<void()> idle)
    : work_(std::move(work)), idle_(std::move(idle)), groups_(groups) {
  while (workers_.size() + 1 < threads) {
    workers_.emplace_back(&WorkerPool::serve, this);
  }
}

WorkerPool::~WorkerPool() {
  {
    const std::scoped_lock lock(mutex_);
    ending_ = true;
  }
  changed_.notify_all();
  std::ranges::for_each(workers_, &std::thread::join);
}

void WorkerPool::enqueue(std::vector<Delivery>& deliveries) {
  for (Delivery& delivery : deliveries) {
    Group& group = groups_[delivery.group];
    if (!std::exchange(group.is_scheduled, true)) {
      queue_.push_back(delivery.group);
    }
    group.inbox.push_back(std::move(delivery));
  }
  deliveries.clear();
}

void WorkerPool::send_ahead(std::vector<Delivery>& deliveries) {
  const std::scoped_lock lock(mutex_);
  enqueue(deliveries);
  changed_.notify_all();
}

void WorkerPool::work_on_next_group(std::unique_lock<std::mutex>& lock, std::vector<Delivery>& deliveries) {
  const std::size_t number = queue_.front();
  queue_.pop_front();
  Group& group = groups_[number];
  deliveries.swap(group.inbox);
  ++at_work_;
  const bool has_failed = failure_ != nullptr;
  lock.unlock();
  std::exception_ptr failure;
  try {
    if (has_failed) {
      deliveries.clear();
    } else {
      work_(number, deliveries);
    }
  } catch (...) {
    failure = std::current_exception();
    deliveries.clear();
  }
  lock.lock();
  failure_ = failure_ ? failure_ : failure;
  --at_work_;
  // The group, and the neighbours that it has just sent to, are in this core's cache. They go to the front of
  // the queue.
  const std::size_t waiting = queue_.size();
  group.is_scheduled = !group.inbox.empty();
  if (group.is_scheduled) {
    queue_.push_back(number);
  }
  enqueue(deliveries);
  std::ranges::rotate(queue_, queue_.begin() + static_cast<std::ptrdiff_t>(waiting));
  if (queue_.size() > 1 || (queue_.empty() && at_work_ == 0)) {
    changed_.notify_all();
  }
}

void WorkerPool::serve() {
  std::vector<Delivery> deliveries;
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return ending_ || !queue_.empty(); });
    if (ending_) {
      return;
    }
    work_on_next_group(lock, deliveries);
  }
}

void WorkerPool::run(std::vector<Delivery> deliveries) {
  constexpr std::chrono::milliseconds longest_idle(20);
  std::unique_lock lock(mutex_);
  enqueue(deliveries);
  changed_.notify_all();
  while (!queue_.empty() || at_work_ > 0) {
    if (!queue_.empty()) {
      work_on_next_group(lock, deliveries);
    } else if (changed_.wait_for(lock, longest_idle) == std::cv_status::timeout) {
      idle_();
    }
  }
  if (failure_) {
    std::rethrow_exception(std::exchange(failure_, nullptr));
  }
}

}  // namespace dempc::deploy
