#pragma once

#include <cstddef>
#include <set>
#include <vector>

#include "model/scenario.hpp"
#include "model/topology.hpp"
#include "solver/discrete/offer.hpp"

namespace dempc::solver::discrete {

/// Where the totals stand. A *row* is one total at one stage: total * (H + 1) + stage.
struct ResourceUsage {
  std::vector<double> sums;
  std::vector<double> upper;
  std::vector<double> lower;
  std::vector<double>
      needs;  ///< by how much the sum should fall, or with a minus rise, to let a good offer in

  [[nodiscard]] std::size_t rows() const { return sums.size(); }
};

/// The totals' own cost in a row, with the penalty for a broken soft limit, weighted as in the fleet's
/// problem.
double cost_of_row(const model::Scenario& scenario, double start_time, std::size_t row, double sum);

/// Chooses offers that together lower the overrun of hard limits, or else the
/// fleet's cost. An offer that takes what is not there starts a chain: a second gives that up, perhaps for
/// another row, which a third gives up, and so on. An agent with `values` has one accepted at most, and any
/// other several that concern different rows. It updates `usage`. `moved` holds the agents whose peers do
/// not know their plans yet; those that would need to know stay as they are.
std::vector<Offer> clear_market(const model::Scenario& scenario, const model::Topology& topology,
                                double start_time, std::vector<Offer> offers, ResourceUsage& usage,
                                std::set<model::AgentId>& moved);

}  // namespace dempc::solver::discrete
