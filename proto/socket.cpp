#include "proto/socket.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "model/error.hpp"

namespace dempc::proto {
namespace {

namespace option = zmq::sockopt;

/// Far more than a step's messages, so a healthy fleet loses none, yet a stopped peer costs little memory.
constexpr int queued_messages = 2000;
constexpr int queued_for_an_agent = 16;
/// Twice the fragments of the largest message.
constexpr int queued_fragments = 8192;

constexpr std::array socket_types{zmq::socket_type::router, zmq::socket_type::dealer, zmq::socket_type::xpub,
                                  zmq::socket_type::sub};

/// Any of ZeroMQ's calls may be cut short by a signal, also one that does not wait.
template <typename Call>
auto despite_signals(Call call) {
  while (true) {
    try {
      return call();
    } catch (const zmq::error_t& error) {
      if (error.num() != EINTR) {
        throw;
      }
    }
  }
}

std::string_view property_of(zmq::message_t& frame, const char* name) try {
  return frame.gets(name);
} catch (const zmq::error_t&) {
  return "";
}

}  // namespace

Socket::Socket(const Context& context, Pattern pattern)
    : context_(&context),
      pattern_(pattern),
      socket_(context.handle(), socket_types.at(static_cast<std::size_t>(pattern))),
      descriptor_(socket_.get(option::fd)) {
  const auto timeout_ms = static_cast<int>(context.link_timeout().count() * 1000);
  socket_.set(option::heartbeat_ivl, timeout_ms / 2);
  socket_.set(option::heartbeat_timeout, timeout_ms);
  socket_.set(option::connect_timeout, timeout_ms);
  socket_.set(option::reconnect_ivl, 20);
  socket_.set(option::reconnect_ivl_max, 200);
  socket_.set(option::backlog, 4096);
  socket_.set(option::linger, pattern == Pattern::subscriber ? 0 : 500);
  socket_.set(option::sndhwm, (pattern == Pattern::publisher ? queued_fragments : queued_messages) +
                                  (queued_for_an_agent * static_cast<int>(context.agents())));
  // libzmq 4.3 aborts if a heartbeat times out while the queue for input is full, so that one has no limit.
  // It does not grow in a suspended process, whose reading thread is suspended too.
  socket_.set(option::rcvhwm, 0);
  // A publisher gets only subscriptions.
  socket_.set(option::maxmsgsize,
              static_cast<std::int64_t>(pattern == Pattern::publisher ? 4096 : 2 * max_message_bytes));
  if (pattern == Pattern::router) {
    socket_.set(option::router_mandatory, true);
  } else if (pattern == Pattern::dealer) {
    socket_.set(option::immediate, true);
  } else if (pattern == Pattern::publisher) {
    socket_.set(option::xpub_verbose, true);
  }
}

void Socket::prepare_for(const Endpoint& address) {
  socket_.set(option::ipv6, address.host.find(':') != std::string::npos);
  if (const auto& keys = context_->keys()) {
    socket_.set(option::curve_secretkey, keys->secret());
  }
  suspect_ = true;
}

Endpoint Socket::bind(const Endpoint& address) {
  prepare_for(address);
  if (context_->keys()) {
    socket_.set(option::curve_server, true);
    socket_.set(option::zap_domain, "dempc");
  }
  try {
    despite_signals([&] { socket_.bind(address.text()); });
  } catch (const zmq::error_t& error) {
    const bool is_absent = error.num() == EADDRNOTAVAIL || error.num() == ENODEV;
    throw model::InputError(fmt::format("cannot bind {}: {}", address.text(),
                                        is_absent ? "this machine has no such address" : error.what()));
  }
  return {.host = address.host,
          .port = parse_endpoint(socket_.get(option::last_endpoint)).value_or(address).port};
}

void Socket::connect(const Endpoint& address, const std::string& server) {
  prepare_for(address);
  if (const auto& keys = context_->keys()) {
    socket_.set(option::curve_publickey, keys->own_public());
    socket_.set(option::curve_serverkey, keys->public_of(server));
  }
  despite_signals([&] { socket_.connect(address.text()); });
}

void Socket::subscribe(std::string_view prefix) {
  socket_.set(option::subscribe, prefix);
  suspect_ = true;
}

void Socket::unsubscribe(std::string_view prefix) {
  socket_.set(option::unsubscribe, prefix);
  suspect_ = true;
}

bool Socket::connected() {
  const auto events = static_cast<unsigned>(despite_signals([this] { return socket_.get(option::events); }));
  suspect_ = (events & unsigned{ZMQ_POLLIN}) != 0;
  return (events & unsigned{ZMQ_POLLOUT}) != 0;
}

bool Socket::send_frame(std::string_view frame, bool more) try {
  suspect_ = suspect_ || pattern_ != Pattern::publisher;
  const zmq::send_flags flags =
      more ? zmq::send_flags::dontwait | zmq::send_flags::sndmore : zmq::send_flags::dontwait;
  return despite_signals([&] { return socket_.send(zmq::buffer(frame), flags); }).has_value();
} catch (const zmq::error_t&) {
  return false;  // a router has no such connection
}

bool Socket::send(std::string_view body) {
  return send_frame(body, false);
}

bool Socket::send(std::string_view head, std::string_view body) {
  return send_frame(head, true) && send(body);
}

bool Socket::request(std::string_view label, std::string_view body) {
  if (!send_frame(label, true)) {
    return false;
  }
  // If the connection breaks now, ZeroMQ expects the remaining frames all the same, and discards them.
  const bool delimited = send_frame("", true);
  return send(body) && delimited;
}

bool Socket::receive() {
  frames_ = 0;
  while (suspect_) {
    suspect_ = despite_signals([this] { return socket_.recv(body_, zmq::recv_flags::dontwait); }).has_value();
    frames_ += suspect_ ? 1 : 0;
    if (suspect_ && !body_.more()) {
      return true;
    }
    if (suspect_ && frames_ == 1) {
      head_.move(body_);
    }
  }
  return false;
}

std::string_view Socket::head() const {
  return frames_ > 1 ? head_.to_string_view() : "";
}

std::string_view Socket::body() const {
  return body_.to_string_view();
}

std::string_view Socket::sender_name() const {
  // Without keys a client could claim this property for itself.
  return context_->keys() ? property_of(body_, "User-Id") : "";
}

std::string_view Socket::sender_address() const {
  return property_of(body_, "Peer-Address");
}

void Poller::add(Socket& socket) {
  sockets_.push_back(&socket);
  descriptors_.push_back({.fd = socket.descriptor_, .events = POLLIN, .revents = 0});
}

void Poller::wait(Seconds longest) {
  const bool busy = std::ranges::any_of(sockets_, [](const Socket* socket) { return socket->suspect_; });
  const auto time = std::chrono::ceil<std::chrono::nanoseconds>(
      std::clamp(busy ? Seconds(0) : longest, Seconds(0), longest_sleep));
  const timespec timeout{.tv_sec = 0, .tv_nsec = time.count()};
  if (ppoll(descriptors_.data(), descriptors_.size(), &timeout, nullptr) > 0) {
    for (std::size_t index = 0; index < sockets_.size(); ++index) {
      sockets_[index]->suspect_ = sockets_[index]->suspect_ || descriptors_[index].revents != 0;
    }
  }
  sockets_.clear();
  descriptors_.clear();
}

}  // namespace dempc::proto
