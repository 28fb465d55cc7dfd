#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "model/signal/format.hpp"
#include "model/signal/sheet.hpp"

namespace dempc::model {

/// The columns that tell a row's time. With `every` there are none.
struct TimeColumns {
  std::optional<std::size_t> number;  ///< a count of seconds or of another unit; it stands alone
  std::optional<std::size_t> stamp;   ///< a date, a time of day or both
  std::optional<std::size_t> year;
  std::optional<std::size_t> month;
  std::optional<std::size_t> day;
  std::optional<std::size_t> hour;  ///< a number or a time of day
  std::optional<std::size_t> minute;
  std::optional<std::size_t> second;

  [[nodiscard]] std::vector<std::size_t> all() const;
};

/// Those that `format.time` names, else those named for the time, else those that hold times. `value` is
/// never among them. Nothing if there are none. Throws InputError if several readings fit.
std::optional<TimeColumns> find_time_columns(const Sheet& sheet, const SignalFormat& format,
                                             std::optional<std::size_t> value,
                                             std::vector<std::string>& warnings);

/// The one column of numbers that tells no time. Throws InputError if there are none or several.
std::size_t only_value_column(const Sheet& sheet, const SignalFormat& format, const TimeColumns& time);

}  // namespace dempc::model
