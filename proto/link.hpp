#pragma once

#include <future>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "proto/socket.hpp"

namespace dempc::proto {

/// A connection to one server that outlasts its restarts and changes of address. ZeroMQ would look a host
/// name up in the thread that carries all traffic, so a dead name server would silence the process; and it
/// gives up for good after a refused key or a malformed frame.
class Link {
 public:
  /// With `topics` it is a subscriber, otherwise a dealer.
  Link(const Context& context, Endpoint endpoint, std::string server, std::vector<std::string> topics = {});

  /// Valid until the next call of maintain().
  Socket& socket() { return *socket_; }
  [[nodiscard]] const Endpoint& endpoint() const { return endpoint_; }

  /// For a subscriber. Both last through its reconnections.
  void subscribe(const std::string& topic);
  void unsubscribe(const std::string& topic);

  /// Notes a sign of life, so that the connection is kept.
  void heard() { quiet_ = Seconds(0); }
  /// Call at intervals, with the time that has `passed`. Connects anew after a long silence.
  void maintain(Seconds passed);

 private:
  void renew();
  void open_socket();
  void connect_once_resolved(Seconds longest);

  const Context* context_;
  Endpoint endpoint_;
  std::string server_;
  std::vector<std::string> topics_;
  std::unique_ptr<Socket> socket_;
  std::future<std::optional<Endpoint>> lookup_;
  std::optional<Endpoint> address_;
  Seconds quiet_{0};
};

}  // namespace dempc::proto
