#include "solver/joint/parametric_riccati.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace dempc::solver::joint {
namespace {

void add_multiple(double* __restrict sum, double factor, const double* __restrict values, std::size_t count) {
  if (factor != 0) {
    for (std::size_t index = 0; index < count; ++index) {
      sum[index] += factor * values[index];
    }
  }
}

double dot(const double* one, const double* other, std::size_t count) {
  return std::transform_reduce(one, one + count, other, 0.0);
}

}  // namespace

ParametricRiccati::ParametricRiccati(const Shape& shape)
    : shape_(shape),
      stages_(shape.stages * shape.size() * (shape.size() + 1 + shape.states)),
      links_(shape.stages * shape.unknowns * shape.rows()),
      linked_(shape.stages * shape.unknowns),
      weighted_(shape.states * shape.size()),
      slopes_(shape.states),
      drift_(shape.rows()) {}

ParametricRiccati::Stage ParametricRiccati::stage(std::size_t index) {
  const std::size_t size = shape_.size();
  double* first = &stages_[index * size * (size + 1 + shape_.states)];
  return {.hessian = first, .gradient = first + (size * size), .transition = first + (size * (size + 1))};
}

std::size_t ParametricRiccati::reach(std::size_t stage) const {
  return 1 + ((shape_.stages_with_parameters - std::min(stage, shape_.stages_with_parameters)) *
              shape_.parameters);
}

double* ParametricRiccati::link(std::size_t stage, std::size_t unknown) {
  return &links_[((stage * shape_.unknowns) + unknown) * shape_.rows()];
}

std::size_t ParametricRiccati::length_of(std::size_t stage, std::size_t unknown) const {
  return linked_[(stage * shape_.unknowns) + unknown] != 0 ? reach(stage) : 1;
}

/// The row, to be written beyond its first entry.
double* ParametricRiccati::open_link(std::size_t stage, std::size_t unknown) {
  double* links = link(stage, unknown);
  if (std::exchange(linked_[(stage * shape_.unknowns) + unknown], 1) == 0) {
    std::fill(links + 1, links + reach(stage), 0.0);
  }
  return links;
}

bool ParametricRiccati::factor(std::span<const double> defects) {
  schur_.reset(shape_.rows());
  std::ranges::fill(drift_, 0.0);
  std::ranges::fill(linked_, 0);
  pivots_.clear();
  for (std::size_t index = shape_.stages; index-- > 0;) {
    if (index + 1 < shape_.stages) {
      add_cost_to_go(index, &defects[index * shape_.states]);
    }
    link_parameters(index);
    if (!eliminate_inputs(index)) {
      return false;
    }
  }
  for (std::size_t row = 1; row < drift_.size(); ++row) {
    schur_.row(row)[0] += drift_[row];
  }
  schur_.subtract(pivots_);
  return true;
}

void ParametricRiccati::add_cost_to_go(std::size_t index, const double* defect) {
  const std::size_t states = shape_.states;
  const std::size_t size = shape_.size();
  const Stage here = stage(index);
  const double* onward = stage(index + 1).hessian;
  for (std::size_t state = 0; state < states; ++state) {
    slopes_[state] = *link(index + 1, state) + dot(onward + (state * size), defect, states);
    add_multiple(drift_.data(), defect[state], link(index + 1, state), length_of(index + 1, state));
  }
  std::ranges::fill(weighted_, 0.0);
  for (std::size_t row = 0; row < size; ++row) {
    for (std::size_t state = 0; state < states; ++state) {
      const double slope = here.transition[(row * states) + state];
      for (std::size_t other = 0; other < states && slope != 0; ++other) {
        weighted_[(other * size) + row] += slope * onward[(state * size) + other];
      }
    }
    for (std::size_t state = 0; state < states; ++state) {
      const double slope = here.transition[(row * states) + state];
      for (std::size_t column = 0; column <= row && slope != 0; ++column) {
        here.hessian[(row * size) + column] += slope * weighted_[(state * size) + column];
      }
      here.gradient[row] += slope * slopes_[state];
    }
  }
}

