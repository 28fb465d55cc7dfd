#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace dempc::solver {

/// Solves, in time linear in the horizon, for the steps dw_k = (dx_k, du_k) that
///
///   minimise sum_k dw_k' Q_k dw_k / 2 + q_k' dw_k  subject to  dx_0 = 0,  dx_{k+1} = F_k dw_k + d_k.
///
/// Vectors and matrices are laid out as in Problem.
class Riccati {
 public:
  void resize(std::size_t states, std::size_t variables, std::size_t horizon);

  /// Takes the lower triangles of Q, with `diagonal` added. False unless the problem is strictly convex.
  /// `transitions` must stay as it is until the last `solve`.
  bool factor(std::span<const double> hessians, std::span<const double> diagonal,
              std::span<const double> transitions);

  /// `costates` become the multipliers of the dynamics.
  void solve(std::span<const double> gradient, std::span<const double> defects, std::span<double> step,
             std::span<double> costates);

 private:
  template <int States, int Variables>
  struct Kernel;

  std::size_t states_ = 0;
  std::size_t variables_ = 0;
  std::size_t horizon_ = 0;
  const double* transitions_ = nullptr;
  /// For each stage, the cost-to-go P in the states' corner, and in each input's row its multipliers of
  /// elimination, with the pivot's inverse on the diagonal.
  std::vector<double> factors_;
  std::vector<double> scratch_;
  bool (*factor_)(Riccati&, const double*, const double*) = nullptr;
  void (*solve_)(Riccati&, const double*, const double*, double*, double*) = nullptr;
};

}  // namespace dempc::solver
