#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/load/reader.hpp"
#include "model/scenario.hpp"
#include "model/signal/signal_file.hpp"
#include "model/signal/timestamp.hpp"

namespace dempc::model {

/// A signal that has been read, and not yet laid on the run.
struct LooseSignal {
  std::string name;
  Place place;
  SignalRows rows;
  bool repeats = false;
};

/// A scenario's `start` and `timezone`, which lay dated signals on the run. All throw InputError.
class Calendar {
 public:
  /// Writes the present time in the place of `start: now`.
  Calendar(Section& top, Zones& zones, Scenario& scenario);

  [[nodiscard]] const std::optional<Zone>& zone() const { return zone_; }
  /// Good to some hours, as long as no signal is known.
  [[nodiscard]] std::optional<double> rough_start() const { return wall_start_; }

  /// Settles the scenario's start and zone, and gives it the signals' series, in the same order.
  void lay_out(std::vector<LooseSignal> signals);

 private:
  void settle_start(const std::vector<LooseSignal>& signals);
  void warn_of_different_starts(const std::vector<LooseSignal>& signals) const;
  void warn_of_ends(const LooseSignal& loose, const Signal& signal) const;
  /// The time on the rows' own clock at which step 0 falls.
  double origin_for(const LooseSignal& signal, double start, Series& series) const;
  void warn(const Place& place, const std::string& text) const;

  Scenario* scenario_;
  Place place_;
  std::optional<Zone> zone_;
  std::optional<double> wall_start_;
  std::optional<int> start_offset_;
};

}  // namespace dempc::model
