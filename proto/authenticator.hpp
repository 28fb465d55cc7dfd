#pragma once

#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <zmq.hpp>

#include "proto/clock.hpp"
#include "proto/keys.hpp"

namespace dempc::proto {

/// Answers ZeroMQ's question about each new client (ZAP, RFC 27), in a thread of its own. The name that it
/// gives comes with each of that client's messages.
///
/// A client with an unknown key is kept waiting for `patience` before it is turned away: a new peer may call
/// before the coordinator's word of it has been read, and ZeroMQ never calls again once it is refused.
class Authenticator {
 public:
  /// The context must be shut down before this ends.
  Authenticator(zmq::context_t& context, Seconds patience);
  Authenticator(const Authenticator&) = delete;
  Authenticator& operator=(const Authenticator&) = delete;
  ~Authenticator() { thread_.join(); }

  void admit(const std::string& holder, const std::string& key);
  /// For connections that are made from now on.
  void revoke(const std::string& key);

 private:
  struct Caller;

  void serve(zmq::socket_t socket);
  /// False if the caller is to wait.
  bool answer(const Caller& caller, bool must_decide, zmq::socket_t& socket);

  Seconds patience_;
  std::mutex mutex_;
  std::map<std::string, std::string> clients_;  ///< holders by the bytes of their public keys
  std::thread thread_;
};

}  // namespace dempc::proto
