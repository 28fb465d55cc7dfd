#include "solver/backend/newton_system.hpp"

#include <algorithm>

namespace dempc::solver {

void NewtonSystem::resize(const CompiledModel& model) {
  states_ = model.states;
  moving_ = model.path_cost.first_slack;
  unknowns_ = model.unknowns;
  stages_ = model.stages();
  riccati_.resize(states_, moving_, model.horizon);
  if (unknowns_ > moving_) {
    hessians_.resize(stages_ * moving_ * moving_);
    transitions_.resize(stages_ * moving_ * states_);
    for (std::vector<double>* vector : {&diagonal_, &gradient_, &step_}) {
      vector->assign(stages_ * moving_, 0);
    }
  }
}

bool NewtonSystem::eliminate_slacks(double* block) const {
  const auto at = [&](std::size_t row, std::size_t column) -> double& {
    return block[(column * unknowns_) + row];
  };
  for (std::size_t pivot = unknowns_; pivot-- > moving_;) {
    if (!(at(pivot, pivot) > 0)) {
      return false;
    }
    const double inverse = at(pivot, pivot) = 1 / at(pivot, pivot);
    for (std::size_t column = 0; column < pivot; ++column) {
      const double multiplier = at(pivot, column) * inverse;
      for (std::size_t row = column; row < pivot && multiplier != 0; ++row) {
        at(row, column) -= multiplier * at(pivot, row);
      }
      at(pivot, column) = multiplier;
    }
  }
  return true;
}

bool NewtonSystem::factor(std::span<const double> hessians, std::span<const double> diagonal,
                          std::span<const double> transitions) {
  if (unknowns_ == moving_) {
    return riccati_.factor(hessians, diagonal, transitions);
  }
  blocks_.assign(hessians.begin(), hessians.end());
  for (std::size_t stage = 0; stage < stages_; ++stage) {
    double* block = &blocks_[stage * unknowns_ * unknowns_];
    for (std::size_t column = 0; column < unknowns_; ++column) {
      block[(column * unknowns_) + column] += diagonal[(stage * unknowns_) + column];
    }
    if (!eliminate_slacks(block)) {
      return false;
    }
    for (std::size_t column = 0; column < moving_; ++column) {
      std::copy_n(block + (column * unknowns_), moving_, &hessians_[((stage * moving_) + column) * moving_]);
    }
    std::copy_n(transitions.data() + (stage * unknowns_ * states_), moving_ * states_,
                transitions_.data() + (stage * moving_ * states_));
  }
  return riccati_.factor(hessians_, diagonal_, transitions_);
}

void NewtonSystem::solve(std::span<const double> gradient, std::span<const double> defects,
                         std::span<double> step, std::span<double> costates) {
  if (unknowns_ == moving_) {
    riccati_.solve(gradient, defects, step, costates);
    return;
  }
  std::ranges::copy(gradient, step.begin());
  for (std::size_t stage = 0; stage < stages_; ++stage) {
    const double* block = &blocks_[stage * unknowns_ * unknowns_];
    double* reduced = &step[stage * unknowns_];
    for (std::size_t pivot = unknowns_; pivot-- > moving_;) {
      for (std::size_t column = 0; column < pivot; ++column) {
        reduced[column] -= block[(column * unknowns_) + pivot] * reduced[pivot];
      }
    }
    std::copy_n(reduced, moving_, &gradient_[stage * moving_]);
  }
  riccati_.solve(gradient_, defects, step_, costates);
  for (std::size_t stage = 0; stage < stages_; ++stage) {
    const double* block = &blocks_[stage * unknowns_ * unknowns_];
    double* found = &step[stage * unknowns_];
    std::copy_n(&step_[stage * moving_], moving_, found);
    for (std::size_t pivot = moving_; pivot < unknowns_; ++pivot) {
      double sum = found[pivot] * block[(pivot * unknowns_) + pivot];
      for (std::size_t column = 0; column < pivot; ++column) {
        sum += block[(column * unknowns_) + pivot] * found[column];
      }
      found[pivot] = -sum;
    }
  }
}

}  // namespace dempc::solver
