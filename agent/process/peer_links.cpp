#include "agent/process/peer_links.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace dempc::agent {
namespace {

/// A message starts with its version, field 1. ZeroMQ sends topics in ascending order.
constexpr const char* message_topic = "\x08";
constexpr std::string_view greeting_topic = "\xFF";
constexpr std::string_view greeting_request = "\x01\xFF";

/// The full stop keeps agent 1's from matching agent 10's.
std::string address_of(model::AgentId agent) {
  return fmt::format("@{}.", agent);
}

}  // namespace

PeerLinks::PeerLinks(const model::Scenario& scenario, model::AgentId id, const proto::Context& context)
    : scenario_(scenario),
      id_(id),
      context_(context),
      address_(address_of(id)),
      publisher_(context, proto::Pattern::publisher) {}

void PeerLinks::send_to(model::AgentId peer, std::string_view bytes) {
  proto::send_in_fragments(bytes, [&](std::string_view part) {
    publisher_.send(addressed_.assign(address_of(peer)).append(part));
  });
}

void PeerLinks::publish(std::string_view bytes) {
  proto::send_in_fragments(bytes, [this](std::string_view part) { publisher_.send(part); });
}

bool PeerLinks::subscribe(const pb::Peer& peer, const std::string& coordinator_host) {
  std::optional<proto::Endpoint> endpoint = proto::parse_endpoint(peer.endpoint());
  if (!endpoint || endpoint->port == 0 ||
      !std::ranges::binary_search(scenario_.agents[id_].peers, model::AgentId{peer.agent()})) {
    return false;
  }
  if (endpoint->is_any_host()) {
    endpoint->host = coordinator_host;
  }
  const auto known = subscriptions_.find(peer.agent());
  if (known != subscriptions_.end() && known->second.peer.life() == peer.life() &&
      known->second.link.endpoint() == *endpoint) {
    return false;
  }

  const std::vector<std::string> topics{message_topic, address_, fmt::format("{}{}.", greeting_topic, id_)};
  subscriptions_.insert_or_assign(
      peer.agent(),
      Subscription{.peer = peer, .link = {context_, *endpoint, scenario_.agents[peer.agent()].name, topics}});
  return true;
}

void PeerLinks::watch(proto::Poller& poller) {
  poller.add(publisher_);
  for (auto& [peer, subscription] : subscriptions_) {
    poller.add(subscription.link.socket());
  }
}

void PeerLinks::receive(const std::function<void(model::AgentId, std::optional<std::string_view>)>& take) {
  for (int count = 0; count < proto::messages_per_turn && publisher_.receive(); ++count) {
    if (publisher_.body().starts_with(greeting_request)) {
      publisher_.send(publisher_.body().substr(1));
    }
  }
  for (auto& [peer, subscription] : subscriptions_) {
    proto::Socket& socket = subscription.link.socket();
    for (int count = 0; count < proto::messages_per_turn && socket.receive(); ++count) {
      subscription.link.heard();
      subscription.confirmed = true;
      if (const std::string_view body = socket.body(); !body.starts_with(greeting_topic)) {
        take(peer,
             subscription.reassembly.take(body.substr(body.starts_with(address_) ? address_.size() : 0)));
      }
    }
  }
}

void PeerLinks::maintain(proto::Seconds passed, bool running) {
  publisher_.suspect_input();
  for (auto& [peer, subscription] : subscriptions_) {
    subscription.link.maintain(running || !subscription.confirmed ? passed : proto::Seconds(0));
  }
}

bool PeerLinks::all_confirmed() const {
  return subscriptions_.size() == scenario_.agents[id_].peers.size() &&
         std::ranges::all_of(subscriptions_, [](const auto& entry) { return entry.second.confirmed; });
}

std::vector<std::string> PeerLinks::unreached() const {
  std::vector<std::string> names;
  for (const auto& [peer, subscription] : subscriptions_) {
    if (!subscription.confirmed) {
      names.push_back(
          fmt::format("{} at {}", scenario_.agents[peer].name, subscription.link.endpoint().text()));
    }
  }
  return names;
}

std::vector<pb::Peer> PeerLinks::known() const {
  std::vector<pb::Peer> peers;
  peers.reserve(subscriptions_.size());
  for (const auto& [peer, subscription] : subscriptions_) {
    peers.push_back(subscription.peer);
  }
  return peers;
}

}  // namespace dempc::agent
