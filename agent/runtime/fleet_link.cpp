#include "agent/runtime/fleet_link.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "proto/codec.hpp"
#include "proto/notice.hpp"
#include "proto/protocol.hpp"
#include "proto/tag.hpp"
#include "record/membership.hpp"
#include "record/revisions.hpp"

namespace dempc::agent {

FleetLink::FleetLink(const model::History& history, const AgentOptions& options, model::AgentId id,
                     Host& host, ControlLoop& loop)
    : history_(history), options_(options), id_(id), host_(host), loop_(loop) {
  const model::AgentId first = options.agents.front();
  presence_.set_name(history.in_force().agents[id].name);
  presence_.set_fingerprint(history.first().fingerprint);
  presence_.set_pid(static_cast<std::uint32_t>(getpid()));
  presence_.set_revision(static_cast<std::uint32_t>(record::sequence_of(history)));
  presence_.set_outside(!history.starts_inside(id));
  if (options.agents.size() > 1) {
    presence_.set_host(static_cast<std::uint32_t>(first));
  }
  if (const std::optional<proto::Keys> keys =
          id == first ? std::nullopt : options.security.keys_of(presence_.name())) {
    presence_.set_vouch(keys->vouch_for(history.in_force().agents[first].name));
  }
  host.add(id, *this);
  if (!options.out.empty()) {
    enter_folder(options.out);
  }
}

void FleetLink::enter_folder(const std::filesystem::path& path) {
  const pb::Membership& earlier = folder_.emplace(history_, id_, host_.enter(path)).earlier();
  pb::Presence& presence = change_presence();
  presence.set_stage(pb::Presence::JOINING);
  presence.set_token(earlier.presence().token());
  presence.set_life(earlier.presence().life() + 1);
  if (earlier.has_start_unix_ns()) {
    presence.set_run(earlier.presence().run());
    loop_.clock = proto::RunClock::from_unix(earlier.start_unix_ns());
    listen(earlier.peers());
  }
}

void FleetLink::listen(const google::protobuf::RepeatedPtrField<pb::Peer>& peers) {
  bool changed = false;
  for (const pb::Peer& peer : peers) {
    if (host_.peers().listen(id_, peer, options_.coordinator.host)) {
      changed = true;
      const auto stored =
          folder_ ? record::read_membership(folder_->path(), history_.newest().agents[peer.agent()].name)
                  : std::nullopt;
      notes_[peer.agent()].shares_folder = stored && proto::life_of(stored->presence()) == peer.life();
    }
  }
  if (changed && presence_.stage() == pb::Presence::READY) {
    change_presence().set_stage(pb::Presence::JOINING);
  } else if (changed && presence_.stage() == pb::Presence::RUNNING && !history_.newest().changes) {
    store();  // where peers change, a restarted agent needs the coordinator in any case
  }
}

void FleetLink::store() {
  presence_.set_endpoint(host_.advertised);
  if (!folder_) {
    return;
  }
  pb::Membership membership;
  *membership.mutable_presence() = presence_;
  membership.set_port(host_.port);
  if (loop_.clock) {
    membership.mutable_presence()->set_elapsed_ns(loop_.clock->elapsed_ns());
    membership.set_start_unix_ns(loop_.clock->start_unix_ns());
    for (pb::Peer& peer : host_.peers().known(id_)) {
      *membership.add_peers() = std::move(peer);
    }
  }
  folder_->store(membership);
}

pb::Presence& FleetLink::change_presence() {
  changed_ = unsent_ = true;
  return presence_;
}

void FleetLink::begin_round(proto::Seconds passed) {
  silence_ += passed;
  unsent_ = unsent_ || presence_.stage() != pb::Presence::GONE;
}

void FleetLink::report() {
  if (!unsent_ || !host_.reaches_coordinator()) {
    return;  // the connection will end the next wait
  }
  if (loop_.clock) {
    presence_.set_elapsed_ns(loop_.clock->elapsed_ns());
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
  pb::Message message = proto::envelope(static_cast<std::int32_t>(id_), proto::coordinator_id);
  *message.mutable_service() = service;
  host_.send(message, message.SerializeAsString());
}

bool FleetLink::shares_logs_with(model::AgentId peer) const {
  const auto found = notes_.find(peer);
  return (found != notes_.end() && found->second.shares_folder) || host_.peers().is_local(peer);
}

void FleetLink::take_sign_of_life(model::AgentId peer) {
  if (controller != nullptr) {
    pb::Message heartbeat = proto::envelope(static_cast<std::int32_t>(peer), static_cast<std::int32_t>(id_));
    heartbeat.set_clock(notes_[peer].clock);
    heartbeat.mutable_tag();
    heartbeat.mutable_heartbeat();
    controller->receive(heartbeat, heartbeat.SerializeAsString());
  }
}

void FleetLink::take_from_peer(pb::Message message, std::string_view bytes) {
  notes_[static_cast<model::AgentId>(message.sender())].clock = message.clock();
  if (controller != nullptr) {
    controller->receive(std::move(message), bytes);
  }
}

void FleetLink::take_from_coordinator(const pb::Message& message, std::string_view bytes) {
  if (message.has_lineup() && message.clock() > 0) {
    if (!topology_ || proto::read_tag(topology_->tag()) < proto::read_tag(message.tag())) {
      topology_came_ = proto::now();
      topology_ = message;
    }
  } else if (controller != nullptr && message.clock() > 0) {
    controller->receive(message, bytes);
  }
  if (message.service().has_orders()) {
    take_orders(message.service().orders());
  }
}

void FleetLink::pass_topology_on() {
  if (!topology_) {
    return;
  }
  const proto::Seconds patience(
      std::min(history_.first().network.timeout,
               history_.first().realtime ? history_.first().sample_time / 2 : HUGE_VAL));
  if (proto::now() - topology_came_ > patience) {
    host_.peers().stop_waiting(id_);
  }
  if (topology_->lineup().excluded() || host_.peers().is_heard_by_all(id_)) {
    const pb::Message message = *std::exchange(topology_, std::nullopt);
    if (controller != nullptr) {
      controller->receive(message, message.SerializeAsString());
    }
  }
}

void FleetLink::follow_revisions() {
  presence_.set_revision(static_cast<std::uint32_t>(record::sequence_of(history_)));
  if (controller != nullptr) {
    controller->follow_revisions();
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
  if (orders.has_elapsed_ns() && loop_.clock && presence_.stage() == pb::Presence::RUNNING) {
    loop_.clock->follow(orders.elapsed_ns());
  } else if (orders.has_elapsed_ns()) {
    loop_.clock.emplace(orders.elapsed_ns());
  }
  if (orders.lists_peers() && orders.directory() != presence_.directory()) {
    (presence_.stage() == pb::Presence::RUNNING && history_.newest().changes ? presence_ : change_presence())
        .set_directory(orders.directory());
    host_.peers().keep_only(id_, orders.peers());
    listen(orders.peers());
  }
  host_.note_sequence(orders.revision());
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
