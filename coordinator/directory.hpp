#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/history.hpp"
#include "proto/clock.hpp"
#include "proto/directory.pb.h"

namespace dempc::coordinator {

/// What the coordinator knows of the process that has an agent's name.
struct Member {
  pb::Presence presence;  ///< its latest; without a token until it has joined
  proto::Seconds silence{0};
  bool outside = false;                                   ///< of the fleet, as the membership server has it
  std::string key = {};                                   ///< the public one of its process
  std::optional<std::vector<model::AgentId>> peers = {};  ///< in its last topology
  std::uint64_t digest_sent = 0;

  [[nodiscard]] bool known() const { return presence.token() != 0; }
  [[nodiscard]] bool closed() const { return presence.stage() >= pb::Presence::CLOSED; }
  [[nodiscard]] bool ended(pb::Presence::Ending ending) const {
    return closed() && presence.ending() == ending;
  }
};

struct Admission {
  enum Verdict : std::uint8_t {
    admitted,
    postponed,  ///< too early to tell; the agent will ask again
    refused,
  };
  Verdict verdict = admitted;
  std::string reason;
  bool name_taken = false;
};

/// Who belongs to the run and where they are: no socket and no file. A restarted coordinator learns it all
/// again from the agents.
class Directory {
 public:
  /// With a `clock` the run had started before this process did.
  Directory(const model::History& history, std::string run, std::optional<proto::RunClock> clock);

  /// For a folder that holds a run, of which nothing else is known any more. It takes the agents' word.
  static Directory forgetful(const model::History& history, std::string run);

  /// `holder_connected`: the process that had the name so far still has its connection.
  Admission admit(model::AgentId id, const pb::Presence& presence, bool holder_connected);
  /// Takes the last words of an agent that is gone, from a run folder that it shared.
  void take_note(model::AgentId id, const pb::Presence& presence);
  /// After an update.
  void follow_run() { members_.resize(in_force().agents.size()); }
  void set_outside(model::AgentId id, bool outside) { members_[id].outside = outside; }
  void set_key(model::AgentId id, const std::string& key) { members_[id].key = key; }
  /// False if those are the peers that it had.
  bool set_peers(model::AgentId id, std::span<const model::AgentId> peers);
  /// Null in a fleet that changes, from its start until the agent's first topology.
  [[nodiscard]] const std::vector<model::AgentId>* peers_of(model::AgentId id) const;
  void heard(model::AgentId id) { members_[id].silence = proto::Seconds(0); }
  void advance(proto::Seconds passed);

  /// Starts the run if every agent has confirmed its subscriptions to the present list of its peers.
  bool start_if_ready();

  /// The run, the list of peers and the start.
  pb::Orders orders_for(model::AgentId id);

  [[nodiscard]] const std::string& run() const { return run_; }
  [[nodiscard]] const std::optional<proto::RunClock>& clock() const { return clock_; }
  [[nodiscard]] const std::vector<Member>& members() const { return members_; }
  [[nodiscard]] proto::Seconds age() const { return age_; }
  /// Whether the start waits for it. In real time one that joins later may be started later.
  [[nodiscard]] bool is_awaited(model::AgentId id) const {
    return !in_force().realtime || history_.starts_inside(id);
  }
  [[nodiscard]] bool silent(const Member& member) const { return member.silence > timeout_; }
  /// As Status::Agent::state.
  [[nodiscard]] std::string state_of(const Member& member) const;
  /// The names of the agents that pass `test`.
  template <typename Test>
  [[nodiscard]] std::vector<std::string> names(Test test) const {
    std::vector<std::string> found;
    for (model::AgentId id = 0; id < members_.size(); ++id) {
      if (test(members_[id])) {
        found.push_back(in_force().agents[id].name);
      }
    }
    return found;
  }

 private:
  [[nodiscard]] const model::Scenario& in_force() const { return history_.in_force(); }
  [[nodiscard]] bool is_of_this_run(const pb::Presence& presence) const;
  Admission check_run(const pb::Presence& presence);
  [[nodiscard]] Admission check_name(const Member& holder, const pb::Presence& presence,
                                     bool holder_connected) const;
  [[nodiscard]] std::uint64_t digest_for(model::AgentId id) const;

  const model::History& history_;
  proto::Seconds timeout_;
  std::string run_;
  std::optional<proto::RunClock> clock_;
  std::vector<Member> members_;
  bool forgetful_ = false;
  std::size_t known_ = 0;
  proto::Seconds age_{0};
};

}  // namespace dempc::coordinator
