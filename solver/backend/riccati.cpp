#include "solver/backend/riccati.hpp"

#include <Eigen/Core>
#include <array>

namespace dempc::solver {

/// The recursion for sizes known at compile time, or for any with Eigen::Dynamic.
template <int States, int Variables>
struct Riccati::Kernel {
  using Index = Eigen::Index;
  using Square = Eigen::Map<Eigen::Matrix<double, Variables, Variables>>;
  using Wide = Eigen::Matrix<double, States, Variables>;
  using StateVector = Eigen::Map<Eigen::Matrix<double, States, 1>>;
  using Vector = Eigen::Map<Eigen::Matrix<double, Variables, 1>>;

  static Index states(const Riccati& riccati) {
    return States == Eigen::Dynamic ? static_cast<Index>(riccati.states_) : States;
  }
  static Index variables(const Riccati& riccati) {
    return Variables == Eigen::Dynamic ? static_cast<Index>(riccati.variables_) : Variables;
  }
  static Square block(Riccati& riccati, Index stage) {
    const Index size = variables(riccati);
    return {riccati.factors_.data() + (stage * size * size), size, size};
  }
  static auto cost_to_go(const Riccati& riccati, Square& factor) {
    return factor.template topLeftCorner<States, States>(states(riccati), states(riccati));
  }
  static Eigen::Map<const Wide> transition(const Riccati& riccati, Index stage) {
    return {riccati.transitions_ + (stage * states(riccati) * variables(riccati)), states(riccati),
            variables(riccati)};
  }

  /// Symmetric Gaussian elimination of the inputs, last first. It stays accurate where an explicit inverse
  /// would not: the weight of an equation exceeds that of a free input by fifteen orders.
  static bool eliminate_inputs(Square& matrix, Index states) {
    for (Index pivot = matrix.rows() - 1; pivot >= states; --pivot) {
      if (!(matrix(pivot, pivot) > 0)) {
        return false;
      }
      const double inverse = 1 / matrix(pivot, pivot);
      matrix(pivot, pivot) = inverse;
      for (Index column = 0; column < pivot; ++column) {
        const double multiplier = matrix(pivot, column) * inverse;
        for (Index row = column; row < pivot; ++row) {
          matrix(row, column) -= multiplier * matrix(pivot, row);
        }
        matrix(pivot, column) = multiplier;
      }
    }
    for (Index column = 0; column < states; ++column) {
      for (Index row = 0; row < column; ++row) {
        matrix(row, column) = matrix(column, row);
      }
    }
    return true;
  }

  static bool factor(Riccati& riccati, const double* hessians, const double* diagonal) {
    const Index size = variables(riccati);
    const auto horizon = static_cast<Index>(riccati.horizon_);
    Eigen::Map<Wide> weighted(riccati.scratch_.data(), states(riccati), size);
    for (Index stage = horizon; stage >= 0; --stage) {
      Square matrix = block(riccati, stage);
      const double* hessian = hessians + (stage * size * size);
      const auto dynamics = transition(riccati, stage);
      if (stage < horizon) {
        Square later = block(riccati, stage + 1);
        weighted.noalias() = cost_to_go(riccati, later).lazyProduct(dynamics);
      }
      for (Index column = 0; column < size; ++column) {
        for (Index row = column; row < size; ++row) {
          const double onward = stage < horizon ? dynamics.col(row).dot(weighted.col(column)) : 0;
          matrix(row, column) = hessian[(column * size) + row] + onward;
        }
        matrix(column, column) += diagonal[(stage * size) + column];
      }
      if (!eliminate_inputs(matrix, states(riccati))) {
        return false;
      }
    }
    return true;
  }

