#pragma once

#include <optional>
#include <string>
#include <vector>
#include <zmq.hpp>

#include "model/history.hpp"
#include "proto/authenticator.hpp"
#include "proto/clock.hpp"
#include "proto/keys.hpp"

namespace dempc::proto {

/// What the sockets of one process share. It must outlive them. With keys they all encrypt, and those that
/// are bound admit only `clients`.
class Context {
 public:
  /// A connection that is silent for about twice `timeout` is made anew. One connection may carry the
  /// messages of so many `agents`.
  Context(std::optional<Keys> keys, const std::vector<std::string>& clients, Seconds timeout,
          std::size_t agents = 1);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();

  /// One more client, with its public key unless that is known. False if there is then none for it.
  bool admit(const std::string& client, const std::string& key = "");

  /// Takes the keys that came with the updates in force. An agent that was brought back may have a new one.
  void follow_keys(const model::History& history);

  [[nodiscard]] std::size_t agents() const { return agents_; }
  [[nodiscard]] zmq::context_t& handle() const { return handle_; }
  [[nodiscard]] const std::optional<Keys>& keys() const { return keys_; }
  [[nodiscard]] Seconds link_timeout() const { return link_timeout_; }

 private:
  std::optional<Keys> keys_;
  Seconds link_timeout_;
  std::size_t agents_;
  mutable zmq::context_t handle_;  ///< it is made to be shared among threads
  std::optional<Authenticator> authenticator_;
};

}  // namespace dempc::proto
