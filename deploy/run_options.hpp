#pragma once

#include <filesystem>
#include <functional>
#include <map>

#include "model/scenario.hpp"
#include "proto/endpoint.hpp"
#include "proto/keys.hpp"

namespace dempc::deploy {

/// What a run needs besides its scenario, in one process or many.
struct RunOptions {
  std::filesystem::path out;  ///< empty: a new one under `runs/`
  std::map<model::AgentId, proto::Endpoint> plants;
  proto::Security security;
  std::function<bool()> interrupted;  ///< asked often; yes stops the run
  std::size_t threads = 1;            ///< in one process
};

}  // namespace dempc::deploy
