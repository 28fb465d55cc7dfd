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

WorkerPool::WorkerPool(std::size_t teams, std::size_t threads, Work work, std::function<void()> idle)
    : work_(std::move(work)), idle_(std::move(idle)), teams_(teams) {
  while (helpers_.size() + 1 < threads) {
    helpers_.emplace_back(&WorkerPool::serve, this);
  }
}

WorkerPool::~WorkerPool() {
  {
    const std::scoped_lock lock(mutex_);
    ending_ = true;
  }
  changed_.notify_all();
  std::ranges::for_each(helpers_, &std::thread::join);
}

void WorkerPool::links(std::vector<Delivery>& mail) {
  for (Delivery& delivery : mail) {
    Team& team = teams_[delivery.team];
    if (!std::exchange(team.has_turn, true)) {
      queue_.push_back(delivery.team);
    }
    team.mail.push_back(std::move(delivery));
  }
  mail.clear();
}

void WorkerPool::send_ahead(std::vector<Delivery>& mail) {
  const std::scoped_lock lock(mutex_);
  links(mail);
  changed_.notify_all();
}

void WorkerPool::take_turn(std::unique_lock<std::mutex>& lock, std::vector<Delivery>& mail) {
  const std::size_t number = queue_.front();
  queue_.pop_front();
  Team& team = teams_[number];
  mail.swap(team.mail);
  ++at_work_;
  const bool has_failed = failure_ != nullptr;
  lock.unlock();
  std::exception_ptr failure;
  try {
    has_failed ? mail.clear() : work_(number, mail);
  } catch (...) {
    failure = std::current_exception();
    mail.clear();
  }
  lock.lock();
  failure_ = failure_ ? failure_ : failure;
  --at_work_;
  // Its neighbours, whom it has just written to, and itself are in this core's cache, so they go first.
  const std::size_t waiting = queue_.size();
  team.has_turn = !team.mail.empty();
  if (team.has_turn) {
    queue_.push_back(number);
  }
  links(mail);
  std::ranges::rotate(queue_, queue_.begin() + static_cast<std::ptrdiff_t>(waiting));
  if (queue_.size() > 1 || (queue_.empty() && at_work_ == 0)) {
    changed_.notify_all();
  }
}

void WorkerPool::serve() {
  std::vector<Delivery> mail;
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return ending_ || !queue_.empty(); });
    if (ending_) {
      return;
    }
    take_turn(lock, mail);
  }
}

void WorkerPool::run(std::vector<Delivery> mail) {
  constexpr std::chrono::milliseconds longest_idle(20);
  std::unique_lock lock(mutex_);
  links(mail);
  changed_.notify_all();
  while (!queue_.empty() || at_work_ > 0) {
    if (!queue_.empty()) {
      take_turn(lock, mail);
    } else if (changed_.wait_for(lock, longest_idle) == std::cv_status::timeout) {
      idle_();
    }
  }
  if (failure_) {
    std::rethrow_exception(std::exchange(failure_, nullptr));
  }
}

}  // namespace dempc::deploy
