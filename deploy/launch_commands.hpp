#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "deploy/launcher.hpp"

namespace dempc::deploy {

/// Throws InputError for what each process would otherwise refuse by itself: a missing key, a forbidden
/// address, too few ports.
void check_share(const model::Scenario& scenario, const RunOptions& options, const Share& share);

std::vector<std::string> coordinator_command_line(const std::filesystem::path& folder,
                                                  const RunOptions& options, const proto::Endpoint& bind);

/// For the agent at `index` in the share.
std::vector<std::string> agent_command_line(const model::Scenario& scenario,
                                            const std::filesystem::path& folder, const RunOptions& options,
                                            const Share& share, std::size_t index);

}  // namespace dempc::deploy
