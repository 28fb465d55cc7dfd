#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/text/place.hpp"

/// Time zones. An *instant* is in seconds since 1970 in UTC, and a *wall time* likewise on a zone's clock.
namespace dempc::model {

struct Zone {
  struct Change {
    double from = 0;  ///< an instant
    int offset = 0;   ///< s ahead of UTC
  };

  std::string name;  ///< empty for a clock of which nothing is known
  int first_offset = 0;
  std::vector<Change> changes;  ///< ascending

  [[nodiscard]] int offset_at(double instant) const;
  /// The instants at which the clock shows a wall time, ascending: none in an hour that is skipped, and two
  /// in one that is repeated.
  [[nodiscard]] std::vector<double> instants(double wall_time) const;
  /// `2024-01-15 13:30+01:00`, with seconds where there are any.
  [[nodiscard]] std::string text(double instant) const;
};

/// `+01:00`
std::string fixed_zone_name(double offset);
Zone fixed_zone(int offset);

/// The zones that a scenario uses. Their rules are stored with a run, so that it reads the same on a machine
/// with other zone data.
class Zones {
 public:
  /// Takes the rules in a `stored` text. Throws InputError.
  void restore(std::string_view text, const Place& file);
  /// By an IANA name, `UTC` or an offset. Throws InputError if neither stored rules nor the system know it.
  Zone named(const std::string& name, const Place& place);
  /// As CSV; empty if no zone with an IANA name is known.
  [[nodiscard]] std::string stored() const;

 private:
  std::map<std::string, Zone> known_;
};

}  // namespace dempc::model
