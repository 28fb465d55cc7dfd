#include "solver/joint/warm_start.hpp"

#include <algorithm>
#include <cmath>

namespace dempc::solver::joint {

void WarmStart::keep(const Problem& problem, const Slacks& slacks, std::span<const double> costates,
                     double time) {
  const Rows& rows = problem.rows;
  const std::size_t stages = problem.model().stages();
  const double scale = problem.cost_scale();
  multipliers_.assign((rows.kinds.empty() ? 1 : std::ranges::max(rows.kinds) + 1) * stages, 0);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    multipliers_[(rows.kinds[row] * stages) + rows.stages[row]] = scale * slacks.multipliers()[row];
  }
  costates_.resize(costates.size());
  std::ranges::transform(costates, costates_.begin(), [scale](double costate) { return scale * costate; });
  time_ = time;
}

bool WarmStart::precedes(double time, double sample_time) const {
  return !multipliers_.empty() && std::abs(time - time_ - sample_time) < sample_time / 2;
}

void WarmStart::apply(const Problem& problem, double mu, Slacks& slacks, std::span<double> costates) const {
  if (multipliers_.empty()) {
    return;
  }
  const Rows& rows = problem.rows;
  const CompiledModel& model = problem.model();
  const double factor = 1 / problem.cost_scale();
  for (std::size_t row = 0; row < rows.size(); ++row) {
    // The end stays the end, and the stage before it is much like the one that was there.
    const std::size_t stage = rows.stages[row] + (rows.stages[row] + 1 < model.horizon ? 1 : 0);
    if (const std::size_t place = (rows.kinds[row] * model.stages()) + stage; place < multipliers_.size()) {
      slacks.warm(rows, row, factor * multipliers_[place], mu);
    }
  }
  for (std::size_t index = 0; index < costates.size(); ++index) {
    costates[index] =
        factor * costates_[index + model.states < costates.size() ? index + model.states : index];
  }
}

}  // namespace dempc::solver::joint
