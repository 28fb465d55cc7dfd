#include "solver/joint/parametric_riccati.hpp"

#include <gtest/gtest.h>

#include "model/random.hpp"
#include "solver/backend/riccati.hpp"

namespace dempc::solver::joint {
namespace {

/// A random convex problem. Its parameters are last among the inputs, so that Riccati solves it whole.
class WholeProblem {
 public:
  WholeProblem(const ParametricRiccati::Shape& shape, model::Random& random)
      : shape_(shape),
        hessians_(shape.stages * shape.size() * shape.size()),
        gradient_(shape.stages * shape.size()),
        transitions_(gradient_.size() * shape.states),
        defects((shape.stages - 1) * shape.states) {
    for (std::vector<double>* numbers : {&hessians_, &gradient_, &transitions_, &defects}) {
      std::ranges::generate(*numbers, [&] { return random.uniform(-0.5, 0.5); });
    }
    for (std::size_t place = 0; place < gradient_.size(); ++place) {
      hessians_[(place * shape.size()) + (place % shape.size())] = static_cast<double>(shape.size());
    }
  }

  void fill(ParametricRiccati& recursion) const {
    const std::size_t size = shape_.size();
    for (std::size_t index = 0; index < shape_.stages; ++index) {
      const ParametricRiccati::Stage stage = recursion.stage(index);
      for (std::size_t entry = 0; entry < size * size; ++entry) {
        stage.hessian[entry] = hessians_[(index * size * size) + (entry % size * size) + (entry / size)];
      }
      std::copy_n(&gradient_[index * size], size, stage.gradient);
      std::copy_n(&transitions_[index * size * shape_.states], size * shape_.states, stage.transition);
    }
  }

  void solve(std::vector<double>& steps, std::vector<double>& costates) const {
    Riccati riccati;
    riccati.resize(shape_.states, shape_.size(), shape_.stages - 1);
    ASSERT_TRUE(riccati.factor(hessians_, std::vector<double>(gradient_.size()), transitions_));
    riccati.solve(gradient_, defects, steps, costates);
  }

 private:
  ParametricRiccati::Shape shape_;
  std::vector<double> hessians_;
  std::vector<double> gradient_;
  std::vector<double> transitions_;

 public:
  std::vector<double> defects;
};

TEST(ParametricRiccati, EliminatingItsSchurComplementSolvesTheWholeProblem) {
  for (std::uint64_t seed = 1; seed <= 40; ++seed) {
    model::Random random{seed};
    ParametricRiccati::Shape shape{
        .states = 1 + random.below(3), .parameters = 1 + random.below(3), .stages = 2 + random.below(6)};
    shape.unknowns = shape.states + random.below(3);
    shape.stages_with_parameters = shape.stages;
    const WholeProblem whole(shape, random);
    ParametricRiccati recursion(shape);
    whole.fill(recursion);
    ASSERT_TRUE(recursion.factor(whole.defects));

    SchurComplement table;
    table.reset(shape.rows());
    std::ranges::copy(recursion.schur_complement(), table.row(0));
    ASSERT_TRUE(table.eliminate(1, shape.rows(), 1));
    std::vector<double> z(shape.rows(), 1);
    table.substitute(1, z);

    std::vector<double> steps(shape.stages * shape.size());
    std::vector<double> costates(whole.defects.size());
    std::vector<double> right_steps = steps;
    std::vector<double> right_costates = costates;
    recursion.solve(z, whole.defects, steps, costates);
    whole.solve(right_steps, right_costates);
    for (const auto& [found, right] :
         {std::pair(&steps, &right_steps), std::pair(&costates, &right_costates)}) {
      for (std::size_t index = 0; index < found->size(); ++index) {
        ASSERT_NEAR((*found)[index], (*right)[index], 1e-10) << "seed " << seed;
      }
    }
  }
}

}  // namespace
}  // namespace dempc::solver::joint
