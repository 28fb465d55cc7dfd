#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "solver/problem/problem.hpp"

namespace dempc::solver {

/// A Problem as a general sparse program. Its unknowns are the point and, if `elastic`, an excess for each
/// side on which a row may be broken. Its equations and inequalities are the dynamics, then rows. Without
/// `elastic`, the bounds of states are bounds.
class FlatProblem {
 public:
  struct Sparsity {
    std::vector<int> rows;
    std::vector<int> columns;
  };

  FlatProblem(Problem& problem, bool elastic);

  /// Whether there are more equations than unknowns, which Ipopt refuses.
  [[nodiscard]] bool overdetermined() const;

  // Each is false where the result is not finite.
  bool objective(const double* at, double& value);
  bool gradient(const double* at, double* values);
  bool constraints(const double* at, double* values);
  bool jacobian(const double* at, double* values);
  bool hessian(const double* at, double cost_weight, const double* multipliers, double* values);

  /// Gives the problem `unknowns` as its point, and its duals. `multipliers` are those of the constraints,
  /// the lower bounds and the upper bounds.
  void write_answer(std::span<const double> multipliers);

  /// To be called when the problem has changed, though the point has not.
  void forget() { order_ = -1; }

  std::vector<double> unknowns;
  std::vector<double> lower;
  std::vector<double> upper;
  std::vector<double> constraint_lower;  ///< the upper limits are 0
  Sparsity jacobian_sparsity;
  Sparsity hessian_sparsity;

 private:
  struct Excess {
    std::size_t constraint = 0;
    double sign = 1;
  };

  void add_dynamics();
  [[nodiscard]] bool is_bound(std::size_t row) const;
  void add_row(std::size_t row);
  void take_multipliers(const double* multipliers);
  void add_hessian();
  void add_slope(std::size_t column, const double* source, double factor);
  bool move_to(const double* at, int order);
  [[nodiscard]] double proximal_weight(std::size_t place) const;

  Problem* problem_;
  bool elastic_;
  double penalty_weight_;
  int order_ = -1;  ///< of the derivatives that are known at the problem's point
  bool finite_ = false;
  std::vector<double> anchor_;
  std::vector<std::size_t> rows_;
  std::vector<Excess> excesses_;
  std::vector<const double*> slope_sources_;
  std::vector<double> slope_factors_;
  std::vector<double> costates_;
  std::vector<double> multipliers_;
};

}  // namespace dempc::solver
