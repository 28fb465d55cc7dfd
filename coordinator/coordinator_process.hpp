#pragma once

#include <filesystem>
#include <functional>

#include "coordinator/run_outcome.hpp"
#include "coordinator/update_store.hpp"
#include "model/history.hpp"
#include "proto/endpoint.hpp"
#include "proto/keys.hpp"
#include "record/run_folder.hpp"

namespace dempc::coordinator {

struct CoordinatorOptions {
  proto::Endpoint bind;
  std::filesystem::path out;  ///< empty: a new one under `runs/`
  proto::Security security;
  std::function<bool()> interrupted;  ///< asked often; yes stops the fleet
  Vetting vetting = {};
};

struct RunResult {
  std::filesystem::path folder;
  RunOutcome outcome;
  record::Summary summary;
};

/// Gathers the fleet, serves its barrier until the run ends, and writes the results. Given the folder of a
/// live run, or found by its agents, it takes that run over. Throws InputError if it cannot begin.
RunResult run_coordinator(model::History history, const CoordinatorOptions& options);

}  // namespace dempc::coordinator
