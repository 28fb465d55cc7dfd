#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace dempc::model {

/// A date, a time of day or both, as written.
struct Timestamp {
  enum class Date : std::uint8_t {
    none,
    certain,     ///< ISO, dotted or with the month's name
    either_way,  ///< `01/02/2024`: the day and the month may be the other way round
  };

  Date date = Date::none;
  int year = 0;
  int month = 0;
  int day = 0;
  double seconds = 0;         ///< of the day, by its own clock
  std::optional<int> offset;  ///< s by which that clock is ahead of UTC
  /// It ends as in `00:00-01:00`, so that what `offset` holds may be the end of an interval.
  bool may_be_interval = false;
  bool twelve_hours = false;  ///< it has AM or PM

  /// Days since 1970, if there is such a date.
  [[nodiscard]] std::optional<int> days(bool month_first) const;
};

inline constexpr double seconds_per_day = 86'400;

/// Of an interval, its start.
std::optional<Timestamp> parse_timestamp(std::string_view text);

/// A date that is all digits, from `20240115` to `20240115133000`, in the years 1900 to 2099.
std::optional<Timestamp> parse_compact_date(std::string_view text);

/// The date and time of day that lie `seconds` after the start of 1970.
Timestamp timestamp_at(double seconds);

}  // namespace dempc::model
