#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "solver/joint/schur_complement.hpp"

namespace dempc::solver::joint {

/// The Riccati recursion of a problem that has parameters p_k at each stage. With v_k = (dx_k, du_k, p_k):
///
///   minimise sum_k v_k' Q_k v_k / 2 + q_k' v_k  over dx, du,  with  dx_0 = 0,  dx_{k+1} = F_k v_k + d_k.
///
/// The minimum is a quadratic in all parameters, whose Schur complement comes out of the same backward sweep.
/// Its rows go by falling stage: see `row_of`.
class ParametricRiccati {
 public:
  struct Shape {
    std::size_t states = 0;
    std::size_t unknowns = 0;    ///< of a stage: the states, then the inputs
    std::size_t parameters = 0;  ///< of a stage
    std::size_t stages = 0;
    std::size_t stages_with_parameters = 0;  ///< the first ones

    [[nodiscard]] std::size_t size() const { return unknowns + parameters; }
    [[nodiscard]] std::size_t row_of(std::size_t parameter, std::size_t stage) const {
      return 1 + ((stages_with_parameters - 1 - stage) * parameters) + parameter;
    }
    [[nodiscard]] std::size_t rows() const { return 1 + (stages_with_parameters * parameters); }
  };

  /// Where the caller writes one stage of the problem.
  struct Stage {
    double* hessian;     ///< the lower triangle of Q, in rows of Shape::size
    double* gradient;    ///< q
    double* transition;  ///< F, column after column
  };

  explicit ParametricRiccati(const Shape& shape);

  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Stage stage(std::size_t index);

  /// Uses up the stages. False unless the problem is strictly convex in its unknowns.
  bool factor(std::span<const double> defects);
  [[nodiscard]] std::span<const double> schur_complement() const { return schur_.first_rows(shape_.rows()); }

  /// `z` holds 1 and the parameters, as the Schur complement's rows. `steps` become each v_k, and `costates`
  /// the multipliers of the dynamics.
  void solve(std::span<const double> z, std::span<const double> defects, std::span<double> steps,
             std::span<double> costates);

 private:
  /// The rows of the Schur complement that belong to `stage` and later ones, with row 0.
  [[nodiscard]] std::size_t reach(std::size_t stage) const;
  [[nodiscard]] double* link(std::size_t stage, std::size_t unknown);
  [[nodiscard]] std::size_t length_of(std::size_t stage, std::size_t unknown) const;
  double* open_link(std::size_t stage, std::size_t unknown);
  void add_cost_to_go(std::size_t index, const double* defect);
  void link_parameters(std::size_t index);
  bool eliminate_inputs(std::size_t index);

  Shape shape_;
  std::vector<double> stages_;
  /// For each stage and unknown, how its slope depends on z. Beyond the stage's reach they stay 0.
  std::vector<double> links_;
  std::vector<std::uint8_t> linked_;  ///< of each of those rows: whether more than its first entry counts
  std::vector<double> weighted_;      ///< P F
  std::vector<double> slopes_;        ///< of the cost-to-go, where the defect leads
  std::vector<double> drift_;         ///< what the defects add to the Schur complement's gradient
  std::vector<SchurComplement::Outer> pivots_;
  SchurComplement schur_;
};

}  // namespace dempc::solver::joint
