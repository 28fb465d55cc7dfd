#include "model/signal/series.hpp"

#include <algorithm>
#include <cmath>

namespace dempc::model {

double Series::at(double time) const {
  // A step's time is a product, which may fall a rounding error short of the row that it is meant to meet.
  const double slack = 1e-12 * std::abs(time);
  if (const auto later = std::ranges::upper_bound(shifts, time + slack, {}, &Shift::from);
      later != shifts.begin()) {
    time += std::prev(later)->by;
  }
  if (period > 0) {
    time -= period * std::floor((time + slack - times.front()) / period);
  }
  const auto next = static_cast<std::size_t>(std::ranges::upper_bound(times, time + slack) - times.begin());
  if (!linear || next == 0 || (next == times.size() && period == 0)) {
    return values[std::max<std::size_t>(next, 1) - 1];
  }
  const double end = next == times.size() ? times.front() + period : times[next];
  const double part = std::clamp((time - times[next - 1]) / (end - times[next - 1]), 0.0, 1.0);
  return std::lerp(values[next - 1], values[next % values.size()], part);
}

}  // namespace dempc::model
