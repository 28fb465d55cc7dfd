#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// What a column's heading says.
namespace dempc::model {

/// A heading without what people vary: case, spaces, hyphens and underscores.
std::string heading_key(std::string_view heading);

/// In lower case: `HourUTC (local)` has `hour`, `utc` and `local`.
std::vector<std::string> heading_words(std::string_view heading);
bool has_word(std::string_view heading, std::initializer_list<std::string_view> words);

/// How well a name fits a heading, best first.
enum class Fit : std::uint8_t {
  exact,
  but_for_spelling,
  but_for_unit,
  first_words,  ///< `dry bulb` for `Dry Bulb Temperature`
  none,
};
Fit fit_of(std::string_view name, std::string_view heading);

/// `time` or `timestamp`, perhaps with `(s)`.
bool is_time_heading(std::string_view heading);

/// What stands in the first brackets, if anything.
std::string unit_in(std::string_view heading);

/// The seconds in a unit such as `min` or `hours`.
std::optional<double> seconds_in_unit(std::string_view unit);

/// The name of the time zone that a text such as `MTU (CET/CEST)` or `time (UTC+1)` mentions, if any.
std::optional<std::string> zone_mentioned(std::string_view text);

}  // namespace dempc::model
