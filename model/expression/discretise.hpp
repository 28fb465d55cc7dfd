#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/expression/graph.hpp"

namespace dempc::model {

/// dx/dt = slopes(x, u, t), with the states in the first slots and the inputs after them. All slots but
/// the states and the time are held over the sample.
struct Ode {
  std::vector<NodeId> slopes;
  std::size_t inputs = 0;
  std::size_t time_slot = 0;
  double sample_time = 0;
};

/// The states one sample later: exact where the slopes are linear in the states with constant
/// coefficients and free of the time, otherwise by `substeps` Runge-Kutta steps.
std::vector<NodeId> discretise(Graph& graph, const Ode& ode, int substeps);

/// Whether `discretise` is exact, and so ignores `substeps`.
bool has_exact_solution(const Graph& graph, const Ode& ode);

struct Accuracy {
  int substeps = 1;
  double error = 0;        ///< estimated error of one sample, relative to 1 + |x|
  bool sufficient = true;  ///< the error is at most 5e-5
};

/// The accuracy of `substeps` at `points` (each a value for every slot); with 0, of the fewest that
/// reach 1e-6, or failing that suffice, up to 64. Points from which there is no solution are left out.
Accuracy integration_accuracy(const Graph& graph, const Ode& ode, std::span<const std::vector<double>> points,
                              int substeps);

}  // namespace dempc::model
