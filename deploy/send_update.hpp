#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "proto/endpoint.hpp"
#include "proto/keys.hpp"

namespace dempc::deploy {

struct UpdateResult {
  std::size_t number = 0;  ///< among the run's updates
  std::uint64_t step = 0;  ///< from which it is in force
};

/// Gives a running fleet the scenario, and waits for the outcome. Throws InputError if it is refused, and
/// std::runtime_error if the coordinator does not answer.
UpdateResult send_update(const std::filesystem::path& file, const std::vector<std::string>& overrides,
                         const proto::Endpoint& coordinator, const proto::Security& security);

/// Ends what the fleet keeps reserved for a removed agent. Throws as `send_update`.
void release_agent(const std::string& name, const proto::Endpoint& coordinator,
                   const proto::Security& security);

}  // namespace dempc::deploy
