#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::deploy {

/// Relative paths start from the folder in which the printed file will be saved.
struct ComposeOptions {
  std::filesystem::path scenario_file;
  std::vector<std::string> scenario_flags;   ///< as `--set=parameters.N=4`, for every process
  std::string context = ".";                 ///< the folder or git URL from which the image is built
  std::filesystem::path keys = "keys";       ///< for a swarm: what `dempc keys` wrote
  std::map<std::string, std::string> hosts;  ///< for a swarm: the node of a process, by the process's name
};

/// A Compose file that runs each process of the fleet in a container of its own, on one machine.
std::string compose_file(const model::Scenario& scenario, const ComposeOptions& options);

/// The same for `docker stack deploy`.
std::string stack_file(const model::Scenario& scenario, const ComposeOptions& options);

}  // namespace dempc::deploy
