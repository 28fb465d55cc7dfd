#pragma once

#include <string>
#include <vector>

#include "model/signal/columns.hpp"
#include "model/signal/format.hpp"
#include "model/signal/sheet.hpp"

namespace dempc::model {

/// A row's time as it is written.
struct WrittenTime {
  double midnight = 0;  ///< as a wall time
  double seconds = 0;
  std::optional<int> offset;
};

struct WrittenTimes {
  std::vector<WrittenTime> rows;
  bool has_dates = true;
  bool typical_year = false;
  /// The seconds count on from midnight whatever the clock does, as a market's hours 1 to 25 do.
  bool counted = false;
};

/// The dates and times in some columns. One cell may leave open whether the day comes first, or whether
/// `-01:00` is an offset, so the whole sheet decides. Throws InputError where it cannot.
WrittenTimes read_dates(const Sheet& sheet, const TimeColumns& columns, const SignalFormat& format,
                        std::vector<std::string>& warnings);

/// A row's time for a message.
std::string time_text(const Sheet& sheet, const TimeColumns& columns, std::size_t row);

}  // namespace dempc::model
