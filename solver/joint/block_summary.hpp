#pragma once

#include <cstddef>
#include <span>

namespace dempc::solver::joint {

/// What the setup sweep gathers of a shared variable, as a view of its vector in BlockVectors. Only its owner
/// writes there.
struct VariableSummary {
  static constexpr std::size_t size(std::size_t stages) { return 1 + stages; }

  /// 0 if the owner takes no part.
  [[nodiscard]] double& scale() const { return numbers[0]; }
  [[nodiscard]] std::span<double> start() const { return numbers.subspan(1); }

  std::span<double> numbers;
};

/// The same of a total. Each figure is a sum over its members in the group, and each span goes by stage.
template <class Number>
struct TotalSummaryOf {
  static constexpr std::size_t size(std::size_t stages) { return 2 + (4 * stages); }

  [[nodiscard]] Number& members() const { return numbers[0]; }
  [[nodiscard]] Number& squared_scale() const { return numbers[1]; }
  /// The total's value under the plans that the solve starts from.
  [[nodiscard]] std::span<Number> start() const { return rows(0, 1); }
  /// And under those that the members have committed.
  [[nodiscard]] std::span<Number> old() const { return rows(1, 1); }
  /// By how much the upper ends of the members' shares lie above an equal split, then the lower ends.
  [[nodiscard]] std::span<Number> offsets() const { return rows(2, 2); }

  [[nodiscard]] std::span<Number> rows(std::size_t first, std::size_t count) const {
    const std::size_t stages = (numbers.size() - 2) / 4;
    return numbers.subspan(2 + (first * stages), count * stages);
  }

  std::span<Number> numbers;
};

using TotalSummary = TotalSummaryOf<const double>;
using WritableTotalSummary = TotalSummaryOf<double>;

}  // namespace dempc::solver::joint
