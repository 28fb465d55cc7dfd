#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/scenario.hpp"
#include "solver/joint/block_summary.hpp"
#include "solver/joint/subproblem.hpp"

namespace dempc::solver::joint {

/// A total's limits and cost as one more subproblem, at the node that eliminates its price. Its one input is
/// the total's value, which the price brings in line with the sum over the agents. A group that lacks some of
/// those agents has as its limits the sums of its own agents' shares.
class TotalSubproblem {
 public:
  TotalSubproblem(const model::Scenario& scenario, std::size_t total);

  /// Sets the step's task. The total is split among so many `members` in this step. With `some_are_removed`
  /// the group keeps the total's own limits too, since it cannot count on what those would contribute.
  void open(double time, const TotalSummary& summary, std::size_t members, bool some_are_removed);
  /// At the finish, from the total's `values` under the new plans: how its exact cost differs from that under
  /// the old plans, by how much the new ones break it, and whether the old ones do.
  Report close(const TotalSummary& summary, std::span<const double> values);
  /// At the finish too, from the sum of the squares of the scales that its members have fitted.
  void fit_scales(double squared_scale);
  /// After that: by how much the old plans, or the new ones, break the total.
  [[nodiscard]] double overrun(bool of_old) const { return of_old ? old_overrun_ : new_overrun_; }
  [[nodiscard]] double scale() const { return subproblem.task.scales.variables.back(); }
  /// Divides what the limits leave of `values` equally: what each agent adds to its own contribution to get
  /// its new offsets.
  void share_out(const TotalSummary& summary, std::span<const double> values,
                 std::span<double> additions) const;

  /// After a solve: see pb::Price.
  [[nodiscard]] double price() const;

  Subproblem subproblem;

 private:
  void set_values(std::span<const double> values, model::Plan& plan) const;
  [[nodiscard]] Report evaluate(std::span<const double> values);

  const model::Scenario* scenario_;
  const model::Total* total_;
  std::vector<double> times_;
  std::vector<double> signals_;
  std::vector<double> rows_;  ///< see model::TotalRow
  model::Plan evaluated_;
  double old_overrun_ = 0;
  double new_overrun_ = 0;
};

}  // namespace dempc::solver::joint
