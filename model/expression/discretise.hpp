#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/expression/graph.hpp"

namespace dempc::model {

/// dx/dt = slopes(x, u, t), with the states in the first slots. All slots but the states and the time are
/// held over the sample.
struct Ode {
  std::vector<NodeId> slopes;
  std::size_t time_slot = 0;
  double sample_time = 0;
};

/// How a sample is cut into steps, and how each is taken.
struct Integration {
  int substeps = 1;       ///< of equal length
  bool implicit = false;  ///< otherwise Runge-Kutta
  /// How often the first step is split again, a quarter from its start. A new input sets off the fast
  /// modes of a stiff model, and short first steps follow them.
  int splits = 0;

  [[nodiscard]] int steps() const { return substeps + splits; }
  [[nodiscard]] Integration finer() const {
    return {.substeps = 2 * substeps, .implicit = implicit, .splits = implicit ? splits + 1 : 0};
  }
  /// The lengths of the steps, which add up to `duration`.
  [[nodiscard]] std::vector<double> lengths(double duration) const;
};

/// The states one sample later: exact where the slopes are linear in the states with constant
/// coefficients and free of the time, otherwise as `integration` says.
std::vector<NodeId> discretise(Graph& graph, const Ode& ode, const Integration& integration);

/// Whether `discretise` is exact, and so ignores `integration`.
bool has_exact_solution(const Graph& graph, const Ode& ode);

struct Accuracy {
  Integration integration;
  double error = 0;  ///< estimated, of one sample; relative to |x| plus the lesser of 1 and the largest |x|

  [[nodiscard]] bool sufficient() const { return error <= 5e-5; }
  /// Past this, a plan would say little about the plant.
  [[nodiscard]] bool usable() const { return error <= 1e-2; }
};

/// The accuracy of `substeps` Runge-Kutta steps at `points` (each a value for every slot). With 0, that of
/// the cheapest integration that reaches 1e-6, or failing that suffices, or failing that errs least. Points
/// from which there is no solution are left out.
Accuracy integration_accuracy(const Graph& graph, const Ode& ode, std::span<const std::vector<double>> points,
                              int substeps);

}  // namespace dempc::model
