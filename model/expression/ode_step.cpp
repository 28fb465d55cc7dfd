#include "model/expression/ode_step.hpp"

#include <algorithm>

#include "model/expression/transform.hpp"
#include "model/limits.hpp"

namespace dempc::model {
namespace {

constexpr int extrapolation_order = 5;

/// Gaussian elimination on expressions, without exchanging rows: the diagonal of I - h J is at least 1 for
/// a mode that decays. Zeros stay out of the graph.
class Elimination {
 public:
  /// `matrix` goes row by row.
  Elimination(Graph& graph, std::vector<NodeId> matrix, std::size_t size)
      : graph_(&graph), matrix_(std::move(matrix)), size_(size) {
    for (std::size_t pivot = 0; pivot < size; ++pivot) {
      set(pivot, pivot, 1 / at(pivot, pivot));
      for (std::size_t row = pivot + 1; row < size; ++row) {
        if (graph.constant_value(at(row, pivot).id()) == 0.0) {
          continue;
        }
        set(row, pivot, at(row, pivot) * at(pivot, pivot));
        for (std::size_t column = pivot + 1; column < size; ++column) {
          set(row, column, at(row, column) - (at(row, pivot) * at(pivot, column)));
        }
      }
    }
  }

  [[nodiscard]] std::vector<NodeId> solve(std::vector<NodeId> side) const {
    const auto subtract = [&](std::size_t row, std::size_t column) {
      side[row] = (Formula(*graph_, side[row]) - (at(row, column) * Formula(*graph_, side[column]))).id();
    };
    for (std::size_t row = 0; row < size_; ++row) {
      for (std::size_t column = 0; column < row; ++column) {
        subtract(row, column);
      }
    }
    for (std::size_t row = size_; row-- > 0;) {
      for (std::size_t column = row + 1; column < size_; ++column) {
        subtract(row, column);
      }
      side[row] = (Formula(*graph_, side[row]) * at(row, row)).id();
    }
    return side;
  }

 private:
  [[nodiscard]] Formula at(std::size_t row, std::size_t column) const {
    return {*graph_, matrix_[(row * size_) + column]};
  }
  void set(std::size_t row, std::size_t column, Formula value) {
    matrix_[(row * size_) + column] = value.id();
  }

