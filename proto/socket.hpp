#pragma once

#include <poll.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>
#include <zmq.hpp>

#include "proto/clock.hpp"
#include "proto/context.hpp"
#include "proto/endpoint.hpp"

namespace dempc::proto {

/// A larger message is dropped and counted; one of twice this size ends its connection unread.
inline constexpr std::size_t max_message_bytes = std::size_t{32} << 20U;

/// Read from one socket before the timers get their turn, so that a flood cannot stop control.
inline constexpr int messages_per_turn = 4096;

enum class Pattern : std::uint8_t { router, dealer, publisher, subscriber };

/// A ZeroMQ socket with the fleet's settings and keys, which never blocks.
class Socket {
 public:
  Socket(const Context& context, Pattern pattern);
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket() = default;

  /// Takes an address, and returns it with the port that it got. Throws InputError.
  Endpoint bind(const Endpoint& address);
  /// Takes an address. With keys, only `server` is accepted there.
  void connect(const Endpoint& address, const std::string& server);
  void subscribe(std::string_view prefix);
  void unsubscribe(std::string_view prefix);

  /// On a dealer: a message would be sent now. If not, a Poller wakes when that changes.
  bool connected();
  /// False if nobody is connected or the queue is full; nothing is then kept for later.
  bool send(std::string_view body);
  /// The same with a route or label in front.
  bool send(std::string_view head, std::string_view body);
  /// The same with a label in the envelope that a REP socket returns with its answer.
  bool request(std::string_view label, std::string_view body);

  /// Moves to the next message, if one is waiting. It costs nothing on a socket that a Poller found idle.
  bool receive();
  /// Of the present message: the number of frames, the first of several, and the last.
  [[nodiscard]] std::size_t frames() const { return frames_; }
  [[nodiscard]] std::string_view head() const;
  [[nodiscard]] std::string_view body() const;
  /// On a bound socket: the holder of the sender's key, and its address. Empty if not known.
  [[nodiscard]] std::string_view sender_name() const;
  [[nodiscard]] std::string_view sender_address() const;

  /// Makes the next receive() look. Sending can swallow the signal that input waits, so it implies this,
  /// but not on a publisher, whose rare input is not worth a system call for each message.
  void suspect_input() { suspect_ = true; }

 private:
  friend class Poller;

  bool send_frame(std::string_view frame, bool more);
  void prepare_for(const Endpoint& address);

  const Context* context_;
  Pattern pattern_;
  zmq::socket_t socket_;
  zmq::message_t head_;
  mutable zmq::message_t body_;  ///< cppzmq reads a property only of one that is not const
  std::size_t frames_ = 0;
  int descriptor_ = -1;
  bool suspect_ = true;
};

/// Waits for input on several sockets with one system call.
class Poller {
 public:
  /// For the next wait only.
  void add(Socket& socket);
  /// Returns early on input or a signal.
  void wait(Seconds longest);

 private:
  std::vector<Socket*> sockets_;
  std::vector<pollfd> descriptors_;
};

}  // namespace dempc::proto
