#include "coordinator/barrier.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "proto/protocol.hpp"
#include "proto/tag.hpp"
#include "proto/validation.hpp"

namespace dempc::coordinator {
namespace {

/// Where an agent stands. At one tag, those that wait come first: the others do not hold its slot up.
struct Place {
  proto::Tag tag;
  bool busy = true;
  model::AgentId agent = 0;

  auto operator<=>(const Place&) const = default;
};

struct AgentRecord {
  Place place;
  Progress progress;
  bool active = true;
  bool greeted = false;
  std::uint32_t depth = 0;  ///< of its last arrival
  int silent_ticks = 0;
  std::uint64_t present_since = 0;
  std::uint64_t roster = 0;  ///< of its last arrival
  bool released = false;     ///< since the last tick
};

bool is_opening(const proto::Tag& tag) {
  return tag.phase == pb::PHASE_OPENING;
}

/// Room for the changes of the roster within one millisecond of the epoch.
constexpr unsigned roster_bits = 16;

}  // namespace

class Barrier::Implementation {
 public:
  Implementation(const model::History& history, std::uint64_t epoch, std::function<void(pb::Message&)> send,
                 MembershipStore store)
      : history_(history), send_(std::move(send)), membership_(history, std::move(store)) {
    follow_membership(true);
    start_roster(epoch << roster_bits);
  }

  bool receive(const pb::Message& message) {
    if (!message.has_arrive() || !proto::well_formed(history_, message) ||
        std::cmp_greater_equal(message.sender(), agents_.size())) {
      return false;
    }
    if (message.roster() > roster_) {  // an earlier coordinator's clock was ahead of ours
      start_roster(message.roster() + (std::uint64_t{1} << roster_bits));
    }
    const auto id = static_cast<model::AgentId>(message.sender());
    AgentRecord& agent = agents_[id];
    agent.silent_ticks = 0;
    const proto::Tag tag = proto::read_tag(message.tag());
    if (const pb::Arrive& arrive = message.arrive(); arrive.has_standing()) {
      membership_.hear(id, arrive.standing(), arrive.waiting() && is_opening(tag) && tag >= agent.place.tag);
    }
    if (!agent.progress.present) {
      set_present(id, true);
    } else if (!agent.greeted) {
      send_roster(id);
    }
    agent.greeted = true;
    agent.depth = message.depth();
    agent.roster = message.roster();
    note_arrival(agent, tag, message.arrive());
    open_next_slot();
    return true;
  }

  void tick() {
    for (model::AgentId id = 0; id < agents_.size(); ++id) {
      AgentRecord& agent = agents_[id];
      if (agent.progress.present && ++agent.silent_ticks > proto::ticks_per_timeout) {
        set_present(id, false);
      }
    }
    membership_.tick();
    open_next_slot();
    // This tells an agent that returns how far to catch up, with or without a barrier.
    if (!queue_.empty() && fleet_has_reached(*queue_.begin())) {
      opened_ = std::max(opened_, proto::Tag{.step = queue_.begin()->tag.step});
    }
    for (model::AgentId id = 0; id < agents_.size(); ++id) {
      // A release is a sign of life too. In a fleet that changes, a roster changes with the peers.
      if (!std::exchange(agents_[id].released, false) || agents_[id].roster != roster_ ||
          in_force().changes) {
        send_roster(id);
      }
    }
  }

  [[nodiscard]] std::vector<Progress> progress() const {
    std::vector<Progress> all(agents_.size());
    std::ranges::transform(agents_, all.begin(), &AgentRecord::progress);
    for (model::AgentId id = 0; id < all.size(); ++id) {
      all[id].outside =
          !membership_.is_inside(id, std::min(std::max(all[id].step, opened_.step), in_force().steps - 1));
      all[id].reason = all[id].outside ? membership_.reason_of(id) : "";
      all[id].reserved = membership_.reserved_for(id);
    }
    return all;
  }

  [[nodiscard]] std::span<const model::AgentId> peers_of(model::AgentId id) const {
    return membership_.peers_of(id);
  }

  MembershipServer& membership() { return membership_; }

 private:
  [[nodiscard]] const model::Scenario& in_force() const { return history_.in_force(); }
  /// Takes in the agents of an update, and keeps a place for each outsider just before the opening at which
  /// it is due.
  void follow_membership(bool at_start) {
    const std::size_t known = agents_.size();
    agents_.resize(membership_.agents());
    for (model::AgentId id = 0; id < agents_.size(); ++id) {
      AgentRecord& agent = agents_[id];
      if (id >= known) {
        agent.place.agent = id;
        agent.progress.present = at_start && id < history_.first().agents.size();
      }
      if (agent.progress.present) {
        queue_.insert(agent.place);
      }
      if (!membership_.is_inside(id, opened_.step)) {
        move(agent, {.step = membership_.due_from(id, opened_.step + (at_start ? 0 : 1))}, true);
      }
    }
  }

