#include "agent/exchange/exchange.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "proto/protocol.hpp"

namespace dempc::agent {
namespace {

/// Plans mean the same in any topology. What runs along a tree does not.
bool depends_on_topology(const pb::Message& message) {
  return !message.has_commit() && !message.has_proposal() && !message.has_consent();
}

}  // namespace

Exchange::Exchange(const model::Scenario& scenario, model::AgentId id, Outbox& outbox, Listener listener)
    : scenario_(scenario), id_(id), outbox_(outbox), listener_(std::move(listener)) {
  arrival_.set_receiver(proto::coordinator_id);
}

Exchange::Peer& Exchange::peer_named(model::AgentId id) {
  // Two steps' worth: a peer that is further ahead has stopped waiting for this agent.
  const auto capacity =
      (20 * proto::most_rounds * static_cast<std::size_t>(scenario_.negotiation.iterations)) + 4;
  const auto [entry, added] = heard_.try_emplace(id, Peer{.inbox = Inbox(capacity), .expected = {}});
  if (added) {
    entry->second.inbox.skip_to(stale_);
  }
  return entry->second;
}

void Exchange::follow(std::uint64_t topology, std::span<const model::AgentId> peers) {
  topology_ = topology;
  ids_.assign(peers.begin(), peers.end());
  peers_.clear();
  for (const model::AgentId id : ids_) {
    peers_.push_back(&peer_named(id));
  }
}

bool Exchange::receive(pb::Message&& message) {
  if (message.sender() == proto::coordinator_id) {
    if (!std::cmp_equal(message.receiver(), id_)) {
      return false;
    }
    coordinator.add(message);
    return true;
  }
  const auto sender = static_cast<model::AgentId>(message.sender());
  if (message.has_arrive() || sender == id_ ||
      (message.has_receiver() && !std::cmp_equal(message.receiver(), id_))) {
    return false;
  }
  const auto found = std::ranges::lower_bound(ids_, sender);
  if (found != ids_.end() && *found == sender) {
    return peers_[static_cast<std::size_t>(found - ids_.begin())]->inbox.add(std::move(message));
  }
  if (standing) {
    peer_named(sender).inbox.add(std::move(message));
  }
  return standing.has_value();
}

void Exchange::tick() {
  coordinator.silence.tick();
  for (auto& [id, peer] : heard_) {
    peer.inbox.silence.tick();
  }
  // An agent that gets through its steps has been heard, and has nothing to repeat.
  if (!has_stepped_ || !has_published_ || !has_arrived_ || standing) {
    announce();
  }
  has_stepped_ = has_published_ = has_arrived_ = false;
}

void Exchange::wake() {
  if (waiting_ && wait_is_over()) {
    std::exchange(waiting_, {}).resume();
  }
}

void Exchange::resume(std::uint64_t step) {
  position_ = {.step = step};
  stale_ = {.step = step, .phase = pb::PHASE_CLOSING};
  for (auto& [id, peer] : heard_) {
    peer.inbox.skip_to(stale_);
  }
}

void Exchange::begin_step() {
  coordinator.silence.begin_step();
  for (auto& [id, peer] : heard_) {
    peer.inbox.silence.begin_step();
  }
}

void Exchange::end_step(pb::Step& step) {
  const proto::Tag closing{.step = step.step(), .phase = pb::PHASE_CLOSING};
  if (coordinator.silence.lost()) {
    step.add_missing(proto::coordinator_id);
  }
  for (std::size_t index = 0; index < peers_.size(); ++index) {
    Peer& peer = *peers_[index];
    if (std::exchange(peer.missed, false) || peer.inbox.silence.lost()) {
      step.add_missing(static_cast<std::int32_t>(ids_[index]));
    }
    peer.expected.reset();
    while (auto message = peer.inbox.take(closing)) {
      listener_(index, *message);
    }
  }
  stale_ = closing;
  has_stepped_ = true;
  for (auto entry = heard_.begin(); heard_.size() > peers_.size() && entry != heard_.end();) {
    Peer& other = entry->second;
    while (other.inbox.take(closing)) {
    }
    other.expected.reset();
    other.missed = false;
    const bool is_kept = !other.inbox.empty() || std::ranges::binary_search(ids_, entry->first);
    entry = is_kept ? std::next(entry) : heard_.erase(entry);
  }
  step.set_rounds(std::exchange(depth_, 0));
  waiting_ = {};
  awaited_slot_.reset();
  position_ = closing;
}

void Exchange::announce(const proto::Tag& position) {
  position_ = std::max(position_, position);
  if (has_listeners()) {
    pb::Message message;
    message.mutable_heartbeat();
    send(message, position_);
  }
  arrive(true);
}

void Exchange::publish(pb::Message& message, const proto::Tag& tag) {
  position_ = tag;
  has_published_ = has_published_ || !message.has_receiver();
  if (has_listeners()) {
    send(message, tag);
  }
}

void Exchange::send_to(std::size_t peer, pb::Message& message, const proto::Tag& tag) {
  message.set_receiver(static_cast<std::int32_t>(ids_[peer]));
  publish(message, tag);
}

void Exchange::expect(std::size_t peer, const proto::Tag& tag) {
  peers_[peer]->expected = tag;
}

Exchange::Wait Exchange::gather(const proto::Tag& position) {
  position_ = std::max(position_, position);
  return {this};
}

Exchange::Wait Exchange::enter_slot(const proto::Tag& slot, bool active) {
  position_ = slot.at(slot.slot - 1);
  return scenario_.negotiation.sync == model::Sync::barrier ? enter(slot, active) : Wait{this};
}

Exchange::Wait Exchange::enter(const proto::Tag& slot, bool active) {
  position_ = slot.at(slot.slot - 1);
  awaited_slot_ = slot;
  arrival_.mutable_arrive()->set_active(active || !scenario_.negotiation.early_stop);
  arrive(false);
  return {this};
}

void Exchange::leave_slot(const proto::Tag& slot, int levels) {
  position_ = slot.at(proto::consent_slot - 1);
  const bool others_follow = std::cmp_less(slot.slot, levels);
  if (scenario_.negotiation.sync == model::Sync::barrier && others_follow) {
    arrive(false);
  }
}

void Exchange::set_progress(std::uint32_t level, double cost) {
  arrival_.mutable_arrive()->set_level(level);
  arrival_.mutable_arrive()->set_cost(std::isfinite(cost) ? cost : 0);
}

bool Exchange::listening(std::size_t peer, const proto::Tag& tag) const {
  const Inbox& inbox = peers_[peer]->inbox;
  return !inbox.silence.lost() && !inbox.passed(tag);
}

bool Exchange::missed_anyone() const {
  return std::ranges::any_of(peers_, &Peer::missed);
}

bool Exchange::cut_off() const {
  return coordinator.silence.silent() &&
         std::ranges::any_of(peers_, [](const Peer* peer) { return peer->inbox.silence.silent(); });
}

bool Exchange::split() const {
  for (std::size_t peer = 0; peer < peers_.size(); ++peer) {
    if (peers_[peer]->inbox.silence.silent() && !coordinator.goes_on_without(ids_[peer])) {
      return true;
    }
  }
  return false;
}

bool Exchange::behind(std::uint64_t step) const {
  // One peer with a short lead was cut off, and will wait. A long lead is that of a fleet which went on.
  constexpr std::uint64_t long_lead = 32;
  const auto long_gone = [&](const Peer* peer) { return peer->inbox.passed({.step = step + long_lead}); };
  const auto ahead = [&](const Peer* peer) { return peer->inbox.passed({.step = step + 2}); };
  const auto not_here = [&](const Peer* peer) { return ahead(peer) || peer->inbox.silence.silent(); };
  return coordinator.opened().step > step || std::ranges::any_of(peers_, long_gone) ||
         (std::ranges::any_of(peers_, ahead) && std::ranges::all_of(peers_, not_here));
}

bool Exchange::slot_is_open() const {
  return awaited_slot_->phase == pb::PHASE_OPENING ? coordinator.topology_for(*awaited_slot_) != nullptr
                                                   : coordinator.opened() >= *awaited_slot_;
}

bool Exchange::wait_is_over() const {
  if (awaited_slot_ && !slot_is_open() && !coordinator.silence.lost()) {
    return false;
  }
  for (std::size_t peer = 0; peer < peers_.size(); ++peer) {
    if (const auto& expected = peers_[peer]->expected; expected && listening(peer, *expected)) {
      return false;
    }
  }
  return true;
}

void Exchange::end_wait() {
  if (std::exchange(awaited_slot_, std::nullopt)) {
    depth_ = std::max(depth_, coordinator.take_depth());
  }
  for (std::size_t index = 0; index < peers_.size(); ++index) {
    Peer& peer = *peers_[index];
    if (const auto expected = std::exchange(peer.expected, std::nullopt)) {
      bool heard = false;
      while (auto message = peer.inbox.take(*expected)) {
        if (message->sent_under() != topology_ && depends_on_topology(*message)) {
          continue;
        }
        heard = proto::read_tag(message->tag()) == *expected;
        depth_ = heard ? std::max(depth_, message->depth()) : depth_;
        listener_(index, *message);
      }
      peer.missed = peer.missed || !heard;
    }
  }
}

void Exchange::arrive(bool heartbeat) {
  has_arrived_ = true;
  arrival_.mutable_arrive()->set_waiting(awaited_slot_.has_value());
  arrival_.mutable_arrive()->set_heartbeat(heartbeat);
  if (standing && (heartbeat || (awaited_slot_ && awaited_slot_->phase == pb::PHASE_OPENING))) {
    *arrival_.mutable_arrive()->mutable_standing() = *standing;
  } else {
    arrival_.mutable_arrive()->clear_standing();
  }
  send(arrival_, position_.at(position_.slot + 1));
}

void Exchange::send(pb::Message& message, const proto::Tag& tag) {
  message.set_version(proto::protocol_version);
  message.set_sender(static_cast<std::int32_t>(id_));
  message.set_depth(depth_ + 1);
  message.set_roster(coordinator.roster_version());
  message.set_sent_under(message.has_arrive() ? 0 : topology_);
  proto::write_tag(tag, *message.mutable_tag());
  outbox_.send(message);
}

}  // namespace dempc::agent
