#pragma once

#include <span>
#include <vector>

#include "model/plan.hpp"
#include "model/topology.hpp"

namespace dempc::agent {

/// The part of each hard total that an agent may use without asking. At every stage the members' shares add
/// up to no more than the limit, whatever is lost: a share grows only after all that pay for it have shrunk.
class Shares {
 public:
  /// An equal split for an agent that is `inside` the fleet at the start, and otherwise nothing.
  Shares(const model::Scenario& scenario, model::AgentId id, bool inside);

  /// Takes the members of another topology. Under `joint` a share stays as large as it was, so a newcomer has
  /// none and a leaver's lies idle until the next solve; a limit that has changed, does so for all alike.
  void follow(const model::Scenario& scenario, const model::Topology& topology,
              std::span<const double> times);
  /// Keeps to both the present offsets and these.
  void narrow(const model::Plan& other);
  /// The shares' ends at these times, as Situation::shares; empty if no total is hard. Valid until the next
  /// call.
  [[nodiscard]] std::span<const double> ends(std::span<const double> times) const;

  /// Rows 2 n and 2 n + 1 say how far the upper and the lower end of the share of the agent's total n lie
  /// above an equal split. Shifted like a plan they hold their last stage, so the sums also hold beyond the
  /// horizon.
  model::Plan offsets;
  std::vector<std::size_t> members;  ///< of that split, for each of its totals; 0 if it has no part in it

 private:
  [[nodiscard]] const std::vector<std::size_t>& totals() const { return scenario_->agents[id_].totals; }

  const model::Scenario* scenario_;
  model::AgentId id_;
  mutable std::vector<double> ends_;
};

}  // namespace dempc::agent
