#include "agent/runtime/peer_links.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace dempc::agent {
namespace {

/// A message starts with its version, field 1. ZeroMQ sends topics in ascending order.
constexpr const char* message_topic = "\x08";
constexpr char address_mark = '@';
constexpr char greeting_mark = '\xFF';
constexpr std::string_view greeting_request = "\x01\xFF";

/// The full stop keeps agent 1's from matching agent 10's.
std::string address_of(model::AgentId agent) {
  return fmt::format("{}{}.", address_mark, agent);
}

std::string greeting_of(model::AgentId listener, model::AgentId speaker) {
  return greeting_mark + fmt::format("{}.{}.", listener, speaker);
}

/// The listener and the speaker. What is no greeting names no agent.
std::pair<model::AgentId, model::AgentId> tie_greeted(std::string_view greeting) {
  std::pair<model::AgentId, model::AgentId> tie(SIZE_MAX, SIZE_MAX);
  const char* dot = std::from_chars(greeting.begin() + 1, greeting.end(), tie.first).ptr;
  std::from_chars(dot == greeting.end() ? dot : dot + 1, greeting.end(), tie.second);
  return tie;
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

const PeerLinks::Ties& PeerLinks::ties_of(model::AgentId listener) const {
  static const Ties none;
  const auto found = ties_.find(listener);
  return found == ties_.end() ? none : found->second;
}

void PeerLinks::send_to(model::AgentId peer, std::string_view bytes) {
  proto::send_in_fragments(bytes, [&](std::string_view part) {
    publisher_.send(addressed_.assign(address_of(peer)).append(part));
  });
}

void PeerLinks::publish(model::AgentId speaker, std::string_view bytes) {
  const Ties& ties = ties_of(speaker);
  if (ties.empty() || !std::ranges::all_of(ties, [this](const auto& tie) { return is_local(tie.first); })) {
    proto::send_in_fragments(bytes, [this](std::string_view part) { publisher_.send(part); });
  }
}

bool PeerLinks::listen(model::AgentId listener, const pb::Peer& peer, const std::string& coordinator_host) {
  const model::Scenario& newest = history_.newest();
  const model::AgentId speaker = peer.agent();
  if (std::max(speaker, host_of(peer)) >= newest.agents.size() || speaker == listener ||
      (!newest.changes && !std::ranges::binary_search((*newest.topology)[listener].peers, speaker))) {
    return false;
  }
  const auto [entry, added] = ties_[listener].try_emplace(speaker);
  Tie& tie = entry->second;
  if (added) {
    listeners_[speaker].push_back(listener);
    tie.peer.set_agent(peer.agent());
  }
  if (is_local(speaker)) {
    tie.confirmed = true;
    greetings_.emplace(listener, speaker);
    return false;
  }
  std::optional<proto::Endpoint> endpoint = proto::parse_endpoint(peer.endpoint());
  if (!endpoint || endpoint->port == 0 ||
      (tie.peer.life() == peer.life() && tie.peer.endpoint() == peer.endpoint()) ||
      !context_.admit(newest.agents[host_of(peer)].name, peer.key())) {
    return false;
  }
  if (endpoint->is_any_host()) {
    endpoint->host = coordinator_host;
  }
  detach(listener, tie);
  tie = {.peer = peer, .host = host_of(peer)};
  Source& source = source_for(peer, *endpoint);
  source.has_guests = peer.has_host();
  source.ties.emplace(listener, speaker);
  source.link.subscribe(address_of(listener));
  source.link.subscribe(greeting_of(listener, speaker));
  return true;
}

PeerLinks::Source& PeerLinks::source_for(const pb::Peer& peer, const proto::Endpoint& endpoint) {
  const model::AgentId host = host_of(peer);
  const std::uint64_t life = host == peer.agent() ? peer.life() : 0;
  const auto found = sources_.find(host);
  if (found != sources_.end() && found->second.link.endpoint() == endpoint &&
      (life == 0 || found->second.life == 0 || found->second.life == life)) {
    found->second.life = std::max(found->second.life, life);
    return found->second;
  }
  Source source{.link = {context_, endpoint, history_.newest().agents[host].name, {message_topic}},
                .life = life};
  if (found != sources_.end()) {
    source.ties = found->second.ties;
  }
  for (const auto& [listener, speaker] : source.ties) {
    source.link.subscribe(address_of(listener));
    source.link.subscribe(greeting_of(listener, speaker));
  }
  return sources_.insert_or_assign(host, std::move(source)).first->second;
}

void PeerLinks::detach(model::AgentId listener, Tie& tie) {
  if (const std::optional<model::AgentId> host = std::exchange(tie.host, std::nullopt)) {
    Source& source = sources_.at(*host);
    source.ties.erase({listener, tie.peer.agent()});
    source.link.unsubscribe(greeting_of(listener, tie.peer.agent()));
    if (source.ties.empty()) {
      source.idle = false;
    }
  }
}

void PeerLinks::keep_only(model::AgentId listener,
                          const google::protobuf::RepeatedPtrField<pb::Peer>& peers) {
  Ties& ties = ties_[listener];
  for (auto entry = ties.begin(); entry != ties.end();) {
    const model::AgentId speaker = entry->first;
    if (std::ranges::find(peers, speaker, &pb::Peer::agent) != peers.end()) {
      ++entry;
      continue;
    }
    detach(listener, entry->second);
    greetings_.erase({speaker, listener});
    if (std::erase(listeners_[speaker], listener); listeners_[speaker].empty()) {
      listeners_.erase(speaker);
    }
    entry = ties.erase(entry);
  }
}

std::span<const model::AgentId> PeerLinks::listeners_of(model::AgentId speaker) const {
  const auto found = listeners_.find(speaker);
  return found == listeners_.end() ? std::span<const model::AgentId>() : found->second;
}

bool PeerLinks::speaks_at(model::AgentId speaker, model::AgentId host) const {
  return std::ranges::any_of(listeners_of(speaker), [&](model::AgentId listener) {
    return ties_of(listener).at(speaker).host == host;
  });
}

std::vector<model::AgentId> PeerLinks::speakers_at(model::AgentId host) const {
  std::set<model::AgentId> speakers;
  for (const auto& tie : sources_.at(host).ties) {
    speakers.insert(tie.second);
  }
  return {speakers.begin(), speakers.end()};
}

void PeerLinks::watch(proto::Poller& poller) {
  poller.add(publisher_);
  for (auto& [host, source] : sources_) {
    poller.add(source.link.socket());
  }
}

void PeerLinks::greet() {
  for (int count = 0; count < proto::messages_per_turn && publisher_.receive(); ++count) {
    if (!publisher_.body().starts_with(greeting_request)) {
      continue;
    }
    const std::string_view greeting = publisher_.body().substr(1);
    if (const auto tie = tie_greeted(greeting);
        tie.first < history_.newest().agents.size() && is_local(tie.second)) {
      greetings_.insert(tie);
    }
    publisher_.send(greeting);
  }
}

void PeerLinks::receive(const std::function<bool(model::AgentId, std::optional<std::string_view>)>& take) {
  greet();
  for (auto& [host, source] : sources_) {
    proto::Socket& socket = source.link.socket();
    bool goes_on = true;
    for (int count = 0; goes_on && count < proto::messages_per_turn && socket.receive(); ++count) {
      source.link.heard();
      source.heard = true;
      const std::string_view body = socket.body();
      if (!body.starts_with(greeting_mark)) {
        goes_on = take(host, source.reassembly.take(
                                 body.substr(body.starts_with(address_mark) ? body.find('.') + 1 : 0)));
      } else if (const auto tie = tie_greeted(body); source.ties.contains(tie)) {
        ties_[tie.first][tie.second].confirmed = true;
      }
    }
  }
}

void PeerLinks::maintain(proto::Seconds passed, bool running) {
  publisher_.suspect_input();
  // A neighbour that has just gone may come back, so its socket stays for a round.
  std::erase_if(sources_, [](const auto& entry) { return entry.second.idle && entry.second.ties.empty(); });
  for (auto& [host, source] : sources_) {
    source.idle = source.ties.empty();
    source.link.maintain(running || !source.heard ? passed : proto::Seconds(0));
  }
}

bool PeerLinks::all_confirmed(model::AgentId listener) const {
  return std::ranges::all_of(ties_of(listener), [](const auto& entry) { return entry.second.confirmed; });
}

bool PeerLinks::is_heard_by_all(model::AgentId speaker) const {
  return std::ranges::all_of(ties_of(speaker),
                             [&](const auto& tie) { return greetings_.contains({tie.first, speaker}); });
}

void PeerLinks::stop_waiting(model::AgentId speaker) {
  for (const auto& tie : ties_of(speaker)) {
    greetings_.emplace(tie.first, speaker);
  }
}

std::vector<std::string> PeerLinks::unreached(model::AgentId listener) const {
  std::vector<std::string> names;
  for (const auto& [speaker, tie] : ties_of(listener)) {
    if (tie.host && !tie.confirmed) {
      names.push_back(fmt::format("{} at {}", history_.newest().agents[speaker].name,
                                  sources_.at(*tie.host).link.endpoint().text()));
    }
  }
  return names;
}

std::vector<pb::Peer> PeerLinks::known(model::AgentId listener) const {
  std::vector<pb::Peer> peers;
  for (const auto& entry : ties_of(listener)) {
    peers.push_back(entry.second.peer);
  }
  return peers;
}

}  // namespace dempc::agent
