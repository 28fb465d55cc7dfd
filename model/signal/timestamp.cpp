#include "model/signal/timestamp.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <string>
#include <utility>

#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

constexpr auto month_names =
    std::to_array<std::string_view>({"january", "february", "march", "april", "may", "june", "july", "august",
                                     "september", "october", "november", "december"});

/// Reads lower-case text from the left. After a failure, `valid_` stays false.
class TimestampScanner {
 public:
  explicit TimestampScanner(std::string_view text) : text_(text) {}

  std::optional<Timestamp> scan() {
    const bool starts_with_time = text_.substr(digits_ahead()).starts_with(':');
    if (!starts_with_time) {
      read_date();
      skip(" ,t_");
    }
    if (!text_.empty()) {
      read_time();
      read_zone();
    }
    return valid_ && text_.empty() ? std::optional(stamp_) : std::nullopt;
  }

 private:
  [[nodiscard]] std::size_t digits_ahead() const {
    return static_cast<std::size_t>(std::ranges::find_if_not(text_, is_digit) - text_.begin());
  }

  int number(std::size_t least_digits, std::size_t most_digits) {
    const std::size_t digits = std::min(digits_ahead(), most_digits);
    valid_ = valid_ && digits >= least_digits;
    const int value = spelled_number<int>(text_.substr(0, digits)).value_or(0);
    text_.remove_prefix(digits);
    return value;
  }

  bool accept(std::string_view word) {
    const bool found = text_.starts_with(word);
    text_.remove_prefix(found ? word.size() : 0);
    return found;
  }

  void skip(std::string_view marks) {
    text_.remove_prefix(std::min(text_.find_first_not_of(marks), text_.size()));
  }

  /// Reads a month's name, or its first letters, if one is next.
  bool named_month() {
    const std::string_view word(text_.begin(), std::ranges::find_if_not(text_, is_letter));
    const auto* found = std::ranges::find_if(month_names, [&](auto name) { return name.starts_with(word); });
    if (word.size() < 3 || found == month_names.end()) {
      return false;
    }
    stamp_.month = static_cast<int>(found - month_names.begin()) + 1;
    return accept(word);
  }

  void read_date() {
    constexpr std::string_view marks = "-/., ";
    stamp_.date = Timestamp::Date::certain;
    if (digits_ahead() >= 4) {
      stamp_.year = number(4, 4);
      skip(marks);
      stamp_.month = number(1, 2);
      skip(marks);
      stamp_.day = number(1, 2);
      return;
    }
    const bool month_is_first = named_month();
    skip(marks);
    stamp_.day = number(1, 2);
    const bool dotted = text_.starts_with('.');
    skip(marks);
    if (!month_is_first && !named_month()) {
      stamp_.month = number(1, 2);
      stamp_.date = dotted ? Timestamp::Date::certain : Timestamp::Date::either_way;
    }
    skip(marks);
    stamp_.year = number(2, 4);
    constexpr int first_short_year = 69;  // as POSIX has it
    if (stamp_.year < 100) {
      stamp_.year += stamp_.year < first_short_year ? 2000 : 1900;
    }
  }

  void read_time() {
    const bool is_duration = stamp_.date == Timestamp::Date::none;
    int hours = number(1, is_duration ? 6 : 2);
    const int minutes = accept(":") || digits_ahead() > 0 ? number(2, 2) : 0;
    double seconds = accept(":") || digits_ahead() > 0 ? number(2, 2) : 0;
    if (accept(".") || accept(",")) {
      const std::string_view fraction = text_.substr(0, digits_ahead());
      seconds += spelled_number<double>("0." + std::string(fraction)).value_or(0);
      accept(fraction);
    }
    skip(" ");
    accept("\u202f");
    if (const bool afternoon = accept("pm"); afternoon || accept("am")) {
      valid_ = valid_ && hours >= 1 && hours <= 12;
      hours = (hours % 12) + (afternoon ? 12 : 0);
    }
    stamp_.seconds = (hours * 3600.0) + (minutes * 60.0) + seconds;
    valid_ = valid_ && minutes < 60 && seconds < 61 && (is_duration || stamp_.seconds <= 86'400);
  }

  void read_zone() {
    skip(" ");
    stamp_.zoned = accept("z") || accept("utc") || accept("gmt");
    if (const bool east = accept("+"); east || accept("-")) {
      const int hours = number(1, 2);
      const int minutes = accept(":") || digits_ahead() > 0 ? number(2, 2) : 0;
      valid_ = valid_ && hours <= 14 && minutes < 60;
      stamp_.seconds -= (east ? 60.0 : -60.0) * ((hours * 60) + minutes);
      stamp_.zoned = true;
    }
  }

  std::string_view text_;
  Timestamp stamp_;
  bool valid_ = true;
};

}  // namespace

std::optional<int> Timestamp::days(bool month_first) const {
  if (date == Date::none) {
    return 0;
  }
  const bool swap = month_first && date == Date::either_way;
  const auto calendar = std::chrono::year(year) / (swap ? day : month) / (swap ? month : day);
  if (!calendar.ok()) {
    return std::nullopt;
  }
  return static_cast<int>(std::chrono::sys_days(calendar).time_since_epoch().count());
}

std::optional<Timestamp> parse_timestamp(std::string_view text) {
  const std::string lower = lower_case(text);
  return TimestampScanner(lower).scan();
}

}  // namespace dempc::model