  void note_arrival(AgentRecord& agent, proto::Tag tag, const pb::Arrive& arrive) {
    const model::AgentId id = agent.place.agent;
    const bool opens_step = arrive.waiting() && is_opening(tag);
    if (!opens_step && tag == proto::Tag().at(proto::first_slot)) {
      tag = {};  // it has not begun, and must hold up a call at that tag
    }
    // An outsider's place can lie beyond the opening at which it waits: an update has put it there, or an
    // earlier life has come further in this step.
    const bool is_passed_over = agent.place.tag.slot == 0 || agent.place.tag.step == tag.step;
    if (opens_step && tag < agent.place.tag && is_passed_over) {
      send_topology(id, tag);
    }
    if (tag < agent.place.tag) {
      return;
    }
    agent.progress = {.present = true, .step = tag.step, .level = arrive.level(), .cost = arrive.cost()};
    agent.active = arrive.active();
    if (!opens_step && arrive.standing().outside() &&
        (tag.phase == pb::PHASE_CLOSING || !membership_.is_inside(id, tag.step))) {
      const std::uint64_t next = std::max(tag.step + (tag.phase == pb::PHASE_CLOSING ? 1 : 0), opened_.step);
      const std::uint64_t due = membership_.due_from(id, next);
      tag = due > tag.step ? proto::Tag{.step = due} : tag;
    }
    move(agent, tag, !arrive.waiting());
    if (arrive.waiting() && (tag <= opened_ || (opens_step && !membership_.needs_all(tag.step)))) {
      release(agent);
    }
  }

  /// Outsiders wait at later steps, which means nothing while all who are inside are absent.
  [[nodiscard]] bool fleet_has_reached(const Place& front) const {
    const auto is_inside = [&](const AgentRecord& agent) {
      return membership_.is_inside(agent.place.agent, agent.place.tag.step);
    };
    return front.tag.step < model::never &&
           (is_inside(agents_[front.agent]) || std::ranges::none_of(agents_, is_inside) ||
            std::ranges::any_of(
                agents_,
                [&](const AgentRecord& agent) { return agent.progress.present && is_inside(agent); }));
  }

  /// An outsider measures only once the fleet is at the step in which it is due.
  void call_outsiders() {
    const proto::Tag next = queue_.begin()->tag;
    if (next.step <= called_ || next != proto::Tag{.step = next.step} ||
        !fleet_has_reached(*queue_.begin())) {
      return;
    }
    called_ = next.step;
    opened_ = std::max(opened_, next);
    for (auto place = queue_.begin(); place != queue_.end() && place->tag == next; ++place) {
      send_roster(place->agent);
    }
  }

  void settle_topology(const proto::Tag& tag) {
    std::vector<model::AgentId> waiting;
    for (auto place = queue_.begin(); place != queue_.end() && place->tag == tag && !place->busy; ++place) {
      waiting.push_back(place->agent);
    }
    const std::size_t revision = in_force().number;
    if (membership_.needs_all(tag.step)) {
      membership_.call(tag, waiting);
    }
    if (in_force().number != revision) {
      follow_membership(false);
      // Those that it removes, or that wait outside, have lost their places.
      std::erase_if(waiting, [&](model::AgentId id) { return !agents_[id].place.busy; });
      std::ranges::for_each(waiting, [&](model::AgentId id) { send_topology(id, tag); });
    }
  }

  /// The earliest slot that anyone waits for, so empty slots cost nothing.
  void open_next_slot() {
    if (queue_.empty()) {
      return;
    }
    if (queue_.begin()->busy) {
      call_outsiders();
      return;
    }
    const proto::Tag next = queue_.begin()->tag;
    // Within a step, each slot opens upon an arrival that follows the last release.
    depth_ = std::exchange(released_step_, next.step) == next.step && depth_ > 0 ? depth_ + 1 : 0;
    if (is_opening(next)) {
      opened_ = std::max(opened_, next);
      settle_topology(next);
    } else if (!next.same_round(opened_) && nobody_can_improve(next)) {
      stopped_ = opened_ = next.at(proto::commit_slot);
    } else {
      opened_ = next;
    }
    for (auto place = queue_.begin(); place != queue_.end() && place->tag <= opened_; ++place) {
      depth_ = std::max(depth_, place->busy ? 0 : agents_[place->agent].depth);
    }
    ++depth_;
    for (auto place = queue_.begin(); place != queue_.end() && place->tag <= opened_;) {
      AgentRecord& agent = agents_[(place++)->agent];
      if (!agent.place.busy) {
        release(agent);
      }
    }
  }

