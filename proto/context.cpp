#include "proto/context.hpp"

#include <zmq.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <map>
#include <system_error>
#include <utility>

namespace dempc::proto {
namespace {

/// Holders by the bytes of their public keys.
using GuestList = std::map<std::string, std::string>;

GuestList guest_list(const Keys& keys, const std::vector<std::string>& clients) {
  GuestList guests;
  for (const std::string& client : clients) {
    std::array<std::uint8_t, 32> bytes{};
    zmq_z85_decode(bytes.data(), keys.public_of(client).c_str());
    guests[std::string(bytes.begin(), bytes.end())] = client;
  }
  return guests;
}

/// No frames once the context ends.
std::vector<std::string> next_zap_request(void* socket) {
  std::vector<std::string> frames;
  int more = 1;
  std::size_t size = sizeof(more);
  while (more != 0) {
    std::array<char, 256> frame{};
    const int length = zmq_recv(socket, frame.data(), frame.size(), 0);
    if (length >= 0) {
      frames.emplace_back(frame.data(), std::min(static_cast<std::size_t>(length), frame.size()));
      zmq_getsockopt(socket, ZMQ_RCVMORE, &more, &size);
    } else if (errno != EINTR) {
      return {};
    }
  }
  return frames;
}

/// Answers ZeroMQ's question about each new client (ZAP, RFC 27). The name that it gives comes with each of
/// that client's messages.
void keep_gate(void* socket, const GuestList& guests) {
  constexpr std::size_t id_frame = 1;
  constexpr std::size_t mechanism_frame = 5;
  constexpr std::size_t key_frame = 6;
  for (auto request = next_zap_request(socket); request.size() > id_frame;
       request = next_zap_request(socket)) {
    const bool has_key = request.size() > key_frame && request[mechanism_frame] == "CURVE";
    const auto guest = has_key ? guests.find(request[key_frame]) : guests.end();
    const bool admitted = guest != guests.end();
    const std::array<std::string, 5> reply{"1.0", request[id_frame], admitted ? "200" : "400", "",
                                           admitted ? guest->second : ""};
    for (const std::string& frame : reply) {
      while (zmq_send(socket, frame.data(), frame.size(), ZMQ_SNDMORE) < 0 && errno == EINTR) {
      }
    }
    while (zmq_send(socket, "", 0, 0) < 0 && errno == EINTR) {
    }
  }
  zmq_close(socket);
}

int end_context(void* context) {
  while (zmq_ctx_term(context) != 0 && errno == EINTR) {
  }
  return 0;
}

}  // namespace

Context::Context(std::optional<Keys> keys, const std::vector<std::string>& clients, Seconds timeout)
    : keys_(std::move(keys)),
      link_timeout_(std::clamp(2 * timeout, Seconds(2), Seconds(3600))),
      handle_(zmq_ctx_new(), end_context) {
  if (!handle_) {
    throw std::system_error(errno, std::generic_category(), "cannot start ZeroMQ");
  }
  zmq_ctx_set(handle(), ZMQ_MAX_SOCKETS, 8192);
  zmq_ctx_set(handle(), ZMQ_BLOCKY, 0);
  if (keys_ && !clients.empty()) {
    GuestList guests = guest_list(*keys_, clients);
    void* socket = zmq_socket(handle(), ZMQ_REP);
    if (socket == nullptr || zmq_bind(socket, "inproc://zeromq.zap.01") != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot start the check of keys");
    }
    gatekeeper_ = std::thread(keep_gate, socket, std::move(guests));
  }
}

Context::~Context() {
  if (gatekeeper_.joinable()) {
    zmq_ctx_shutdown(handle());
    gatekeeper_.join();
  }
}

}  // namespace dempc::proto
