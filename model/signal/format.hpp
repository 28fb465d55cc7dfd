#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "model/signal/zone.hpp"

namespace dempc::model {

enum class Fill : std::uint8_t { hold, linear };

/// What a scenario says of a signal's file. What it leaves open is found from the file.
struct SignalFormat {
  std::string column;         ///< a heading or a number
  bool column_given = false;  ///< otherwise it is the signal's name
  std::vector<std::string> time;
  std::vector<std::pair<std::string, std::string>>
      where;                        ///< a column, and the text that a row must have there
  std::optional<double> every;      ///< s
  std::optional<double> time_unit;  ///< s
  bool spreadsheet_days = false;
  std::optional<bool> month_first;
  std::optional<char> decimal;
  std::optional<Fill> gaps;
  std::optional<Zone> zone;

  // Of the whole scenario.
  std::optional<Zone> fallback_zone;
  std::optional<double> start;  ///< as a wall time
  double sample_time = 1;       ///< s
};

/// The times of a file's rows, before they are laid on a run.
struct RowTimes {
  enum class Clock : std::uint8_t {
    elapsed,      ///< seconds from step 0
    time_of_day,  ///< seconds from a midnight
    wall,         ///< wall times in an unknown zone
    absolute,     ///< instants
  };

  Clock clock = Clock::elapsed;
  std::vector<double> seconds;
  Zone zone;                  ///< in which the file tells them
  bool typical_year = false;  ///< the year in the dates means nothing
};

}  // namespace dempc::model
