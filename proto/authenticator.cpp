#include "proto/authenticator.hpp"

#include <algorithm>
#include <array>
#include <csignal>
#include <iterator>
#include <utility>
#include <vector>
#include <zmq_addon.hpp>

namespace dempc::proto {

struct Authenticator::Caller {
  static constexpr std::size_t route_frame = 0;
  static constexpr std::size_t id_frame = 3;
  static constexpr std::size_t mechanism_frame = 7;
  static constexpr std::size_t key_frame = 8;

  std::vector<zmq::message_t> request;
  Instant called;
};

Authenticator::Authenticator(zmq::context_t& context, Seconds patience) : patience_(patience) {
  zmq::socket_t socket(context, zmq::socket_type::router);
  socket.bind("inproc://zeromq.zap.01");
  // The thread inherits the mask, so that no signal cuts its calls short.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  thread_ = std::thread(&Authenticator::serve, this, std::move(socket));
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

void Authenticator::admit(const std::string& holder, const std::string& key) {
  const KeyBytes bytes = bytes_of_key(key);
  const std::scoped_lock lock(mutex_);
  clients_.emplace(std::string(bytes.begin(), bytes.end()), holder);
}

void Authenticator::revoke(const std::string& key) {
  const KeyBytes bytes = bytes_of_key(key);
  const std::scoped_lock lock(mutex_);
  clients_.erase(std::string(bytes.begin(), bytes.end()));
}

void Authenticator::serve(zmq::socket_t socket) try {
  constexpr std::size_t most_waiting = 256;
  constexpr int look_again_ms = 2;
  std::vector<Caller> waiting;
  while (true) {
    socket.set(zmq::sockopt::rcvtimeo, waiting.empty() ? -1 : look_again_ms);
    if (std::vector<zmq::message_t> request;
        zmq::recv_multipart(socket, std::back_inserter(request)) > Caller::id_frame) {
      waiting.push_back({.request = std::move(request), .called = now()});
    }
    const bool crowded = waiting.size() > most_waiting;
    std::erase_if(waiting, [&](const Caller& caller) {
      return answer(caller, crowded || now() > caller.called + patience_, socket);
    });
  }
} catch (const zmq::error_t&) {
  return;  // the context has ended
}

bool Authenticator::answer(const Caller& caller, bool must_decide, zmq::socket_t& socket) {
  const std::vector<zmq::message_t>& request = caller.request;
  const bool has_key =
      request.size() > Caller::key_frame && request[Caller::mechanism_frame].to_string_view() == "CURVE";
  const std::scoped_lock lock(mutex_);
  const auto client = has_key ? clients_.find(request[Caller::key_frame].to_string()) : clients_.end();
  const bool admitted = client != clients_.end();
  if (has_key && !admitted && !must_decide) {
    return false;
  }
  const std::array<std::string_view, 8> texts{request[Caller::route_frame].to_string_view(),
                                              "",
                                              "1.0",
                                              request[Caller::id_frame].to_string_view(),
                                              admitted ? "200" : "400",
                                              "",
                                              admitted ? std::string_view(client->second) : "",
                                              ""};
  std::array<zmq::const_buffer, texts.size()> reply;
  std::ranges::transform(texts, reply.begin(), [](std::string_view text) { return zmq::buffer(text); });
  (void)zmq::send_multipart(socket, reply);
  return true;
}

}  // namespace dempc::proto
