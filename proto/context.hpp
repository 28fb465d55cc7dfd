#pragma once

#include <optional>
#include <string>
#include <thread>
#include <vector>
#include <zmq.hpp>

#include "proto/clock.hpp"
#include "proto/keys.hpp"

namespace dempc::proto {

/// What the sockets of one process share. It must outlive them. With keys they all encrypt, and those that
/// are bound admit only `clients`.
class Context {
 public:
  /// A connection that is silent for about twice `timeout` is made anew.
  Context(std::optional<Keys> keys, const std::vector<std::string>& clients, Seconds timeout);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();

  [[nodiscard]] zmq::context_t& handle() const { return handle_; }
  [[nodiscard]] const std::optional<Keys>& keys() const { return keys_; }
  [[nodiscard]] Seconds link_timeout() const { return link_timeout_; }

 private:
  std::optional<Keys> keys_;
  Seconds link_timeout_;
  mutable zmq::context_t handle_;  ///< it is made to be shared among threads
  std::thread gatekeeper_;
};

}  // namespace dempc::proto
