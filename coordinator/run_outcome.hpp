#pragma once

#include <optional>
#include <string>
#include <vector>

#include "coordinator/directory.hpp"
#include "record/run_folder.hpp"

namespace dempc::coordinator {

/// How a run ended.
struct RunOutcome {
  record::RunStatus status = record::RunStatus::completed;
  std::string reason;      ///< why it failed
  bool bad_input = false;  ///< an agent could not start
};

/// The agents that have steps left and may still do them.
std::vector<std::string> unfinished_agents(const Directory& directory);

/// For how long the run has waited for agents that are silent or have left, with nothing else to wait for.
class Stall {
 public:
  void advance(const model::Scenario& scenario, const Directory& directory, proto::Seconds passed);
  [[nodiscard]] proto::Seconds length() const { return length_; }

 private:
  proto::Seconds length_{0};
};

/// Nothing while the run goes on.
std::optional<RunOutcome> judge(const model::Scenario& scenario, const Directory& directory,
                                const Stall& stall);

}  // namespace dempc::coordinator
