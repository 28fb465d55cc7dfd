#pragma once

#include <vector>

namespace dempc::model {

/// A value over time. The first also holds before its time, and the last after it.
struct Series {
  /// From this time on, the rows are read that many seconds further on.
  struct Shift {
    double from = 0;
    double by = 0;

    bool operator==(const Shift&) const = default;
  };

  std::vector<double> times;  ///< s, ascending
  std::vector<double> values;
  bool linear = false;             ///< between two rows; otherwise each holds until the next
  double period = 0;               ///< s after which the rows repeat; 0 never
  std::vector<Shift> shifts = {};  ///< ascending; they keep a daily pattern on the local clock

  [[nodiscard]] double at(double time) const;
  bool operator==(const Series&) const = default;
};

}  // namespace dempc::model