  [[nodiscard]] bool nobody_can_improve(const proto::Tag& iteration) const {
    return std::ranges::none_of(queue_, [&](const Place& place) {
      return place.tag.same_round(iteration) && (place.busy || agents_[place.agent].active);
    });
  }

  void release(AgentRecord& agent) {
    const bool stop = agent.place.tag.same_round(stopped_);
    move(agent, agent.place.tag, true);
    agent.released = true;
    if (is_opening(agent.place.tag)) {
      send_topology(agent.place.agent, agent.place.tag);
      return;
    }
    pb::Message message;
    message.mutable_release()->set_stop(stop);
    message.set_depth(depth_);
    send(message, agent.place.agent, stop ? stopped_ : opened_);
  }

  void send_topology(model::AgentId id, const proto::Tag& tag) {
    MembershipServer::Answer answer = membership_.answer(id, tag);
    pb::Message message;
    *message.mutable_lineup() = std::move(answer.topology);
    message.set_depth(agents_[id].depth + 1);
    send(message, id, answer.tag);
  }

  void move(AgentRecord& agent, const proto::Tag& tag, bool busy) {
    auto node = queue_.extract(agent.place);
    agent.place.tag = tag;
    agent.place.busy = busy;
    if (node) {
      node.value() = agent.place;
      queue_.insert(std::move(node));
    }
  }

  void start_roster(std::uint64_t version) {
    roster_ = version;
    for (AgentRecord& agent : agents_) {
      agent.present_since = version;
    }
  }

  void set_present(model::AgentId id, bool present) {
    AgentRecord& agent = agents_[id];
    agent.progress.present = present;
    agent.present_since = ++roster_;
    queue_.erase(agent.place);
    agent.place.busy = true;
    if (present) {
      queue_.insert(agent.place);
    }
    send_roster(id);
    for (const model::AgentId peer : membership_.peers_of(id)) {
      send_roster(peer);
    }
  }

  void send_roster(model::AgentId id) {
    pb::Message message;
    pb::Roster& roster = *message.mutable_members();
    roster.set_present_since(agents_[id].progress.present ? agents_[id].present_since : 0);
    for (const model::AgentId peer : membership_.peers_of(id)) {
      if (!agents_[peer].progress.present) {
        roster.add_absent(static_cast<std::uint32_t>(peer));
      }
    }
    send(message, id, opened_);
  }

  void send(pb::Message& message, model::AgentId receiver, const proto::Tag& tag) {
    message.set_version(proto::protocol_version);
    message.set_sender(proto::coordinator_id);
    message.set_receiver(static_cast<std::int32_t>(receiver));
    message.set_roster(roster_);
    proto::write_tag(tag, *message.mutable_tag());
    send_(message);
  }

  const model::History& history_;
  std::function<void(pb::Message&)> send_;
  MembershipServer membership_;
  std::vector<AgentRecord> agents_;
  std::set<Place> queue_;  ///< of the agents that are present
  proto::Tag opened_;
  proto::Tag stopped_;
  std::uint64_t called_ = 0;  ///< the last step to which outsiders were
  std::uint64_t released_step_ = 0;
  std::uint32_t depth_ = 0;  ///< of the last release
  std::uint64_t roster_ = 0;
};

Barrier::Barrier(const model::History& history, std::uint64_t epoch, std::function<void(pb::Message&)> send,
                 MembershipStore store)
    : implementation_(std::make_unique<Implementation>(history, epoch, std::move(send), std::move(store))) {}

Barrier::~Barrier() = default;

bool Barrier::receive(const pb::Message& message) {
  return implementation_->receive(message);
}

void Barrier::tick() {
  implementation_->tick();
}

void Barrier::confirm_removal(model::AgentId agent, std::uint64_t step) {
  implementation_->membership().confirm_removal(agent, step);
}

bool Barrier::release(model::AgentId agent) {
  return implementation_->membership().release(agent);
}

std::vector<Progress> Barrier::progress() const {
  return implementation_->progress();
}

std::span<const model::AgentId> Barrier::peers_of(model::AgentId agent) const {
  return implementation_->peers_of(agent);
}

}  // namespace dempc::coordinator
