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
  bool zoned = false;
  int year = 0;
  int month = 0;
  int day = 0;
  double seconds = 0;  ///< of the day, less the zone's offset

  /// Days since 1970, if there is such a date.
  [[nodiscard]] std::optional<int> days(bool month_first) const;
};

std::optional<Timestamp> parse_timestamp(std::string_view text);

}  // namespace dempc::model