/// Ties the stage's unknowns and parameters to the later parameters, and then to the stage's own.
void ParametricRiccati::link_parameters(std::size_t index) {
  const std::size_t size = shape_.size();
  const std::size_t unknowns = shape_.unknowns;
  const std::size_t later = reach(index + 1);
  const std::size_t own = reach(index) - later;
  const Stage here = stage(index);
  for (std::size_t row = 0; row < unknowns + own; ++row) {
    const auto links = [&] {
      return row < unknowns ? open_link(index, row) : schur_.row(later + row - unknowns);
    };
    *(row < unknowns ? link(index, row) : links()) = here.gradient[row];
    for (std::size_t state = 0; state < shape_.states && later > 1; ++state) {
      if (const double slope = here.transition[(row * shape_.states) + state];
          slope != 0 && length_of(index + 1, state) > 1) {
        add_multiple(links() + 1, slope, link(index + 1, state) + 1, later - 1);
      }
    }
    if (row >= unknowns) {
      std::copy_n(&here.hessian[(row * size) + unknowns], row - unknowns + 1, links() + later);
      continue;
    }
    for (std::size_t parameter = 0; parameter < own; ++parameter) {
      if (const double entry = here.hessian[((unknowns + parameter) * size) + row]; entry != 0) {
        links()[later + parameter] = entry;
      }
    }
  }
}

/// As in Riccati. An input's row keeps its multipliers, with the pivot's inverse on the diagonal.
bool ParametricRiccati::eliminate_inputs(std::size_t index) {
  const std::size_t size = shape_.size();
  double* matrix = stage(index).hessian;
  for (std::size_t pivot = shape_.unknowns; pivot-- > shape_.states;) {
    double* source = matrix + (pivot * size);
    if (!(source[pivot] > 0)) {
      return false;
    }
    const double inverse = source[pivot] = 1 / source[pivot];
    const double* links = link(index, pivot);
    const std::size_t length = length_of(index, pivot);
    for (std::size_t row = pivot; row-- > 0;) {
      const double multiplier = source[row] * inverse;
      for (std::size_t column = 0; column <= row && multiplier != 0; ++column) {
        matrix[(row * size) + column] -= multiplier * source[column];
      }
      add_multiple(length > 1 && multiplier != 0 ? open_link(index, row) : link(index, row), -multiplier,
                   links, length);
      source[row] = multiplier;
    }
    if (length > 1) {
      pivots_.push_back({.entries = links, .length = length, .weight = inverse});
    }
  }
  for (std::size_t row = 0; row < shape_.states; ++row) {
    for (std::size_t column = 0; column < row; ++column) {
      matrix[(column * size) + row] = matrix[(row * size) + column];
    }
  }
  return true;
}

void ParametricRiccati::solve(std::span<const double> z, std::span<const double> defects,
                              std::span<double> steps, std::span<double> costates) {
  const std::size_t states = shape_.states;
  const std::size_t size = shape_.size();
  std::ranges::fill(steps, 0.0);
  for (std::size_t index = 0; index < shape_.stages; ++index) {
    const Stage here = stage(index);
    double* step = &steps[index * size];
    for (std::size_t state = 0; state < states && index > 0; ++state) {
      costates[((index - 1) * states) + state] = dot(here.hessian + (state * size), step, states) +
                                                 dot(link(index, state), z.data(), length_of(index, state));
    }
    for (std::size_t input = states; input < shape_.unknowns; ++input) {
      const double* row = here.hessian + (input * size);
      step[input] =
          -(dot(link(index, input), z.data(), length_of(index, input)) * row[input]) - dot(row, step, input);
    }
    std::copy(z.data() + reach(index + 1), z.data() + reach(index), step + shape_.unknowns);
    for (std::size_t state = 0; state < states && index + 1 < shape_.stages; ++state) {
      double next = defects[(index * states) + state];
      for (std::size_t column = 0; column < size; ++column) {
        next += here.transition[(column * states) + state] * step[column];
      }
      step[size + state] = next;
    }
  }
}

}  // namespace dempc::solver::joint
