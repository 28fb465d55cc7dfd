#include "agent/runtime/peer_links.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace dempc::agent {
namespace {

/// A message starts with its version, field 1. ZeroMQ sends topics in ascending order.
constexpr const char* message_topic = "\x08";
constexpr char address_mark = '@';
constexpr char handshake_mark = '\xFF';
constexpr std::string_view handshake_request = "\x01\xFF";

/// The full stop keeps agent 1's from matching agent 10's.
std::string address_of(model::AgentId agent) {
  return fmt::format("{}{}.", address_mark, agent);
}

std::string handshake_of(model::AgentId listener, model::AgentId speaker) {
  return handshake_mark + fmt::format("{}.{}.", listener, speaker);
}

/// The listener and the speaker. What is no handshake names no agent.
std::pair<model::AgentId, model::AgentId> read_handshake(std::string_view handshake) {
  std::pair<model::AgentId, model::AgentId> subscription(SIZE_MAX, SIZE_MAX);
  const char* dot = std::from_chars(handshake.begin() + 1, handshake.end(), subscription.first).ptr;
  std::from_chars(dot == handshake.end() ? dot : dot + 1, handshake.end(), subscription.second);
  return subscription;
}

model::AgentId host_of(const pb::Peer& peer) {
  return peer.has_host() ? peer.host() : peer.agent();
}

}  // namespace

PeerLinks::PeerLinks(const model::History& history, std::span<const model::AgentId> agents,
                     proto::Context& context)
    : history_(history),
      agents_(agents.begin(), agents.end()),
      context_(context),
      publisher_(context, proto::Pattern::publisher) {}

bool PeerLinks::is_local(model::AgentId agent) const {
  return std::ranges::binary_search(agents_, agent);
}

const PeerLinks::Subscriptions& PeerLinks::subscriptions_of(model::AgentId listener) const {
  static const Subscriptions none;
  const auto found = subscriptions_.find(listener);
  return found == subscriptions_.end() ? none : found->second;
}

void PeerLinks::send_to(model::AgentId peer, std::string_view bytes) {
  proto::send_in_fragments(bytes, [&](std::string_view part) {
    publisher_.send(addressed_.assign(address_of(peer)).append(part));
  });
}

void PeerLinks::publish(model::AgentId speaker, std::string_view bytes) {
  const Subscriptions& subscriptions = subscriptions_of(speaker);
  if (subscriptions.empty() || !std::ranges::all_of(subscriptions, [this](const auto& subscription) {
        return is_local(subscription.first);
      })) {
    proto::send_in_fragments(bytes, [this](std::string_view part) { publisher_.send(part); });
  }
}

bool PeerLinks::listen(model::AgentId listener, const pb::Peer& peer, const std::string& coordinator_host) {
  const model::Scenario& newest = history_.newest();
  const model::AgentId speaker = peer.agent();
  if (std::max(speaker, host_of(peer)) >= newest.agents.size() || speaker == listener) {
    return false;
  }
  const bool may_be_peer =
      newest.changes || std::ranges::binary_search((*newest.topology)[listener].peers, speaker);
  if (!may_be_peer) {
    return false;
  }
  const auto [entry, added] = subscriptions_[listener].try_emplace(speaker);
  Subscription& subscription = entry->second;
  if (added) {
    listeners_[speaker].push_back(listener);
    subscription.peer.set_agent(peer.agent());
  }
  if (is_local(speaker)) {
    subscription.confirmed = true;
    handshakes_.emplace(listener, speaker);
    return false;
  }
  std::optional<proto::Endpoint> endpoint = proto::parse_endpoint(peer.endpoint());
  if (!endpoint || endpoint->port == 0 ||
      (subscription.peer.life() == peer.life() && subscription.peer.endpoint() == peer.endpoint()) ||
      !context_.admit(newest.agents[host_of(peer)].name, peer.key())) {
    return false;
  }
  if (endpoint->is_any_host()) {
    endpoint->host = coordinator_host;
  }
  detach(listener, subscription);
  subscription = {.peer = peer, .host = host_of(peer)};
  Source& source = source_for(peer, *endpoint);
  source.runs_several = peer.has_host();
  source.subscriptions.emplace(listener, speaker);
  source.link.subscribe(address_of(listener));
  source.link.subscribe(handshake_of(listener, speaker));
  return true;
}

PeerLinks::Source& PeerLinks::source_for(const pb::Peer& peer, const proto::Endpoint& endpoint) {
  const model::AgentId host = host_of(peer);
  const std::uint64_t life = host == peer.agent() ? peer.life() : 0;
  const auto found = sources_.find(host);
  // Only the host's own entry tells its life, and 0 stands for unknown.
  const auto has_restarted = [life](const Source& known) {
    return life != 0 && known.life != 0 && known.life != life;
  };
  if (found != sources_.end() && found->second.link.endpoint() == endpoint && !has_restarted(found->second)) {
    found->second.life = std::max(found->second.life, life);
    return found->second;
  }
  Source source{.link = {context_, endpoint, history_.newest().agents[host].name, {message_topic}},
                .life = life};
  if (found != sources_.end()) {
    source.subscriptions = found->second.subscriptions;
  }
  for (const auto& [listener, speaker] : source.subscriptions) {
    source.link.subscribe(address_of(listener));
    source.link.subscribe(handshake_of(listener, speaker));
  }
  return sources_.insert_or_assign(host, std::move(source)).first->second;
}

