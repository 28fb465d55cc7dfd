#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>

#include "agent/runtime/plant.hpp"
#include "model/history.hpp"
#include "record/run_folder.hpp"

namespace dempc::deploy {

struct InProcessOptions {
  /// Made by record::create_run_folder. Empty writes nothing.
  std::filesystem::path run_folder;
  /// Plants for some agents; the others simulate their own.
  std::map<model::AgentId, agent::Plant*> plants;
  /// Called with the number of steps that all agents have applied, and the sum of their stationary costs.
  std::function<void(std::uint64_t steps, double cost)> on_step;
  /// Asked often; yes interrupts the run.
  std::function<bool()> interrupted;
  bool quiet = false;       ///< the agents print no warnings
  std::size_t threads = 1;  ///< at most; the results do not depend on it
};

/// Runs the whole fleet in this process, without sockets. The caller then calls record::write_results.
record::RunStatus run_in_process(const model::History& history, const InProcessOptions& options);

/// Finds every agent's first plan. Throws model::InputError, naming the agent, if one has none.
void find_first_plans(const model::Scenario& scenario);

}  // namespace dempc::deploy
