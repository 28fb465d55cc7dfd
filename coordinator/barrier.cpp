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

struct Attendance {
  Place place;
  Progress progress;
  bool active = true;
  bool greeted = false;
  std::uint32_t depth = 0;  ///< of its last arrival
  int silent_ticks = 0;
  std::uint64_t present_since = 0;
};

/// Room for the changes of the roster within one millisecond of the epoch.
constexpr unsigned roster_bits = 16;

}  // namespace

class Barrier::Implementation {
 public:
  Implementation(const model::Scenario& scenario, std::uint64_t epoch, std::function<void(pb::Message&)> send)
      : scenario_(scenario), send_(std::move(send)), agents_(scenario.agents.size()) {
    for (model::AgentId agent = 0; agent < agents_.size(); ++agent) {
      agents_[agent].place.agent = agent;
      queue_.insert(agents_[agent].place);
    }
    start_roster(epoch << roster_bits);
  }

  bool receive(const pb::Message& message) {
    if (!message.has_arrive() || !proto::well_formed(scenario_, message)) {
      return false;
    }
    if (message.roster() > roster_) {  // an earlier coordinator's clock was ahead of ours
      start_roster(message.roster() + (std::uint64_t{1} << roster_bits));
    }
    const auto id = static_cast<model::AgentId>(message.sender());
    Attendance& agent = agents_[id];
    agent.silent_ticks = 0;
    if (!agent.progress.present) {
      set_present(id, true);
    } else if (!agent.greeted) {
      send_roster(id);
    }
    agent.greeted = true;
    agent.depth = message.depth();
    note_arrival(agent, proto::read_tag(message.tag()), message.arrive());
    open_next_slot();
    return true;
  }

  void tick() {
    for (model::AgentId id = 0; id < agents_.size(); ++id) {
      Attendance& agent = agents_[id];
      if (agent.progress.present && ++agent.silent_ticks > proto::ticks_per_timeout) {
        set_present(id, false);
      }
    }
    open_next_slot();
    if (!queue_.empty()) {  // tells an agent that returns how far to catch up, with or without a barrier
      opened_ = std::max(opened_, proto::Tag{.step = queue_.begin()->tag.step});
    }
    for (model::AgentId id = 0; id < agents_.size(); ++id) {
      send_roster(id);
    }
  }

  [[nodiscard]] std::vector<Progress> progress() const {
    std::vector<Progress> all(agents_.size());
    std::ranges::transform(agents_, all.begin(), &Attendance::progress);
    return all;
  }

 private:
  void note_arrival(Attendance& agent, const proto::Tag& tag, const pb::Arrive& arrive) {
    if (tag < agent.place.tag) {
      return;
    }
    agent.progress = {.present = true, .step = tag.step, .level = arrive.level(), .cost = arrive.cost()};
    agent.active = arrive.active();
    move(agent, tag, !arrive.waiting());
    if (arrive.waiting() && tag <= opened_) {
      release(agent);
    }
  }

  /// The earliest slot that anyone waits for, so empty slots cost nothing.
  void open_next_slot() {
    if (queue_.empty() || queue_.begin()->busy) {
      return;
    }
    const proto::Tag next = queue_.begin()->tag;
    // Within a step, each slot opens upon an arrival that follows the last release.
    depth_ = std::exchange(released_step_, next.step) == next.step && depth_ > 0 ? depth_ + 1 : 0;
    if (!next.same_round(opened_) && nobody_can_improve(next)) {
      stopped_ = opened_ = next.at(proto::commit_slot);
    } else {
      opened_ = next;
    }
    for (auto place = queue_.begin(); place != queue_.end() && place->tag <= opened_; ++place) {
      depth_ = std::max(depth_, place->busy ? 0 : agents_[place->agent].depth);
    }
    ++depth_;
    for (auto place = queue_.begin(); place != queue_.end() && place->tag <= opened_;) {
      Attendance& agent = agents_[(place++)->agent];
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

  void release(Attendance& agent) {
    const bool stop = agent.place.tag.same_round(stopped_);
    move(agent, agent.place.tag, true);
    pb::Message message;
    message.mutable_release()->set_stop(stop);
    message.set_depth(depth_);
    send(message, agent.place.agent, stop ? stopped_ : opened_);
  }

  void move(Attendance& agent, const proto::Tag& tag, bool busy) {
    auto node = queue_.extract(agent.place);
    agent.place.tag = tag;
    agent.place.busy = busy;
    node.value() = agent.place;
    queue_.insert(std::move(node));
  }

  void start_roster(std::uint64_t version) {
    roster_ = version;
    for (Attendance& agent : agents_) {
      agent.present_since = version;
    }
  }

  void set_present(model::AgentId id, bool present) {
    Attendance& agent = agents_[id];
    agent.progress.present = present;
    agent.present_since = ++roster_;
    queue_.erase(agent.place);
    agent.place.busy = true;
    if (present) {
      queue_.insert(agent.place);
    }
    send_roster(id);
    for (const model::AgentId peer : scenario_.agents[id].peers) {
      send_roster(peer);
    }
  }

  void send_roster(model::AgentId id) {
    pb::Message message;
    pb::Roster& roster = *message.mutable_members();
    roster.set_present_since(agents_[id].progress.present ? agents_[id].present_since : 0);
    for (const model::AgentId peer : scenario_.agents[id].peers) {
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

  const model::Scenario& scenario_;
  std::function<void(pb::Message&)> send_;
  std::vector<Attendance> agents_;
  std::set<Place> queue_;  ///< of the agents that are present
  proto::Tag opened_;
  proto::Tag stopped_;
  std::uint64_t released_step_ = 0;
  std::uint32_t depth_ = 0;  ///< of the last release
  std::uint64_t roster_ = 0;
};

Barrier::Barrier(const model::Scenario& scenario, std::uint64_t epoch, std::function<void(pb::Message&)> send)
    : implementation_(std::make_unique<Implementation>(scenario, epoch, std::move(send))) {}

Barrier::~Barrier() = default;

bool Barrier::receive(const pb::Message& message) {
  return implementation_->receive(message);
}

void Barrier::tick() {
  implementation_->tick();
}

std::vector<Progress> Barrier::progress() const {
  return implementation_->progress();
}

}  // namespace dempc::coordinator
