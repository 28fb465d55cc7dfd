#include "model/signal/timestamp.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <string>
#include <utility>

#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

constexpr auto month_names =
    std::to_array<std::string_view>({"january", "february", "march", "april", "may", "june", "july", "august",
                                     "september", "october", "november", "december"});

/// Those that name one offset, in hours. `CST` and `IST` name several.
constexpr auto zone_letters = std::to_array<std::pair<std::string_view, int>>(
    {{"z", 0},    {"utc", 0},  {"gmt", 0},  {"wet", 0},  {"west", 1},  {"bst", 1},  {"cet", 1},  {"cest", 2},
     {"mez", 1},  {"mesz", 2}, {"eet", 2},  {"eest", 3}, {"est", -5},  {"edt", -4}, {"cdt", -5}, {"mst", -7},
     {"mdt", -6}, {"pst", -8}, {"pdt", -7}, {"jst", 9},  {"aest", 10}, {"aedt", 11}});

/// Reads lower-case text from the left. After a failure, `valid_` stays false.
class TimestampScanner {
 public:
  explicit TimestampScanner(std::string_view text) : text_(text) {}

  std::optional<Timestamp> scan(bool may_be_interval) {
    skip_weekday();
    const std::string_view after_digits = text_.substr(digits_ahead());
    const bool starts_with_time =
        (digits_ahead() <= 6 && after_digits.starts_with(':')) || is_range_of_hours();
    if (!starts_with_time) {
      read_date();
    }
    const auto ends = [&] { return text_.empty() || (may_be_interval && end_of_interval_follows()); };
    if (starts_with_time || !ends()) {
      skip(" ,t_:");
      const bool is_range = is_range_of_hours();
      read_time();
      if (is_range) {
        text_ = {};
      }
    }
    if (!ends()) {
      read_zone();
    }
    return valid_ && ends() ? std::optional(stamp_) : std::nullopt;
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

  [[nodiscard]] std::string_view word_ahead() const {
    return {text_.begin(), std::ranges::find_if_not(text_, is_letter)};
  }

  void skip_weekday() {
    for (const std::string_view day :
         {"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}) {
      if (word_ahead().size() >= 3 && day.starts_with(word_ahead())) {
        accept(word_ahead());
        skip(",. ");
      }
    }
  }

  /// Whether all that is left reads as `00 - 01`.
  [[nodiscard]] bool is_range_of_hours() const {
    const std::size_t dash = text_.find('-');
    const auto is_hour = [](std::string_view part) {
      return trim(part).size() <= 2 && spelled_number<unsigned>(trim(part)).value_or(99) <= 24;
    };
    return dash != std::string_view::npos && is_hour(text_.substr(0, dash)) &&
           is_hour(text_.substr(dash + 1));
  }

  /// After a date, a bare `-01:00` is left to read_zone, as it may be an offset.
  [[nodiscard]] bool end_of_interval_follows() const {
    for (const std::string_view mark : {" - ", " to ", " bis ", " / ", "--", "-", "/"}) {
      if (text_.starts_with(mark)) {
        const std::optional<Timestamp> end = TimestampScanner(text_.substr(mark.size())).scan(false);
        return end &&
               (mark != "-" || end->date != Timestamp::Date::none || stamp_.date == Timestamp::Date::none ||
                end->seconds > 14 * 3600 || text_.size() > std::string_view("-01:00").size());
      }
    }
    return false;
  }

  /// Reads a month's name, or its first letters, if one is next.
  bool named_month() {
    const std::string_view word = word_ahead();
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
      const bool is_month = text_.size() == 2;
      if (!named_month()) {
        stamp_.month = number(1, 2);
      }
      skip(marks);
      stamp_.day = is_month ? 1 : number(1, 2);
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
    if (const bool afternoon = accept("pm") || accept(" pm"); afternoon || accept("am") || accept(" am")) {
      stamp_.twelve_hours = true;
      valid_ = valid_ && hours >= 1 && hours <= 12;
      hours = (hours % 12) + (afternoon ? 12 : 0);
    }
    stamp_.seconds = (hours * 3600.0) + (minutes * 60.0) + seconds;
    valid_ = valid_ && minutes < 60 && seconds < 61 && (is_duration || stamp_.seconds <= 86'400);
  }

  void read_zone() {
    skip(" (");
    const auto* named =
        std::ranges::find(zone_letters, word_ahead(), &std::pair<std::string_view, int>::first);
    if (named != zone_letters.end()) {
      accept(named->first);
      stamp_.offset = named->second * 3600;
    }
    if (const bool east = accept("+"); east || accept("-")) {
      const int hours = number(1, 2);
      const bool has_colon = accept(":");
      const int minutes = has_colon || digits_ahead() > 0 ? number(2, 2) : 0;
      valid_ = valid_ && hours <= 14 && minutes < 60;
      stamp_.may_be_interval = !east && has_colon && !stamp_.offset;
      stamp_.offset = (east ? 60 : -60) * ((hours * 60) + minutes);
    }
    accept(")");
    if (stamp_.offset && text_.starts_with('[') && text_.ends_with(']')) {
      text_ = {};  // the zone's name, which adds nothing to the offset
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
  if (month < 1 || month > 31 || day < 1 || day > 31 || year < 0 || year > 9999) {
    return std::nullopt;
  }
  const auto calendar = std::chrono::year(year) / (swap ? day : month) / (swap ? month : day);
  if (!calendar.ok()) {
    return std::nullopt;
  }
  return static_cast<int>(std::chrono::sys_days(calendar).time_since_epoch().count());
}

std::optional<Timestamp> parse_timestamp(std::string_view text) {
  constexpr std::size_t longest = 100;
  std::string plain = lower_case(text.substr(0, longest));
  for (const auto& [mark, same] :
       {std::pair("\u00a0", " "), std::pair("\u202f", " "), std::pair("\u2013", "-"), std::pair("  ", " ")}) {
    for (std::size_t at = plain.find(mark); at != std::string::npos; at = plain.find(mark, at)) {
      plain.replace(at, std::string_view(mark).size(), same);
    }
  }
  return text.size() > longest ? std::nullopt : TimestampScanner(plain).scan(true);
}

std::optional<Timestamp> parse_compact_date(std::string_view text) {
  if (text.size() < 8 || text.size() > 14 || text.size() % 2 != 0 || !std::ranges::all_of(text, is_digit)) {
    return std::nullopt;
  }
  const std::optional<Timestamp> stamp = parse_timestamp(text);
  return stamp && stamp->year >= 1900 && stamp->year < 2100 && stamp->days(false) ? stamp : std::nullopt;
}

Timestamp timestamp_at(double seconds) {
  constexpr double farthest = 3e6;  // days; the year 10,000 lies within
  const double days = std::clamp(std::floor(seconds / seconds_per_day), -farthest, farthest);
  const std::chrono::year_month_day date = std::chrono::sys_days(std::chrono::days(static_cast<int>(days)));
  return {.date = Timestamp::Date::certain,
          .year = static_cast<int>(date.year()),
          .month = static_cast<int>(static_cast<unsigned>(date.month())),
          .day = static_cast<int>(static_cast<unsigned>(date.day())),
          .seconds = std::clamp(seconds - (days * seconds_per_day), 0.0, seconds_per_day),
          .offset = std::nullopt};
}

}  // namespace dempc::model
