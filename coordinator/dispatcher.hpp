#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "coordinator/barrier.hpp"
#include "coordinator/directory.hpp"
#include "coordinator/journal_fetch.hpp"
#include "coordinator/router_socket.hpp"
#include "coordinator/update_store.hpp"
#include "model/history.hpp"

namespace dempc::coordinator {

/// The coordinator's side of proto/directory.proto: it admits agents, gives them their orders, fetches their
/// journals and answers `dempc status`. Other messages go to the update desk or the barrier.
class Dispatcher {
 public:
  Dispatcher(const model::History& history, std::filesystem::path run_folder, RouterSocket& router,
             Directory& directory, UpdateStore& updates, MembershipStore store);

  /// Handles the messages that are waiting. True if an agent's presence has changed.
  bool serve();
  /// As Barrier::tick, once the run has started.
  void tick();

  /// Tells the directory who is outside the fleet.
  void note_outsiders();
  /// Sends every agent its orders now.
  void call_all();
  /// Orders all to close their journals; `reason` says why the run failed, if it did.
  void close(const std::string& reason);
  void dismiss();

  /// The agent has closed its journal, and there is nothing more to fetch.
  [[nodiscard]] bool collected(model::AgentId id) const;
  /// The run folder holds the agent's journal.
  [[nodiscard]] bool has_journal(model::AgentId id) const;
  [[nodiscard]] pb::Status status() const;

 private:
  [[nodiscard]] const model::Scenario& in_force() const { return history_.in_force(); }
  void take_message();
  void take_presence(const pb::Presence& claimed);
  [[nodiscard]] std::optional<std::string> misfit(const pb::Presence& presence) const;
  [[nodiscard]] std::string reachable_endpoint(const std::string& advertised) const;
  void welcome(model::AgentId id, const pb::Presence& before);
  void refuse(const std::string& name, const std::string& reason, bool replaced);
  void ask_for_presence();
  bool call(model::AgentId id);
  void pass_on(pb::Message& message);
  MembershipStore with_decisions(MembershipStore store);
  void follow_run();

  const model::History& history_;
  std::filesystem::path run_folder_;
  RouterSocket& router_;
  Directory& directory_;
  UpdateStore& updates_;
  Barrier barrier_;
  std::map<model::AgentId, JournalFetch> fetches_;
  std::vector<std::string> logged_orders_;
  std::set<model::AgentId> to_call_;
  std::set<std::string> refusals_shown_;
  std::optional<std::string> closing_;
  bool dismissing_ = false;
  bool changed_ = false;
};

}  // namespace dempc::coordinator