  // NOLINTBEGIN(readability-non-const-parameter): the check cannot see writes through an Eigen::Map
  /// Leaves in `steps` the slope p of each cost-to-go, and each input's reduced gradient.
  static void sweep_back(Riccati& riccati, const double* gradient, const double* defects, double* steps) {
    const Index count = states(riccati);
    const Index size = variables(riccati);
    const auto horizon = static_cast<Index>(riccati.horizon_);
    StateVector slope(riccati.scratch_.data(), count);
    for (Index stage = horizon; stage >= 0; --stage) {
      Vector reduced(steps + (stage * size), size);
      reduced = Eigen::Map<const typename Vector::PlainObject>(gradient + (stage * size), size);
      if (stage < horizon) {
        Square later = block(riccati, stage + 1);
        const Eigen::Map<const typename StateVector::PlainObject> defect(defects + (stage * count), count);
        slope.noalias() =
            cost_to_go(riccati, later).lazyProduct(defect) + StateVector(steps + ((stage + 1) * size), count);
        reduced.noalias() += transition(riccati, stage).transpose().lazyProduct(slope);
      }
      const Square matrix = block(riccati, stage);
      for (Index pivot = size - 1; pivot >= count; --pivot) {
        const double eliminated = reduced(pivot);
        for (Index column = 0; column < pivot; ++column) {
          reduced(column) -= matrix(pivot, column) * eliminated;
        }
      }
    }
  }

  static void solve(Riccati& riccati, const double* gradient, const double* defects, double* steps,
                    double* costates) {
    sweep_back(riccati, gradient, defects, steps);
    const Index count = states(riccati);
    const Index size = variables(riccati);
    for (Index stage = 0; stage <= static_cast<Index>(riccati.horizon_); ++stage) {
      Square matrix = block(riccati, stage);
      Vector step(steps + (stage * size), size);
      StateVector state(step.data(), count);
      if (stage == 0) {
        state.setZero();
      } else {
        const Index before = stage - 1;
        StateVector costate(costates + (before * count), count);
        costate = state;
        state.noalias() =
            transition(riccati, before).lazyProduct(Vector(steps + (before * size), size)) +
            Eigen::Map<const typename StateVector::PlainObject>(defects + (before * count), count);
        costate.noalias() += cost_to_go(riccati, matrix).lazyProduct(state);
      }
      for (Index pivot = count; pivot < size; ++pivot) {
        double sum = step(pivot) * matrix(pivot, pivot);
        for (Index column = 0; column < pivot; ++column) {
          sum += matrix(pivot, column) * step(column);
        }
        step(pivot) = -sum;
      }
    }
  }
  // NOLINTEND(readability-non-const-parameter)

  static bool adopt(Riccati& riccati) {
    const bool fits = states(riccati) == static_cast<Index>(riccati.states_) &&
                      variables(riccati) == static_cast<Index>(riccati.variables_);
    if (fits) {
      riccati.factor_ = factor;
      riccati.solve_ = solve;
    }
    return fits;
  }
};

void Riccati::resize(std::size_t states, std::size_t variables, std::size_t horizon) {
  states_ = states;
  variables_ = variables;
  horizon_ = horizon;
  factors_.resize((horizon + 1) * variables * variables);
  scratch_.resize(states * variables);
#ifdef __clang_analyzer__  // clang-tidy takes a minute for each size, and finds the same in all
  const std::array kernels{Kernel<2, 3>::adopt};
#else
  const std::array kernels{Kernel<1, 2>::adopt, Kernel<2, 3>::adopt,
                           Kernel<2, 4>::adopt, Kernel<3, 5>::adopt,
                           Kernel<4, 5>::adopt, Kernel<4, 6>::adopt,
                           Kernel<6, 8>::adopt, Kernel<Eigen::Dynamic, Eigen::Dynamic>::adopt};
#endif
  for (const auto adopt : kernels) {
    if (adopt(*this)) {
      return;
    }
  }
}

bool Riccati::factor(std::span<const double> hessians, std::span<const double> diagonal,
                     std::span<const double> transitions) {
  transitions_ = transitions.data();
  return factor_(*this, hessians.data(), diagonal.data());
}

void Riccati::solve(std::span<const double> gradient, std::span<const double> defects, std::span<double> step,
                    std::span<double> costates) {
  solve_(*this, gradient.data(), defects.data(), step.data(), costates.data());
}

}  // namespace dempc::solver
