#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::solver::discrete {

/// A plan that an agent could follow instead, by what it would change.
struct Offer {
  model::AgentId agent = 0;
  std::size_t number = 0;  ///< among its agent's
  double cost = 0;
  std::vector<std::pair<std::size_t, double>> changes = {};  ///< by ascending row of the ResourceUsage
};

/// Appends each offer's agent, number, cost and count of changes, and then those.
void write_offers(std::span<const Offer> offers, std::vector<double>& numbers);
/// Nothing if the numbers are not offers of this scenario.
std::optional<std::vector<Offer>> read_offers(const model::Scenario& scenario,
                                              std::span<const double> numbers);

/// Keeps each agent's best offers, and the cheapest of each kind, until there are `most`.
void trim_offers(std::vector<Offer>& offers, std::size_t most);

}  // namespace dempc::solver::discrete
