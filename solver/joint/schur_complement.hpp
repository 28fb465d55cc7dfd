#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace dempc::solver::joint {

/// What is left of a Newton system when some unknowns are eliminated: the quadratic z' S z / 2 in
/// z = (1, remaining unknowns). It holds the lower triangle of S, row after row. So column 0 is the gradient,
/// and eliminating the last rows leaves the next Schur complement in the first ones. Messages call it a
/// table.
class SchurComplement {
 public:
  static constexpr std::size_t entries_for(std::size_t rows) { return rows * (rows + 1) / 2; }

  /// All zeros.
  void reset(std::size_t rows) { entries_.assign(entries_for(rows), 0); }

  [[nodiscard]] double* row(std::size_t index) { return &entries_[entries_for(index)]; }
  [[nodiscard]] const double* row(std::size_t index) const { return &entries_[entries_for(index)]; }
  [[nodiscard]] std::span<const double> first_rows(std::size_t rows) const {
    return std::span(entries_).first(entries_for(rows));
  }

  /// Adds another Schur complement, whose row r is row `places[r]` of this one.
  void add(std::span<const double> other, std::span<const std::size_t> places);

  /// A vector r of `length` entries, and a weight w.
  struct Outer {
    const double* entries = nullptr;
    std::size_t length = 0;
    double weight = 0;
  };
  /// Subtracts each w r r'. Lengths must not descend, and each r must go on with zeros up to the longest.
  void subtract(std::span<const Outer> products);

  /// Makes the unknowns of the rows from `first` to before `end` stationary, the last first, which leaves
  /// the Schur complement of the others in the rows before. False unless each pivot has the `sign`.
  bool eliminate(std::size_t first, std::size_t end, double sign);
  /// After that: finds the eliminated entries of z from those before `first`.
  void substitute(std::size_t first, std::span<double> z) const;

 private:
  std::vector<double> entries_;
};

}  // namespace dempc::solver::joint
