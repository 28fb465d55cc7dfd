#pragma once

#include <algorithm>
#include <vector>

namespace dempc::solver {

/// The sizes that make a problem's numbers comparable.
struct Scales {
  std::vector<double> variables;    ///< how far each one typically moves
  std::vector<double> constraints;  ///< how far each of the agent's own moves meanwhile; 0 if it does not
  double cost = 1;                  ///< how much the stage cost varies meanwhile, without penalties
  bool cost_varies = false;         ///< otherwise `cost` says nothing
  double width = 1e-2;              ///< of the cost's corners, rounded a little for that range
  double cornered = 1;              ///< the least scale among the variables that corners read
};

/// What the tolerance for a quantity is relative to: 1, unless its `scale` is far below 1, or its `size` so
/// large that rounding errors would matter.
inline double unit_of(double scale, double size) {
  return (scale > 0 ? std::min(1.0, 10 * scale) : 1) + (1e-7 * size);
}

}  // namespace dempc::solver
