#pragma once

#include <string>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::deploy {

/// Compares each link's `within` with how far its agents' plans can go. Warns where its fence radius would
/// hold them back, and throws InputError where it cannot keep their constraints; both name a radius that
/// would do.
std::vector<std::string> check_radii(const model::Scenario& scenario);

}  // namespace dempc::deploy
