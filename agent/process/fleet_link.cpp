#include "agent/process/fleet_link.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <utility>

#include "proto/codec.hpp"
#include "proto/notice.hpp"
#include "proto/protocol.hpp"
#include "record/membership.hpp"

namespace dempc::agent {
namespace {

std::vector<std::string> peer_names(const model::Scenario& scenario, model::AgentId id) {
  std::vector<std::string> names;
  for (const model::AgentId peer : scenario.agents[id].peers) {
    names.push_back(scenario.agents[peer].name);
  }
  return names;
}

}  // namespace

FleetLink::FleetLink(const model::Scenario& scenario, const AgentOptions& options, Pace& pace)
    : scenario_(scenario),
      options_(options),
      pace_(pace),
      bound_(options.security.bindable(options.bind)),
      context_(options.security.keys_of(scenario.agents[options.id].name), peer_names(scenario, options.id),
               proto::Seconds(scenario.network.timeout)),
      coordinator_(context_, options.coordinator, proto::coordinator_holder),
      peers_(scenario, options.id, context_),
      next_round_(proto::now() + proto::round_length(scenario)) {
  presence_.set_name(scenario.agents[options.id].name);
  presence_.set_fingerprint(scenario.fingerprint);
  presence_.set_pid(static_cast<std::uint32_t>(getpid()));
  if (!options.out.empty()) {
    enter_folder(options.out);
  }
  bind_publisher();
  store();
}

void FleetLink::enter_folder(const std::filesystem::path& path) {
  const pb::Membership& earlier = folder_.emplace(scenario_, options_.id, path).earlier();
  pb::Presence& presence = change_presence();
  presence.set_stage(pb::Presence::JOINING);
  presence.set_token(earlier.presence().token());
  presence.set_life(earlier.presence().life() + 1);
  if (earlier.has_start_unix_ns()) {
    presence.set_run(earlier.presence().run());
    pace_.clock = proto::RunClock::from_unix(earlier.start_unix_ns());
    subscribe(earlier.peers());
  }
}

void FleetLink::bind_publisher() {
  proto::Endpoint wanted = bound_;
  if (wanted.port == 0 && folder_) {
    // On its old port, peers find a restarted agent even while there is no coordinator to tell them.
    wanted.port = static_cast<std::uint16_t>(folder_->earlier().port());
  }
  // It is advertised at the address from which it calls, which may be of either family.
  const auto in_both_families = [](proto::Endpoint endpoint) {
    endpoint.host = endpoint.is_any_host() ? "::" : endpoint.host;
    return endpoint;
  };
  const std::array choices{in_both_families(wanted), wanted, in_both_families(bound_), bound_};
  for (const proto::Endpoint& choice : choices) {
    try {
      bound_ = peers_.publisher().bind(choice);
      break;
    } catch (const model::InputError&) {
      if (&choice == &choices.back()) {
        throw;
      }
    }
  }
  proto::Endpoint advertised = options_.advertise.value_or(options_.bind);
  advertised.port = advertised.port == 0 ? bound_.port : advertised.port;
  presence_.set_endpoint(advertised.text());
}

void FleetLink::subscribe(const google::protobuf::RepeatedPtrField<pb::Peer>& peers) {
  bool changed = false;
  for (const pb::Peer& peer : peers) {
    if (peers_.subscribe(peer, options_.coordinator.host)) {
      changed = true;
      const auto stored = folder_
                              ? record::read_membership(folder_->path(), scenario_.agents[peer.agent()].name)
                              : std::nullopt;
      notes_[peer.agent()].shares_folder = stored && proto::life_of(stored->presence()) == peer.life();
    }
  }
  if (changed && presence_.stage() == pb::Presence::READY) {
    change_presence().set_stage(pb::Presence::JOINING);
  } else if (changed && presence_.stage() == pb::Presence::RUNNING) {
    store();
  }
}

void FleetLink::store() {
  if (!folder_) {
    return;
  }
  pb::Membership membership;
  *membership.mutable_presence() = presence_;
  membership.set_port(bound_.port);
  if (pace_.clock) {
    membership.mutable_presence()->set_elapsed_ns(pace_.clock->elapsed_ns());
    membership.set_start_unix_ns(pace_.clock->start_unix_ns());
    for (pb::Peer& peer : peers_.known()) {
      *membership.add_peers() = std::move(peer);
    }
  }
  folder_->store(membership);
}

pb::Presence& FleetLink::change_presence() {
  changed_ = unsent_ = true;
  return presence_;
}

void FleetLink::turn(proto::Seconds longest) {
  const proto::Instant now = proto::now();
  if (now >= next_round_) {
    const proto::Seconds round = proto::round_length(scenario_);
    next_round_ = now + round;
    silence_ += round;
    unsent_ = true;
    coordinator_.maintain(round);
    peers_.maintain(round, presence_.stage() == pb::Presence::RUNNING);
  }
  if (unsent_) {
    report();
  }
  proto::Socket& socket = coordinator_.socket();
  poller_.add(socket);
  peers_.watch(poller_);
  poller_.wait(std::min(longest, next_round_ - now));
  peers_.receive([this](model::AgentId peer, std::optional<std::string_view> bytes) {
    if (bytes) {
      take_from_peer(peer, *bytes);
    } else {
      take_fragment(peer);
    }
  });
  for (int count = 0; count < proto::messages_per_turn && socket.receive(); ++count) {
    coordinator_.heard();
    take_from_coordinator(socket.body());
  }
}

void FleetLink::report() {
  if (!coordinator_.socket().connected()) {
    return;  // the connection will end the next wait
  }
  if (pace_.clock) {
    presence_.set_elapsed_ns(pace_.clock->elapsed_ns());
  }
  unsent_ = false;
  pb::Message message;
  *message.mutable_service()->mutable_presence() = presence_;
  if (std::exchange(changed_, false) && controller != nullptr) {
    controller->send_service(message);
  } else {
    send_unlogged(message.service());
  }
}

void FleetLink::send_unlogged(const pb::Service& service) {
  pb::Message message = proto::envelope(static_cast<std::int32_t>(options_.id), proto::coordinator_id);
  *message.mutable_service() = service;
  coordinator_.socket().send(message.SerializeAsString());
}

void FleetLink::send(const pb::Message& message, std::string_view bytes) {
  if (bytes.size() > proto::max_message_bytes) {
    throw model::InputError(fmt::format(
        "{} would send a message of {} bytes, and the limit is {}; shorten the horizon or make fewer offers",
        presence_.name(), bytes.size(), proto::max_message_bytes));
  }
  if (!message.has_receiver()) {
    peers_.publish(bytes);
  } else if (message.receiver() == proto::coordinator_id) {
    coordinator_.socket().send(bytes);
  } else {
    peers_.send_to(static_cast<model::AgentId>(message.receiver()), bytes);
  }
}

bool FleetLink::out_of_time() {
  return pace_.past_deadline(*controller) || grace_.is_over(options_.interrupted && options_.interrupted());
}

bool FleetLink::shares_logs_with(model::AgentId peer) const {
  const auto found = notes_.find(peer);
  return found != notes_.end() && found->second.shares_folder;
}

/// A peer's heartbeats queue behind its large message, so the fragments stand in for them.
void FleetLink::take_fragment(model::AgentId peer) {
  PeerNotes& notes = notes_[peer];
  const proto::Instant since = notes.trickling_since.value_or(proto::now());
  const bool is_due =
      proto::now() - since > proto::Seconds(scenario_.network.timeout / proto::ticks_per_timeout);
  notes.trickling_since = is_due ? proto::now() : since;
  if (is_due && controller != nullptr) {
    pb::Message heartbeat =
        proto::envelope(static_cast<std::int32_t>(peer), static_cast<std::int32_t>(options_.id));
    heartbeat.set_clock(notes.clock);
    heartbeat.mutable_tag();
    heartbeat.mutable_heartbeat();
    controller->receive(heartbeat, heartbeat.SerializeAsString());
  }
}

void FleetLink::take_from_peer(model::AgentId peer, std::string_view bytes) {
  if (!proto::decode(bytes, message_) || message_.version() != proto::protocol_version ||
      std::cmp_not_equal(message_.sender(), peer) ||
      (message_.has_receiver() && std::cmp_not_equal(message_.receiver(), options_.id)) ||
      message_.has_service()) {
    drop();
    return;
  }
  fleet_heard_ = true;
  PeerNotes& notes = notes_[peer];
  notes.clock = message_.clock();
  notes.trickling_since.reset();
  if (controller != nullptr) {
    controller->receive(std::exchange(message_, {}), bytes);
  }
}

void FleetLink::take_from_coordinator(std::string_view bytes) {
  const bool readable = proto::decode(bytes, message_) && message_.sender() == proto::coordinator_id;
  if (readable && message_.service().has_refusal()) {
    take_refusal(message_.service().refusal());
    return;
  }
  if (!readable || message_.version() != proto::protocol_version ||
      std::cmp_not_equal(message_.receiver(), options_.id)) {
    drop();
    return;
  }
  if (controller != nullptr && message_.clock() > 0) {
    controller->receive(message_, bytes);
  }
  if (message_.service().has_orders()) {
    take_orders(message_.service().orders());
  }
}

void FleetLink::take_orders(const pb::Orders& orders) {
  if (!orders.admitted()) {
    // A service that is restarted at once may still meet the run that it has just finished. It waits for the
    // next.
    if (!folder_ && AgentFolder::is_over(record::default_folder(orders.run()), presence_.name())) {
      return;
    }
    unsent_ = true;
    if (!folder_) {
      enter_folder(record::default_folder(orders.run()));
      store();
    }
    return;
  }
  silence_ = proto::Seconds(0);
  orders_ = orders;
  presence_.set_run(orders.run());
  if (orders.has_elapsed_ns() && pace_.clock && presence_.stage() == pb::Presence::RUNNING) {
    pace_.clock->follow(orders.elapsed_ns());
  } else if (orders.has_elapsed_ns()) {
    pace_.clock.emplace(orders.elapsed_ns());
  }
  if (orders.directory() != presence_.directory()) {
    change_presence().set_directory(orders.directory());
    subscribe(orders.peers());
  }
  if (orders.has_wanted()) {
    hand_in_chunk(orders.wanted());
  }
}

/// Orders are repeated while a piece is on its way, and answering each would choke a slow link.
void FleetLink::hand_in_chunk(const pb::Chunk& wanted) {
  const bool is_repeat = wanted.part() == last_wanted_.part() && wanted.offset() == last_wanted_.offset();
  if (folder_ && (!is_repeat || proto::now() - chunk_sent_ > proto::Seconds(1))) {
    pb::Service service;
    *service.mutable_chunk() = folder_->read_journal(wanted);
    send_unlogged(service);
    last_wanted_ = wanted;
    chunk_sent_ = proto::now();
  }
}

void FleetLink::take_refusal(const pb::Refusal& refusal) {
  const std::string text = fmt::format("the coordinator at {} refuses {}: {}", options_.coordinator.text(),
                                       presence_.name(), proto::printable(refusal.reason()));
  // A stranger at the coordinator's address is no reason to let go of a plant.
  if (presence_.stage() < pb::Presence::RUNNING || refusal.replaced()) {
    throw Refused(text);
  }
  if (!std::exchange(refusal_shown_, true)) {
    proto::notice("warning: " + text + "; going on without it");
  }
}

void FleetLink::drop() const {
  if (controller != nullptr) {
    controller->count_dropped();
  }
}

}  // namespace dempc::agent
