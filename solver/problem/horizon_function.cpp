#include "solver/problem/horizon_function.hpp"

#include <algorithm>

namespace dempc::solver {

void HorizonFunction::bind(const ExactModel& exact, const Function& function, Stages stages,
                           const double* point, const Function::Shared* shared) {
  function_ = &function;
  stages_ = stages;
  const std::size_t variables = exact.model().unknowns;
  const std::size_t inputs = function.inputs();
  inputs_.assign(inputs * stages.count, 0);
  out_.resize(function.derivatives.outputs() * stages.count);
  exact.evaluate(function.givens, stages, inputs_.data() + (function.roots * stages.count));

  slots_.clear();
  for (std::size_t variable = 0; variable < variables; ++variable) {
    slots_.push_back({.data = point + (stages.first * variables) + variable, .stride = variables});
  }
  slots_.push_back({.data = &shared->width, .stride = 0});
  slots_.push_back({.data = &shared->stretch, .stride = 0});
  for (std::size_t input = 0; input < inputs; ++input) {
    slots_.push_back({.data = &inputs_[input * stages.count], .stride = 1});
  }
}

void HorizonFunction::keep_notes() {
  std::ranges::copy(std::span(out_).last(notes().size()), notes().begin());
}

void HorizonFunction::drift_notes(double width, double change) {
  const std::size_t lanes = stages_.count;
  const std::span<double> all = notes();
  for (std::size_t note = 0; note < all.size(); note += Function::note_size * lanes) {
    for (std::size_t lane = note; lane < note + lanes; ++lane) {
      all[lane + lanes] *= 1 - (width * change / ((all[lane] * all[lane]) + (width * width)));
    }
  }
}

void HorizonFunction::add_hessian(std::size_t variables, std::span<double> blocks) const {
  const std::size_t block = variables * variables;
  std::size_t entry = function_->jacobian.size();
  for (const Position& position : function_->hessian) {
    const double* lanes = slopes(entry++);
    double* first = &blocks[(stages_.first * block) + (position.column * variables) + position.row];
    for (std::size_t lane = 0; lane < stages_.count; ++lane) {
      first[lane * block] += lanes[lane];
    }
  }
}

}  // namespace dempc::solver
