#pragma once

#include <coroutine>
#include <exception>
#include <utility>

namespace dempc::agent {

/// A part of the negotiation that can wait for messages. Coroutines let the state machine read as the
/// algorithm does, from top to bottom; there is no thread, and destroying a task abandons it.
class [[nodiscard]] Task {
 public:
  // NOLINTBEGIN(readability-identifier-naming, readability-convert-member-functions-to-static): the language
  // names these, and calls them on objects.
  struct promise_type {
    struct ResumeCaller : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> ended) noexcept {
        return ended.promise().caller;
      }
    };

    Task get_return_object() { return Task(std::coroutine_handle<promise_type>::from_promise(*this)); }
    std::suspend_always initial_suspend() noexcept { return {}; }
    ResumeCaller final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { failure = std::current_exception(); }

    std::coroutine_handle<> caller = std::noop_coroutine();
    std::exception_ptr failure;
  };

  [[nodiscard]] bool await_ready() const { return false; }
  // NOLINTEND(readability-identifier-naming, readability-convert-member-functions-to-static)

  std::coroutine_handle<> await_suspend(std::coroutine_handle<> caller) {
    handle_.promise().caller = caller;
    return handle_;
  }

  /// Throws what ended the task, if anything.
  void await_resume() const {
    if (handle_.promise().failure) {
      std::rethrow_exception(handle_.promise().failure);
    }
  }

  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  Task& operator=(Task&&) = delete;
  ~Task() {
    if (handle_) {
      handle_.destroy();
    }
  }

  void start() { handle_.resume(); }
  [[nodiscard]] bool done() const { return handle_.done(); }

 private:
  explicit Task(std::coroutine_handle<promise_type> handle) : handle_(handle) {}

  std::coroutine_handle<promise_type> handle_;
};

}  // namespace dempc::agent