void PeerLinks::detach(model::AgentId listener, Subscription& subscription) {
  if (const std::optional<model::AgentId> host = std::exchange(subscription.host, std::nullopt)) {
    Source& source = sources_.at(*host);
    source.subscriptions.erase({listener, subscription.peer.agent()});
    source.link.unsubscribe(handshake_of(listener, subscription.peer.agent()));
    if (source.subscriptions.empty()) {
      source.idle = false;
    }
  }
}

void PeerLinks::keep_only(model::AgentId listener,
                          const google::protobuf::RepeatedPtrField<pb::Peer>& peers) {
  Subscriptions& subscriptions = subscriptions_[listener];
  for (auto entry = subscriptions.begin(); entry != subscriptions.end();) {
    const model::AgentId speaker = entry->first;
    if (std::ranges::find(peers, speaker, &pb::Peer::agent) != peers.end()) {
      ++entry;
      continue;
    }
    detach(listener, entry->second);
    handshakes_.erase({speaker, listener});
    std::erase(listeners_[speaker], listener);
    if (listeners_[speaker].empty()) {
      listeners_.erase(speaker);
    }
    entry = subscriptions.erase(entry);
  }
}

std::span<const model::AgentId> PeerLinks::listeners_of(model::AgentId speaker) const {
  const auto found = listeners_.find(speaker);
  return found == listeners_.end() ? std::span<const model::AgentId>() : found->second;
}

bool PeerLinks::speaks_at(model::AgentId speaker, model::AgentId host) const {
  return std::ranges::any_of(listeners_of(speaker), [&](model::AgentId listener) {
    return subscriptions_of(listener).at(speaker).host == host;
  });
}

std::vector<model::AgentId> PeerLinks::speakers_at(model::AgentId host) const {
  std::set<model::AgentId> speakers;
  for (const auto& subscription : sources_.at(host).subscriptions) {
    speakers.insert(subscription.second);
  }
  return {speakers.begin(), speakers.end()};
}

void PeerLinks::watch(proto::Poller& poller) {
  poller.add(publisher_);
  for (auto& [host, source] : sources_) {
    poller.add(source.link.socket());
  }
}

void PeerLinks::answer_handshakes() {
  for (int count = 0; count < proto::messages_per_turn && publisher_.receive(); ++count) {
    if (!publisher_.body().starts_with(handshake_request)) {
      continue;
    }
    const std::string_view handshake = publisher_.body().substr(1);
    if (const auto subscription = read_handshake(handshake);
        subscription.first < history_.newest().agents.size() && is_local(subscription.second)) {
      handshakes_.insert(subscription);
    }
    publisher_.send(handshake);
  }
}

void PeerLinks::receive(const std::function<bool(model::AgentId, std::optional<std::string_view>)>& take) {
  answer_handshakes();
  for (auto& [host, source] : sources_) {
    proto::Socket& socket = source.link.socket();
    bool goes_on = true;
    for (int count = 0; goes_on && count < proto::messages_per_turn && socket.receive(); ++count) {
      source.link.heard();
      source.heard = true;
      const std::string_view body = socket.body();
      if (!body.starts_with(handshake_mark)) {
        goes_on = take(host, source.reassembly.take(
                                 body.substr(body.starts_with(address_mark) ? body.find('.') + 1 : 0)));
      } else if (const auto subscription = read_handshake(body);
                 source.subscriptions.contains(subscription)) {
        subscriptions_[subscription.first][subscription.second].confirmed = true;
      }
    }
  }
}

void PeerLinks::maintain(proto::Seconds passed, bool running) {
  publisher_.suspect_input();
  // A neighbour that has just gone may come back, so its socket stays for a round.
  std::erase_if(sources_,
                [](const auto& entry) { return entry.second.idle && entry.second.subscriptions.empty(); });
  for (auto& [host, source] : sources_) {
    source.idle = source.subscriptions.empty();
    source.link.maintain(running || !source.heard ? passed : proto::Seconds(0));
  }
}

bool PeerLinks::all_confirmed(model::AgentId listener) const {
  return std::ranges::all_of(subscriptions_of(listener),
                             [](const auto& entry) { return entry.second.confirmed; });
}

bool PeerLinks::is_heard_by_all(model::AgentId speaker) const {
  return std::ranges::all_of(subscriptions_of(speaker), [&](const auto& subscription) {
    return handshakes_.contains({subscription.first, speaker});
  });
}

void PeerLinks::stop_waiting(model::AgentId speaker) {
  for (const auto& subscription : subscriptions_of(speaker)) {
    handshakes_.emplace(subscription.first, speaker);
  }
}

std::vector<std::string> PeerLinks::unreached(model::AgentId listener) const {
  std::vector<std::string> names;
  for (const auto& [speaker, subscription] : subscriptions_of(listener)) {
    if (subscription.host && !subscription.confirmed) {
      names.push_back(fmt::format("{} at {}", history_.newest().agents[speaker].name,
                                  sources_.at(*subscription.host).link.endpoint().text()));
    }
  }
  return names;
}

std::vector<pb::Peer> PeerLinks::known(model::AgentId listener) const {
  std::vector<pb::Peer> peers;
  for (const auto& entry : subscriptions_of(listener)) {
    peers.push_back(entry.second.peer);
  }
  return peers;
}

}  // namespace dempc::agent
