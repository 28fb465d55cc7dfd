#include "proto/socket.hpp"

#include <fmt/core.h>
#include <zmq.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

#include "model/error.hpp"

namespace dempc::proto {
namespace {

/// Far more than a step's messages, so a healthy fleet loses none, yet a stopped peer costs little memory.
constexpr int queued_messages = 2000;

constexpr std::array<int, 4> socket_types{ZMQ_ROUTER, ZMQ_DEALER, ZMQ_XPUB, ZMQ_SUB};

void check_call(bool succeeded, const char* what) {
  if (!succeeded) {
    throw std::system_error(errno, std::generic_category(), what);
  }
}

std::string_view content_of(zmq_msg_t& frame) {
  return {static_cast<const char*>(zmq_msg_data(&frame)), zmq_msg_size(&frame)};
}

std::string_view property_of(const zmq_msg_t& frame, const char* name) {
  const char* value = zmq_msg_gets(&frame, name);
  return value == nullptr ? "" : value;
}

}  // namespace

struct Socket::Frames {
  zmq_msg_t head{};
  zmq_msg_t body{};
};

Socket::Socket(const Context& context, Pattern pattern)
    : context_(&context),
      pattern_(pattern),
      handle_(zmq_socket(context.handle(), socket_types.at(static_cast<std::size_t>(pattern))), zmq_close),
      message_(std::make_unique<Frames>()) {
  check_call(handle_ != nullptr, "cannot open a socket");
  zmq_msg_init(&message_->head);
  zmq_msg_init(&message_->body);
  std::size_t size = sizeof(descriptor_);
  check_call(zmq_getsockopt(handle_.get(), ZMQ_FD, &descriptor_, &size) == 0, "cannot watch a socket");

  const auto timeout_ms = static_cast<int>(context.link_timeout().count() * 1000);
  set(ZMQ_HEARTBEAT_IVL, timeout_ms / 2);
  set(ZMQ_HEARTBEAT_TIMEOUT, timeout_ms);
  set(ZMQ_CONNECT_TIMEOUT, timeout_ms);
  set(ZMQ_RECONNECT_IVL, 20);
  set(ZMQ_RECONNECT_IVL_MAX, 200);
  set(ZMQ_BACKLOG, 4096);
  set(ZMQ_LINGER, pattern == Pattern::subscriber ? 0 : 500);
  set(ZMQ_SNDHWM, queued_messages);
  // libzmq 4.3 aborts if a heartbeat times out while the queue for input is full, so that one has no limit.
  // It does not grow in a suspended process, whose reading thread is suspended too.
  set(ZMQ_RCVHWM, 0);
  // A publisher gets only subscriptions.
  const std::int64_t largest = pattern == Pattern::publisher ? 4096 : 2 * max_message_bytes;
  check_call(zmq_setsockopt(handle_.get(), ZMQ_MAXMSGSIZE, &largest, sizeof(largest)) == 0,
             "cannot limit the size of messages");
  if (pattern == Pattern::router) {
    set(ZMQ_ROUTER_MANDATORY, 1);
  } else if (pattern == Pattern::dealer) {
    set(ZMQ_IMMEDIATE, 1);
  } else if (pattern == Pattern::publisher) {
    set(ZMQ_XPUB_VERBOSE, 1);
  }
}

Socket::~Socket() {
  zmq_msg_close(&message_->head);
  zmq_msg_close(&message_->body);
}

void Socket::set(int option, int value) {
  check_call(zmq_setsockopt(handle_.get(), option, &value, sizeof(value)) == 0, "cannot set up a socket");
}

void Socket::set(int option, std::string_view value) {
  check_call(zmq_setsockopt(handle_.get(), option, value.data(), value.size()) == 0,
             "cannot set up a socket");
}

void Socket::prepare_for(const Endpoint& address) {
  set(ZMQ_IPV6, address.host.find(':') == std::string::npos ? 0 : 1);
  if (const auto& keys = context_->keys()) {
    set(ZMQ_CURVE_SECRETKEY, keys->secret());
  }
  suspect_ = true;
}

Endpoint Socket::bind(const Endpoint& address) {
  prepare_for(address);
  if (context_->keys()) {
    set(ZMQ_CURVE_SERVER, 1);
    set(ZMQ_ZAP_DOMAIN, "dempc");
  }
  if (zmq_bind(handle_.get(), address.text().c_str()) != 0) {
    const char* cause =
        errno == EADDRNOTAVAIL || errno == ENODEV ? "this machine has no such address" : zmq_strerror(errno);
    throw model::InputError(fmt::format("cannot bind {}: {}", address.text(), cause));
  }
  std::array<char, 256> bound{};
  std::size_t size = bound.size();
  zmq_getsockopt(handle_.get(), ZMQ_LAST_ENDPOINT, bound.data(), &size);
  return {.host = address.host, .port = parse_endpoint(bound.data()).value_or(address).port};
}

void Socket::connect(const Endpoint& address, const std::string& server) {
  prepare_for(address);
  if (const auto& keys = context_->keys()) {
    set(ZMQ_CURVE_PUBLICKEY, keys->own_public());
    set(ZMQ_CURVE_SERVERKEY, keys->public_of(server));
  }
  while (zmq_connect(handle_.get(), address.text().c_str()) != 0) {
    check_call(errno == EINTR, "cannot connect a socket");
  }
}

void Socket::subscribe(std::string_view prefix) {
  set(ZMQ_SUBSCRIBE, prefix);
}

bool Socket::connected() {
  unsigned events = 0;
  std::size_t size = sizeof(events);
  const bool known = zmq_getsockopt(handle_.get(), ZMQ_EVENTS, &events, &size) == 0;
  suspect_ = !known || (events & unsigned{ZMQ_POLLIN}) != 0;
  return (events & unsigned{ZMQ_POLLOUT}) != 0;
}

bool Socket::send_frame(std::string_view frame, bool more) {
  suspect_ = suspect_ || pattern_ != Pattern::publisher;
  while (zmq_send(handle_.get(), frame.data(), frame.size(), ZMQ_DONTWAIT | (more ? ZMQ_SNDMORE : 0)) < 0) {
    if (errno != EINTR) {
      return false;
    }
  }
  return true;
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
    if (zmq_msg_recv(&message_->body, handle_.get(), ZMQ_DONTWAIT) < 0) {
      suspect_ = errno == EINTR;
      continue;
    }
    ++frames_;
    if (zmq_msg_more(&message_->body) == 0) {
      return true;
    }
    if (frames_ == 1) {
      zmq_msg_move(&message_->head, &message_->body);
    }
  }
  return false;
}

std::string_view Socket::head() const {
  return frames_ > 1 ? content_of(message_->head) : "";
}

std::string_view Socket::body() const {
  return content_of(message_->body);
}

std::string_view Socket::sender_name() const {
  // Without keys a client could claim this property for itself.
  return context_->keys() ? property_of(message_->body, "User-Id") : "";
}

std::string_view Socket::sender_address() const {
  return property_of(message_->body, "Peer-Address");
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
