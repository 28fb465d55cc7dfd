#include "agent/runtime/host.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <system_error>
#include <utility>

#include "agent/runtime/fleet_link.hpp"
#include "proto/codec.hpp"
#include "proto/protocol.hpp"
#include "record/run_folder.hpp"

namespace dempc::agent {
namespace {

/// After that long with its own agents' messages, a process looks at its timers and other sockets.
constexpr proto::Seconds longest_turn{0.05};
/// While another thread reads an update, whose end wakes no socket.
constexpr proto::Seconds short_wait{0.002};

/// Where peers change, the coordinator names them as they come.
std::vector<std::string> first_peers(const model::Scenario& scenario,
                                     const std::vector<model::AgentId>& agents) {
  std::vector<std::string> names;
  if (!scenario.changes && agents.size() == 1) {
    for (const model::AgentId peer : (*scenario.topology)[agents.front()].peers) {
      names.push_back(scenario.agents[peer].name);
    }
  }
  return names;
}

}  // namespace

Host::Host(model::History& history, const AgentOptions& options)
    : history_(history),
      options_(options),
      bound_(options.security.bindable(options.bind)),
      context_(options.security.keys_of(history.in_force().agents[options.agents.front()].name),
               first_peers(history.in_force(), options.agents),
               proto::Seconds(history.first().network.timeout), options.agents.size()),
      coordinator_(context_, options.coordinator, proto::coordinator_holder),
      peers_(history, options.agents, context_),
      updates_(history),
      next_round_(proto::now() + proto::round_length(history.first())) {
  context_.follow_keys(history);
}

void Host::bind(std::uint16_t earlier_port) {
  proto::Endpoint wanted = bound_;
  // On its old port, peers find a restarted agent even while there is no coordinator to tell them.
  wanted.port = wanted.port == 0 ? earlier_port : wanted.port;
  // It is advertised at the address from which it calls, which may be of either family.
  const auto in_both_families = [](proto::Endpoint endpoint) {
    endpoint.host = endpoint.is_any_host() ? "::" : endpoint.host;
    return endpoint;
  };
  const std::array choices{in_both_families(wanted), wanted, in_both_families(bound_), bound_};
  for (const proto::Endpoint& choice : choices) {
    try {
      port = peers_.publisher().bind(choice).port;
      break;
    } catch (const model::InputError&) {
      if (&choice == &choices.back()) {
        throw;
      }
    }
  }
  proto::Endpoint shown = options_.advertise.value_or(options_.bind);
  shown.port = shown.port == 0 ? port : shown.port;
  advertised = shown.text();
}

const std::filesystem::path& Host::enter(const std::filesystem::path& wanted) {
  if (folder_.empty()) {
    folder_ = record::join_run_folder(history_, wanted);
  }
  return folder_;
}

FleetLink& Host::link_of(model::AgentId id) {
  acting = id;
  return *links_.at(id);
}

void Host::turn(proto::Seconds longest) {
  const proto::Instant now = proto::now();
  if (now >= next_round_) {
    next_round_ = now + proto::round_length(history_.first());
    begin_round();
  }
  take_update();
  for (const auto& [id, link] : links_) {
    link->report();
  }
  proto::Socket& socket = coordinator_.socket();
  poller_.add(socket);
  peers_.watch(poller_);
  longest = local_messages_.empty() ? std::min(longest, next_round_ - now) : proto::Seconds(0);
  poller_.wait(updates_.is_reading() ? std::min(longest, short_wait) : longest);

  turn_ends_ = proto::now() + longest_turn;
  peers_.receive([this](model::AgentId host, std::optional<std::string_view> bytes) {
    if (bytes) {
      take_from_peer(host, *bytes);
    } else {
      take_fragment(host);
    }
    return deliver_local_messages();
  });
  for (int count = 0; count < proto::messages_per_turn && socket.receive(); ++count) {
    coordinator_.heard();
    take_from_coordinator(socket.body());
    if (!deliver_local_messages()) {
      break;
    }
  }
  deliver_local_messages();
  for (const auto& [id, link] : links_) {
    acting = id;
    link->pass_topology_on();
  }
}

void Host::begin_round() {
  const proto::Seconds round = proto::round_length(history_.first());
  coordinator_.maintain(round);
  peers_.maintain(round, std::ranges::any_of(links_, [](const auto& entry) {
                    return entry.second->presence().stage() == pb::Presence::RUNNING;
                  }));
  for (const auto& [id, link] : links_) {
    link->begin_round(round);
  }
}

void Host::note_sequence(std::size_t sequence) {
  if (const std::optional<pb::FilesRequest> request = updates_.request(sequence)) {
    pb::Message message =
        proto::envelope(static_cast<std::int32_t>(options_.agents.front()), proto::coordinator_id);
    *message.mutable_service()->mutable_files_request() = *request;
    coordinator_.socket().send(message.SerializeAsString());
  }
}

void Host::take_update() {
  if (!updates_.finish()) {
    return;
  }
  context_.follow_keys(history_);
  for (const auto& [id, link] : links_) {
    link_of(id).follow_revisions();
  }
}

void Host::send(const pb::Message& message, std::string_view bytes) {
  const auto sender = static_cast<model::AgentId>(message.sender());
  if (bytes.size() > proto::max_message_bytes) {
    throw model::InputError(fmt::format(
        "{} would send a message of {} bytes, and the limit is {}; shorten the horizon or make fewer offers",
        history_.in_force().agents[sender].name, bytes.size(), proto::max_message_bytes));
  }
  const auto receiver = static_cast<model::AgentId>(message.receiver());
  bool stays_here = false;
  if (!message.has_receiver()) {
    peers_.publish(sender, bytes);
    stays_here = !peers_.listeners_of(sender).empty();
  } else if (message.receiver() == proto::coordinator_id) {
    coordinator_.socket().send(bytes);
  } else if (peers_.is_local(receiver)) {
    stays_here = true;
  } else {
    peers_.send_to(receiver, bytes);
  }
  if (stays_here) {
    local_messages_.push_back(
        {.message = message, .bytes = std::string(proto::without_table(message, bytes))});
  }
}

bool Host::deliver_local_messages() {
  while (!local_messages_.empty()) {
    QueuedMessage queued = std::move(local_messages_.front());
    local_messages_.pop_front();
    hand_over(queued.message, queued.bytes);
    if (proto::now() > turn_ends_) {
      return false;
    }
  }
  return true;
}

void Host::hand_over(pb::Message& message, std::string_view bytes) {
  const std::span<const model::AgentId> listeners =
      peers_.listeners_of(static_cast<model::AgentId>(message.sender()));
  if (message.has_receiver()) {
    link_of(static_cast<model::AgentId>(message.receiver())).take_from_peer(std::move(message), bytes);
    return;
  }
  for (const model::AgentId listener : listeners.first(std::max<std::size_t>(listeners.size(), 1) - 1)) {
    link_of(listener).take_from_peer(message, bytes);
  }
  if (!listeners.empty()) {
    link_of(listeners.back()).take_from_peer(std::move(message), bytes);
  }
}

void Host::take_from_peer(model::AgentId host, std::string_view bytes) {
  const bool readable = proto::decode(bytes, message_) && message_.version() == proto::protocol_version &&
                        !message_.has_service();
  const auto sender = static_cast<model::AgentId>(message_.sender());
  if (readable && peers_.speaks_at(sender, host) &&
      (!message_.has_receiver() || peers_.is_local(static_cast<model::AgentId>(message_.receiver())))) {
    fleet_heard_ = true;
    fragments_since_.erase(host);
    hand_over(message_, bytes);
    return;
  }
  // A process publishes for all its agents, and goes on doing so for a while after a subscription has ended.
  if (readable && (history_.newest().changes || peers_.runs_several(host)) &&
      !peers_.speaks_at(sender, host)) {
    return;
  }
  if (const std::vector<model::AgentId> speakers = peers_.speakers_at(host); !speakers.empty()) {
    link_of(peers_.listeners_of(speakers.front()).front()).drop();
  }
}

/// A peer's heartbeats queue behind a large message from its process, so the fragments stand in for them.
void Host::take_fragment(model::AgentId host) {
  proto::Instant& since = fragments_since_.try_emplace(host, proto::now()).first->second;
  if (proto::now() - since <= proto::Seconds(history_.first().network.timeout / proto::ticks_per_timeout)) {
    return;
  }
  since = proto::now();
  for (const model::AgentId speaker : peers_.speakers_at(host)) {
    for (const model::AgentId listener : peers_.listeners_of(speaker)) {
      link_of(listener).take_sign_of_life(speaker);
    }
  }
}

void Host::take_from_coordinator(std::string_view bytes) {
  const std::optional<std::string_view> whole =
      proto::is_fragment(bytes) ? from_coordinator_.take(bytes) : bytes;
  if (!whole) {
    updates_.note_progress();
    return;
  }
  const bool readable = proto::decode(*whole, message_) && message_.sender() == proto::coordinator_id;
  const auto found = links_.find(static_cast<model::AgentId>(message_.receiver()));
  FleetLink& link = link_of(found != links_.end() ? found->first : options_.agents.front());
  if (readable && message_.service().has_refusal()) {
    link.take_refusal(message_.service().refusal());
  } else if (!readable || message_.version() != proto::protocol_version || found == links_.end()) {
    link.drop();
  } else if (message_.service().has_files()) {
    updates_.take(message_.service().files(), folder_);
  } else {
    link.take_from_coordinator(message_, *whole);
  }
}

}  // namespace dempc::agent
