#pragma once

#include <cstddef>
#include <span>

namespace dempc::solver::joint {

/// What the roll call says of a variable, as a view of its list in a BlockVectors. Only its owner writes
/// there.
struct VariableSummary {
  static constexpr std::size_t size(std::size_t stages) { return 1 + stages; }

  /// 0 if the owner takes no part.
  [[nodiscard]] double& scale() const { return list[0]; }
  [[nodiscard]] std::span<double> start() const { return list.subspan(1); }

  std::span<double> list;
};

/// The same of a total. Each is a sum over its members in the group, and each span goes by stage.
struct TotalSummary {
  static constexpr std::size_t size(std::size_t stages) { return 2 + (4 * stages); }
  static constexpr std::size_t place_of_members = 0;

  [[nodiscard]] double& members() const { return list[place_of_members]; }
  [[nodiscard]] double& squared_scale() const { return list[1]; }
  [[nodiscard]] std::span<double> start() const { return rows(0, 1); }
  /// Under the plans that the members have committed.
  [[nodiscard]] std::span<double> old() const { return rows(1, 1); }
  /// By how much the upper ends of the members' shares lie above an equal split, then the lower ends.
  [[nodiscard]] std::span<double> offsets() const { return rows(2, 2); }

  [[nodiscard]] std::span<double> rows(std::size_t first, std::size_t count) const {
    const std::size_t stages = (list.size() - 2) / 4;
    return list.subspan(2 + (first * stages), count * stages);
  }

  std::span<double> list;
};

}  // namespace dempc::solver::joint
