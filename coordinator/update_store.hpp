#pragma once

#include <filesystem>
#include <functional>
#include <future>
#include <optional>
#include <string>

#include "coordinator/router_socket.hpp"
#include "model/history.hpp"

namespace dempc::coordinator {

/// Throws InputError if the scenario cannot be run. It is called in a thread of its own.
using Vetting = std::function<void(const model::Scenario& earlier, const model::Scenario& update)>;

/// Ends the reservations of a removed agent. False if it has not been removed.
using Releaser = std::function<bool(model::AgentId)>;

/// Takes updates, one at a time, and keeps the run's history: in memory, in the run folder, and for
/// the processes that ask. Whether one takes effect is for the MembershipServer to say.
class UpdateStore {
 public:
  UpdateStore(model::History& history, std::filesystem::path run_folder, RouterSocket& router,
              Vetting vetting);

  /// Answers the socket's present message if it concerns updates, and says whether it did.
  bool serve(const Releaser& release);
  /// True if an update has passed its checks, and is now offered to the agents.
  bool offer_if_checked();
  /// As MembershipStore::decide.
  void decide(std::optional<std::uint64_t> step, const std::string& refusal);
  /// The run is over.
  void close();

 private:
  void take(const pb::Files& update);
  [[nodiscard]] pb::UpdateState serve_release(const std::string& name, const Releaser& release) const;
  [[nodiscard]] std::size_t readable_sequence() const;
  [[nodiscard]] model::Revision check(const pb::Files& update, std::optional<proto::Keys> keys) const;
  [[nodiscard]] pb::UpdateState state_of(const pb::UpdateState& asked) const;
  [[nodiscard]] pb::Files files_for(const pb::FilesRequest& request) const;

  model::History& history_;
  std::filesystem::path run_folder_;
  RouterSocket& router_;
  Vetting vetting_;
  pb::UpdateState last_;  ///< of the last that was taken
  std::future<model::Revision> checking_;
  bool closed_ = false;
};

}  // namespace dempc::coordinator
