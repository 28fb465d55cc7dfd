#include "proto/context.hpp"

#include <algorithm>
#include <array>
#include <csignal>
#include <iterator>
#include <map>
#include <utility>
#include <zmq_addon.hpp>

namespace dempc::proto {
namespace {

constexpr int most_sockets = 8192;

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

/// Answers ZeroMQ's question about each new client (ZAP, RFC 27). The name that it gives comes with each of
/// that client's messages.
void keep_gate(zmq::socket_t socket, const GuestList& guests) try {
  constexpr std::size_t id_frame = 1;
  constexpr std::size_t mechanism_frame = 5;
  constexpr std::size_t key_frame = 6;
  for (std::vector<zmq::message_t> request;
       zmq::recv_multipart(socket, std::back_inserter(request)) > id_frame; request.clear()) {
    const bool has_key = request.size() > key_frame && request[mechanism_frame].to_string_view() == "CURVE";
    const auto guest = has_key ? guests.find(request[key_frame].to_string()) : guests.end();
    const bool admitted = guest != guests.end();
    const std::array<std::string_view, 6> texts{"1.0",
                                                request[id_frame].to_string_view(),
                                                admitted ? "200" : "400",
                                                "",
                                                admitted ? std::string_view(guest->second) : "",
                                                ""};
    std::array<zmq::const_buffer, texts.size()> reply;
    std::ranges::transform(texts, reply.begin(), [](std::string_view text) { return zmq::buffer(text); });
    (void)zmq::send_multipart(socket, reply);
  }
} catch (const zmq::error_t&) {
  return;  // the context has ended
}

}  // namespace

Context::Context(std::optional<Keys> keys, const std::vector<std::string>& clients, Seconds timeout)
    : keys_(std::move(keys)),
      link_timeout_(std::clamp(2 * timeout, Seconds(2), Seconds(3600))),
      handle_(1, most_sockets) {
  handle_.set(zmq::ctxopt::blocky, 0);
  // Without a gatekeeper ZeroMQ admits every key, so there is one also where nobody is to be admitted.
  if (keys_) {
    GuestList guests = guest_list(*keys_, clients);
    zmq::socket_t socket(handle_, zmq::socket_type::rep);
    socket.bind("inproc://zeromq.zap.01");
    // The thread inherits the mask, so that no signal cuts its calls short.
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    gatekeeper_ = std::thread(keep_gate, std::move(socket), std::move(guests));
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
  }
}

Context::~Context() {
  if (gatekeeper_.joinable()) {
    handle_.shutdown();
    gatekeeper_.join();
  }
}

}  // namespace dempc::proto
