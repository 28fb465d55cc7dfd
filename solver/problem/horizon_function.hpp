#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "solver/problem/exact_model.hpp"
#include "solver/problem/function.hpp"

namespace dempc::solver {

/// A function over a run of stages, with its givens and its last results. Lane 0 is the first stage.
class HorizonFunction {
 public:
  /// `point` holds the variables stage by stage; it and `shared` are read at each evaluation.
  void bind(const ExactModel& exact, const Function& function, Stages stages, const double* point,
            const Function::Shared* shared);

  void evaluate_values() { function_->values.evaluate(slots_, stages_.count, out_.data()); }
  void evaluate_derivatives() { function_->derivatives.evaluate(slots_, stages_.count, out_.data()); }
  /// Makes the last evaluation of the derivatives the one that the corners' notes speak of.
  void keep_notes();
  /// Corrects the notes, to first order, for a change of the width from `width`.
  void drift_notes(double width, double change);
  /// Adds to the lower triangles of column-major blocks, one for each stage.
  void add_hessian(std::size_t variables, std::span<double> blocks) const;

  [[nodiscard]] const Function& function() const { return *function_; }
  [[nodiscard]] Stages stages() const { return stages_; }
  [[nodiscard]] double* multipliers(std::size_t root) { return &inputs_[root * stages_.count]; }
  [[nodiscard]] const double* values(std::size_t root) const { return out_.data() + (root * stages_.count); }
  [[nodiscard]] const double* slopes(std::size_t entry) const { return values(function_->roots + entry); }
  [[nodiscard]] const double* drift(std::size_t entry) const {
    return slopes(function_->jacobian.size() + function_->hessian.size() + entry);
  }

 private:
  [[nodiscard]] std::span<double> notes() {
    return std::span(inputs_).last(Function::note_size * function_->notes * stages_.count);
  }

  const Function* function_ = nullptr;
  Stages stages_;
  std::vector<model::Column> slots_;
  std::vector<double> inputs_;  ///< multipliers, givens, then notes
  std::vector<double> out_;
};

}  // namespace dempc::solver
