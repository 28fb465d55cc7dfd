#include "solver/term.hpp"

namespace dempc::solver {

void Term::bind(const Scene& scene, const Function& function, Stages stages, const double* point,
                const double* width) {
  function_ = &function;
  stages_ = stages;
  const std::size_t variables = scene.model().variables;
  const std::size_t inputs = function.roots + function.timed.size();
  inputs_.assign(inputs * stages.count, 0);
  out_.resize(function.derivatives.outputs() * stages.count);
  scene.evaluate(function.givens, stages, inputs_.data() + (function.roots * stages.count));

  slots_.clear();
  for (std::size_t variable = 0; variable < variables; ++variable) {
    slots_.push_back({.data = point + (stages.first * variables) + variable, .stride = variables});
  }
  slots_.push_back({.data = width, .stride = 0});
  for (std::size_t input = 0; input < inputs; ++input) {
    slots_.push_back({.data = &inputs_[input * stages.count], .stride = 1});
  }
}

void Term::add_hessian(std::size_t variables, std::span<double> blocks) const {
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
