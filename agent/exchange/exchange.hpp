#pragma once

#include <coroutine>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "agent/exchange/coordinator_view.hpp"
#include "agent/exchange/inbox.hpp"
#include "agent/outbox.hpp"
#include "model/scenario.hpp"
#include "proto/tag.hpp"

namespace dempc::agent {

/// An agent's sending and waiting. No wait is endless: it is over when the message is there, when its
/// sender has gone past the tag, or when the sender is lost. Peers are numbered as in AgentLinks::peers.
///
///   exchange.publish(message, tag);
///   exchange.expect(peer, tag);
///   co_await exchange.gather(tag);  // has passed the peer's messages up to `tag` to the listener
class Exchange {
 public:
  using Listener = std::function<void(std::size_t peer, pb::Message&)>;

  struct Wait {
    Exchange* exchange;

    [[nodiscard]] bool await_ready() const { return exchange->wait_is_over(); }
    void await_suspend(std::coroutine_handle<> task) const { exchange->waiting_ = task; }
    void await_resume() const { exchange->end_wait(); }
  };

  Exchange(const model::Scenario& scenario, model::AgentId id, Outbox& outbox, Listener listener);

  /// Takes the peers of another topology. What has come from them so far still counts.
  void follow(std::uint64_t topology, std::span<const model::AgentId> peers);
  [[nodiscard]] const std::vector<model::AgentId>& peers() const { return ids_; }

  /// False if the message is stale, or not meant for this agent.
  bool receive(pb::Message&& message);
  void tick();
  /// Resumes the waiting task if its wait is over.
  void wake();

  /// After a restart in `step`. The earlier life may have consented to plans that are newer than any message
  /// up to that step, so a late one of those must not pass for knowledge of its sender.
  void resume(std::uint64_t step);
  void begin_step();
  /// Forgets any wait, and notes who was missing.
  void end_step(pb::Step& step);
  /// Tells all how far the agent has come, with `position` as the least.
  void announce(const proto::Tag& position = {});

  void publish(pb::Message& message, const proto::Tag& tag);
  /// To that peer alone.
  void send_to(std::size_t peer, pb::Message& message, const proto::Tag& tag);
  void expect(std::size_t peer, const proto::Tag& tag);
  /// Waits for all that is expected. The agent will send nothing more up to `position`.
  Wait gather(const proto::Tag& position);

  /// Waits for the barrier, if there is one, to open the slot or stop the phase.
  Wait enter_slot(const proto::Tag& slot, bool active);
  void leave_slot(const proto::Tag& slot, int levels);

  /// Gives the coordinator the `standing`, and waits for the topology.
  Wait await_topology(const proto::Tag& tag) { return enter(tag, true); }

  /// What the coordinator is told of the agent.
  void set_progress(std::uint32_t level, double cost);
  [[nodiscard]] double reported_cost() const { return arrival_.arrive().cost(); }

  /// Whether the peer can still answer at this tag.
  [[nodiscard]] bool listening(std::size_t peer, const proto::Tag& tag) const;
  /// Whether a message that was waited for in this step never came.
  [[nodiscard]] bool missed_anyone() const;
  [[nodiscard]] bool missed(std::size_t peer) const { return peers_[peer]->missed; }
  /// The coordinator and a peer are silent, so the agent may be the one that the fleet has lost.
  [[nodiscard]] bool cut_off() const;
  /// A peer is silent, and the coordinator has not said that the fleet goes on without it.
  [[nodiscard]] bool split() const;
  /// The fleet has left this step behind.
  [[nodiscard]] bool behind(std::uint64_t step) const;

  CoordinatorView coordinator;
  /// What it reports in a fleet that changes. Any other may then turn out to be its peer, and is heard in
  /// advance.
  std::optional<pb::Standing> standing;

 private:
  struct Peer {
    Inbox inbox;
    std::optional<proto::Tag> expected;
    bool missed = false;  ///< in this step
  };

  Peer& peer_named(model::AgentId id);
  Wait enter(const proto::Tag& slot, bool active);
  [[nodiscard]] bool slot_is_open() const;
  [[nodiscard]] bool has_listeners() const { return !peers_.empty() || standing.has_value(); }
  [[nodiscard]] bool wait_is_over() const;
  void end_wait();
  void arrive(bool heartbeat);
  void send(pb::Message& message, const proto::Tag& tag);

  const model::Scenario& scenario_;
  model::AgentId id_;
  Outbox& outbox_;
  Listener listener_;
  std::map<model::AgentId, Peer> heard_;  ///< the peers, and others that may be
  std::vector<model::AgentId> ids_;
  std::vector<Peer*> peers_;
  std::uint64_t topology_ = 0;
  proto::Tag stale_;     ///< all up to here, for a new peer
  proto::Tag position_;  ///< all up to here has been sent
  std::optional<proto::Tag> awaited_slot_;
  std::uint32_t depth_ = 0;   ///< the greatest among the messages that this step has waited for
  bool has_arrived_ = false;  ///< since the last tick
  bool has_published_ = false;
  bool has_stepped_ = false;
  pb::Message arrival_;
  std::coroutine_handle<> waiting_;
};

}  // namespace dempc::agent