  Graph* graph_;
  std::vector<NodeId> matrix_;
  std::size_t size_;
};

bool jumps_in_time(const Graph& graph, const Ode& ode) {
  const Subgraph part(graph, ode.slopes);
  const auto timed = part.depends_on(graph, [&](std::size_t slot) { return slot == ode.time_slot; });
  for (std::size_t i = 0; i < part.size(); ++i) {
    if (const Op op = graph[part.id(i)].op; timed[i] && (op == Op::floor || is_condition(op))) {
      return true;
    }
  }
  return false;
}

}  // namespace

OdeStep::OdeStep(Graph& graph, const Ode& ode, bool implicit)
    : graph_(&graph), ode_(&ode), implicit_(implicit), jumps_in_time_(jumps_in_time(graph, ode)) {
  if (implicit) {
    jacobian_ = jacobian(graph, ode.slopes, ode.slopes.size());
  }
}

bool OdeStep::can_be_implicit(Graph& graph, const Ode& ode) {
  const std::size_t size = ode.slopes.size();
  std::vector<std::vector<bool>> filled(size, std::vector<bool>(size));
  for (const Entry& entry : jacobian(graph, ode.slopes, size)) {
    filled[entry.row][entry.column] = true;
  }
  std::size_t products = 0;
  for (std::size_t pivot = 0; pivot < size; ++pivot) {
    for (std::size_t row = pivot + 1; row < size; ++row) {
      for (std::size_t column = pivot + 1; column < size && filled[row][pivot]; ++column) {
        products += filled[pivot][column] ? 1 : 0;
        filled[row][column] = filled[row][column] || filled[pivot][column];
      }
    }
  }
  return products <= limits::implicit_products;
}

std::vector<NodeId> OdeStep::initial_states() {
  States states(ode_->slopes.size());
  for (std::size_t i = 0; i < states.size(); ++i) {
    states[i] = graph_->variable(i);
  }
  return states;
}

std::vector<NodeId> OdeStep::take(const std::vector<NodeId>& states, NodeId elapsed, NodeId length) {
  elapsed_ = elapsed;
  length_ = length;
  return implicit_ ? extrapolated(states) : runge_kutta(states);
}

OdeStep::States OdeStep::evaluate(std::span<const NodeId> roots, const States& states, double share) {
  // A schedule such as `t >= 3600` jumps just where a sample ends, and must be read from the inside.
  constexpr double inset = 1e-6;
  share = jumps_in_time_ ? std::clamp(share, inset, 1 - inset) : share;
  const Formula offset = Formula(*graph_, elapsed_) + (share * Formula(*graph_, length_));
  return substitute(*graph_, roots, *graph_, [&](std::size_t slot) {
    const Formula held(*graph_, graph_->variable(slot));
    if (slot == ode_->time_slot) {
      return (offset + held).id();
    }
    return slot < states.size() ? states[slot] : held.id();
  });
}

OdeStep::States OdeStep::moved_along(States base, Formula distance, const States& direction) {
  for (std::size_t i = 0; i < base.size(); ++i) {
    base[i] = (Formula(*graph_, base[i]) + (distance * Formula(*graph_, direction[i]))).id();
  }
  return base;
}

OdeStep::States OdeStep::runge_kutta(const States& x) {
  const Formula h(*graph_, length_);
  const States k1 = evaluate(ode_->slopes, x, 0);
  const States k2 = evaluate(ode_->slopes, moved_along(x, 0.5 * h, k1), 0.5);
  const States k3 = evaluate(ode_->slopes, moved_along(x, 0.5 * h, k2), 0.5);
  const States k4 = evaluate(ode_->slopes, moved_along(x, h, k3), 1);
  const States ends = moved_along(k1, h.number(1), k4);
  const States middle = moved_along(k2, h.number(1), k3);
  return moved_along(x, h / h.number(6), moved_along(ends, h.number(2), middle));
}

/// Returns the change of the states.
OdeStep::States OdeStep::euler_steps(States x, const States& slopes_by_state, int count) {
  const std::size_t size = x.size();
  const Formula h = Formula(*graph_, length_) / Formula(*graph_, graph_->constant(count));
  std::vector<NodeId> matrix(size * size, graph_->constant(0));
  for (std::size_t i = 0; i < size; ++i) {
    matrix[(i * size) + i] = graph_->constant(1);
  }
  for (std::size_t k = 0; k < jacobian_.size(); ++k) {
    NodeId& entry = matrix[(jacobian_[k].row * size) + jacobian_[k].column];
    entry = (Formula(*graph_, entry) - (h * Formula(*graph_, slopes_by_state[k]))).id();
  }
  const Elimination elimination(*graph_, std::move(matrix), size);
  const States start = x;
  States change(size, graph_->constant(0));
  for (int step = 1; step <= count; ++step) {
    change = moved_along(change, h,
                         elimination.solve(evaluate(ode_->slopes, x, static_cast<double>(step) / count)));
    x = moved_along(start, h.number(1), change);
  }
  return change;
}

OdeStep::States OdeStep::extrapolated(const States& x) {
  States entries(jacobian_.size());
  std::ranges::transform(jacobian_, entries.begin(), &Entry::node);
  const States slopes_by_state = evaluate(entries, x, 0);
  States change(x.size(), graph_->constant(0));
  for (int count = 1; count <= extrapolation_order; ++count) {
    double weight = 1;  // Lagrange's, for the polynomial in 1 / count at 0
    for (int other = 1; other <= extrapolation_order; ++other) {
      weight *= other == count ? 1 : static_cast<double>(count) / (count - other);
    }
    change = moved_along(change, {*graph_, graph_->constant(weight)}, euler_steps(x, slopes_by_state, count));
  }
  return moved_along(x, {*graph_, graph_->constant(1)}, change);
}

}  // namespace dempc::model
