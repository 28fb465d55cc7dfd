#include "coordinator/router_socket.hpp"

#include <ifaddrs.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <memory>

#include <utility>

#include "proto/codec.hpp"
#include "proto/protocol.hpp"

namespace dempc::coordinator {
namespace {

std::vector<std::string> coordinator_clients(const model::History& history) {
  std::vector<std::string> clients{proto::status_holder};
  for (const model::AgentSpec& agent : history.first().agents) {
    clients.push_back(agent.name);
  }
  return clients;
}

bool is_of_this_machine(std::string_view address) {
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) {
    return false;
  }
  const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> list(first, freeifaddrs);
  std::array<char, NI_MAXHOST> text{};
  for (const ifaddrs* own = first; own != nullptr; own = own->ifa_next) {
    if (own->ifa_addr != nullptr &&
        getnameinfo(own->ifa_addr, sizeof(sockaddr_in6), text.data(), text.size(), nullptr, 0,
                    NI_NUMERICHOST) == 0 &&
        address == text.data()) {
      return true;
    }
  }
  return false;
}

}  // namespace

RouterSocket::RouterSocket(const model::History& history, const proto::Endpoint& bind,
                           const proto::Security& security)
    : history_(history),
      context_(security.keys_of(proto::coordinator_holder), coordinator_clients(history),
               proto::Seconds(history.first().network.timeout), history.in_force().agents.size()),
      socket_(context_, proto::Pattern::router),
      endpoint_(socket_.bind(security.bindable(bind))) {
  context_.admit(proto::update_holder);  // keys that were made by the release have none
  follow_run();
}

void RouterSocket::follow_run() {
  context_.follow_keys(history_);
  for (const model::AgentSpec& agent : history_.in_force().agents) {
    context_.admit(agent.name);
  }
  routes_.resize(in_force().agents.size());
  holders_.resize(routes_.size());
}

void RouterSocket::renew_log() {
  if (log_) {
    log_->renew();
  }
}

void RouterSocket::open_log(const std::filesystem::path& run_folder) {
  if (in_force().log.enabled) {
    log_.emplace(run_folder, record::LogKind::log, proto::coordinator_holder, history_);
  }
}

void RouterSocket::flush_log() {
  if (log_) {
    log_->flush();
  }
}

void RouterSocket::wait(proto::Seconds longest) {
  poller_.add(socket_);
  poller_.wait(longest);
}

bool RouterSocket::receive() {
  for (int count = 0; count < proto::messages_per_turn && socket_.receive(); ++count) {
    body_ = socket_.body();
    if (proto::is_fragment(body_) && may_update()) {
      const std::optional<std::string_view> whole = update_.take(body_);
      if (!whole) {
        continue;
      }
      body_ = *whole;
    }
    if (socket_.frames() == 2 && proto::decode(body_, message_)) {
      return true;
    }
    count_dropped();
  }
  return false;
}

std::optional<model::AgentId> RouterSocket::sender() const {
  const auto agent = static_cast<model::AgentId>(message_.sender());
  if (message_.sender() < 0 || agent >= routes_.size()) {
    return std::nullopt;
  }
  if (!context_.keys()) {
    return agent;
  }
  const std::string& name = in_force().agents[agent].name;
  const std::string_view holder = socket_.sender_name();
  const bool genuine =
      holder == name || (from_member(agent) && holder == holders_[agent]) ||
      context_.keys()->is_vouched(message_.service().presence().vouch(), name, std::string(holder));
  return genuine ? std::optional(agent) : std::nullopt;
}

void RouterSocket::connect_member(model::AgentId agent) {
  routes_[agent] = socket_.head();
  holders_[agent] = socket_.sender_name();
}

std::string_view RouterSocket::sender_address() const {
  constexpr std::string_view mapped = "::ffff:";
  const std::string_view address = socket_.sender_address();
  return address.substr(address.starts_with(mapped) ? mapped.size() : 0);
}

bool RouterSocket::may_update() const {
  if (context_.keys()) {
    return socket_.sender_name() == proto::update_holder;
  }
  const std::string_view address = sender_address();
  if (address != last_sender_.address) {  // an update comes in many fragments
    last_sender_ = {.address = std::string(address),
                    .is_local = proto::Endpoint{.host = std::string(address), .port = 0}.is_loopback() ||
                                is_of_this_machine(address)};
  }
  return last_sender_.is_local;
}

std::vector<model::AgentId> RouterSocket::sender_agents() const {
  std::vector<model::AgentId> agents;
  const std::string_view holder = socket_.sender_name();
  for (model::AgentId agent = 0; agent < routes_.size(); ++agent) {
    if (history_.in_force().agents[agent].name == holder ||
        (from_member(agent) && holders_[agent] == holder)) {
      agents.push_back(agent);
    }
  }
  return agents;
}

void RouterSocket::log_received() {
  constexpr std::uint64_t largest_clock = std::uint64_t{1} << 62U;
  if (message_.clock() > 0 && message_.clock() < largest_clock) {
    clock_ = std::max(clock_, message_.clock());
    if (log_) {
      log_->write(record::Channel::received, body_);
    }
  }
}

void RouterSocket::reply(const pb::Service& service) {
  pb::Message answer = proto::envelope(proto::coordinator_id, message_.sender());
  *answer.mutable_service() = service;
  const auto send = [this](std::string_view bytes) { socket_.send(socket_.head(), bytes); };
  service.has_files() ? proto::send_in_fragments(answer.SerializeAsString(), send)
                      : send(answer.SerializeAsString());
}

bool RouterSocket::send(pb::Message& message) {
  message.set_clock(++clock_);
  const bool sent = send_unlogged(message);
  if (sent && log_) {
    log_->write(record::Channel::sent, bytes_);
  }
  return sent;
}

bool RouterSocket::send_unlogged(const pb::Message& message) {
  const std::string& route = routes_[static_cast<std::size_t>(message.receiver())];
  return !route.empty() && message.SerializeToString(&bytes_) && socket_.send(route, bytes_);
}

}  // namespace dempc::coordinator
