#include "model/signal/dates.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>

#include "model/signal/heading.hpp"
#include "model/signal/timestamp.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// Stands for the year where a file has none, or a mix of them. It has no 29 February.
constexpr int typical_year = 2001;

class DateReader {
 public:
  DateReader(const Sheet& sheet, const TimeColumns& columns, const SignalFormat& format)
      : sheet_(&sheet), columns_(&columns), format_(&format) {
    stamps_.reserve(sheet.rows.size());
    for (std::size_t row = 0; row < sheet.rows.size(); ++row) {
      stamps_.push_back(stamp_of(row));
    }
  }

  WrittenTimes read(std::vector<std::string>& warnings) {
    WrittenTimes times;
    drop_ends_of_intervals();
    check_alike();
    times.has_dates = stamps_.front().date != Timestamp::Date::none;
    times.counted = count_hours(warnings);
    const bool month_first = settle_order();
    times.typical_year = merge_years(month_first);
    times.rows.reserve(stamps_.size());
    for (const Timestamp& stamp : stamps_) {
      times.rows.push_back({.midnight = stamp.days(month_first).value_or(0) * seconds_per_day,
                            .seconds = stamp.seconds,
                            .offset = stamp.offset});
    }
    return times;
  }

 private:
  [[nodiscard]] std::string_view cell(std::size_t row, std::size_t column) const {
    const std::string_view text = sheet_->rows[row][column];
    if (text.empty()) {
      sheet_->reject(row, fmt::format("the cell under {} is empty", sheet_->column_text(column)));
    }
    return text;
  }

  [[noreturn]] void reject_stamp(std::size_t row) const {
    sheet_->reject(row, fmt::format("{} is not a timestamp such as 2024-01-31 13:30",
                                    time_text(*sheet_, *columns_, row)));
  }

  [[nodiscard]] int field(std::size_t row, std::optional<std::size_t> column, int absent, int most) const {
    const double value = column ? spelled_number<double>(cell(row, *column)).value_or(-1) : absent;
    if (!(value >= 0) || value > most || value != std::floor(value)) {
      reject_stamp(row);
    }
    return static_cast<int>(value);
  }

  [[nodiscard]] Timestamp stamp_of(std::size_t row) const {
    std::optional<Timestamp> stamp = Timestamp();
    if (columns_->stamp) {
      stamp = parse_timestamp(cell(row, *columns_->stamp));
    } else {
      stamp->date = Timestamp::Date::certain;
      stamp->year = field(row, columns_->year, typical_year, 9999);
      stamp->year += stamp->year >= 100 ? 0 : stamp->year < 69 ? 2000 : 1900;
      stamp->month = field(row, columns_->month, 1, 12);
      stamp->day = field(row, columns_->day, 1, 31);
    }
    if (!stamp || (!stamp->days(false) && !stamp->days(true))) {
      reject_stamp(row);
    }
    if (columns_->hour) {
      add_time_of_day(row, *columns_->hour, *stamp);
    }
    return *stamp;
  }

  void add_time_of_day(std::size_t row, std::size_t column, Timestamp& stamp) const {
    if (has_hour_numbers()) {
      const bool has_minutes = heading_key(sheet_->headings[column]).starts_with("hhmm") ||
                               sheet_->rows.front()[column].size() == 4;
      const int hour =
          has_minutes && !columns_->minute ? field(row, column, 0, 2400) : 100 * field(row, column, 0, 25);
      const int minute = (hour % 100) + field(row, columns_->minute, 0, 60);
      const int whole_hours = hour / 100;
      stamp.seconds = (whole_hours * 3600.0) + (minute * 60.0) + field(row, columns_->second, 0, 60);
      if (const double interval = sheet_->weather_interval; interval > 0) {
        // Hour 1 ends at 01:00, and minute 0 is another way to write 60.
        stamp.seconds += (minute == 0 || interval == 3600 ? -60.0 * minute : -3600) - interval;
      }
      return;
    }
    const std::optional<Timestamp> time = parse_timestamp(cell(row, column));
    if (!time || time->date != Timestamp::Date::none || time->seconds > 25 * 3600) {
      reject_stamp(row);
    }
    stamp.seconds = time->seconds;
    stamp.offset = time->offset ? time->offset : stamp.offset;
    stamp.twelve_hours = time->twelve_hours;
  }

  [[nodiscard]] bool has_hour_numbers() const {
    return columns_->hour && spelled_number<double>(sheet_->rows.front()[*columns_->hour]);
  }

  /// In `00:00-01:00`, `01:00-02:00` the second part moves with the first, as no offset does.
  void drop_ends_of_intervals() {
    std::size_t moving = 0;
    std::size_t pairs = 0;
    for (std::size_t row = 1; row < stamps_.size(); ++row) {
      const Timestamp& before = stamps_[row - 1];
      const Timestamp& after = stamps_[row];
      if (before.may_be_interval && after.may_be_interval) {
        const double shift = before.offset.value_or(0) - after.offset.value_or(0);
        moving +=
            shift != 0 && std::fmod(after.seconds - before.seconds - shift, seconds_per_day) == 0 ? 1 : 0;
        ++pairs;
      }
    }
    const bool some_are_plain =
        std::ranges::any_of(stamps_, [](const Timestamp& stamp) { return !stamp.offset; });
    const bool all_move = 2 * moving >= pairs && (pairs > 0 || some_are_plain);
    for (Timestamp& stamp : stamps_) {
      stamp.offset = all_move && stamp.may_be_interval ? std::nullopt : stamp.offset;
    }
  }

  void check_alike() const {
    const Timestamp& first = stamps_.front();
    for (std::size_t row = 1; row < stamps_.size(); ++row) {
      const bool same_date =
          (stamps_[row].date == Timestamp::Date::none) == (first.date == Timestamp::Date::none);
      // Some files name the zone only in the hours around a change of the clock.
      const auto in_brackets = [&] {
        return time_text(*sheet_, *columns_, first.offset ? 0 : row).find('(') != std::string::npos;
      };
      if (!same_date || (stamps_[row].offset.has_value() != first.offset.has_value() && !in_brackets())) {
        sheet_->reject(row, fmt::format("{} and the first row's {} must both have a {}, or neither",
                                        time_text(*sheet_, *columns_, row), time_text(*sheet_, *columns_, 0),
                                        same_date ? "time zone" : "date"));
      }
    }
  }

  /// Markets number a day's hours from 1, or name each by its end. Moves those to their starts, and returns
  /// whether they run on without a jump where the clock changes.
  bool count_hours(std::vector<std::string>& warnings) {
    if (!columns_->hour || sheet_->weather_interval > 0) {
      return false;
    }
    const auto [least, most] = std::ranges::minmax(stamps_, {}, &Timestamp::seconds);
    const bool are_numbers = has_hour_numbers() && sheet_->rows.front()[*columns_->hour].size() < 4;
    const bool says_so = has_word(sheet_->headings[*columns_->hour], {"ending", "he", "hourending"});
    if (least.seconds < 3600 || (!says_so && (!are_numbers || most.seconds < seconds_per_day))) {
      if (are_numbers && least.seconds == 3600 && format_->start) {
        warnings.push_back(
            fmt::format("{}: the hours under {} are read as times of day, though hour 1 may be the one that "
                        "ends at 01:00; "
                        "if so, call the column 'hour ending', or set the signal's 'every'",
                        sheet_->header.text(), sheet_->column_text(*columns_->hour)));
      }
      return false;
    }
    for (Timestamp& stamp : stamps_) {
      stamp.seconds -= 3600;
    }
    return !columns_->minute &&
           std::ranges::adjacent_find(stamps_, [](const Timestamp& a, const Timestamp& b) {
             return a.day == b.day && a.month == b.month && std::abs(a.seconds - b.seconds) != 3600;
           }) == stamps_.end();
  }

  /// Wall times, up to the first date that does not exist when read this way.
  [[nodiscard]] std::vector<double> wall_times(bool month_first) const {
    std::vector<double> times;
    for (const Timestamp& stamp : stamps_) {
      const std::optional<int> day = stamp.days(month_first);
      if (!day) {
        break;
      }
      times.push_back((*day * seconds_per_day) + stamp.seconds);
    }
    return times;
  }

  [[nodiscard]] std::optional<bool> stated_order() const {
    const std::string heading = heading_key(sheet_->headings[columns_->stamp.value_or(0)]);
    if (format_->month_first ||
        (heading.find("mm/dd") == std::string::npos) == (heading.find("dd/mm") == std::string::npos)) {
      return format_->month_first;
    }
    return heading.find("mm/dd") != std::string::npos;
  }

  /// The higher, the likelier it is the right reading: one that runs on through every midnight, one in order,
  /// and one that holds the run's start.
  [[nodiscard]] int plausibility(const std::vector<double>& times) const {
    const auto never = [&](const auto& holds) {
      return std::ranges::adjacent_find(times, holds) == times.end();
    };
    constexpr double clock_change = 3600;
    const bool unbroken = never([](double a, double b) { return std::abs(b - a) >= seconds_per_day; });
    const bool rises = never([](double a, double b) { return b < a - clock_change; });
    const bool falls = never([](double a, double b) { return b > a + clock_change; });
    const auto [first, last] = std::ranges::minmax(times);
    const bool holds_start = format_->start && *format_->start > first - seconds_per_day &&
                             *format_->start < last + seconds_per_day;
    return (unbroken ? 8 : 0) + (rises ? 4 : falls ? 2 : 0) + (holds_start && unbroken ? 1 : 0);
  }

  /// Whether the month comes first.
  [[nodiscard]] bool settle_order() const {
    if (const std::optional<bool> stated = stated_order()) {
      if (const std::size_t row = wall_times(*stated).size(); row < stamps_.size()) {
        sheet_->reject(row, fmt::format("{} is no date if the {} comes first",
                                        time_text(*sheet_, *columns_, row), *stated ? "month" : "day"));
      }
      return *stated;
    }
    const std::vector<double> day_first = wall_times(false);
    const std::vector<double> month_first = wall_times(true);
    if (const std::size_t row = std::max(day_first.size(), month_first.size()); row < stamps_.size()) {
      sheet_->reject(row, fmt::format("{} has day and month the other way round from the rows above",
                                      time_text(*sheet_, *columns_, row)));
    }
    if (day_first.size() != month_first.size() || day_first == month_first) {
      return day_first.size() < stamps_.size();
    }
    if (plausibility(day_first) != plausibility(month_first)) {
      return plausibility(day_first) < plausibility(month_first);
    }
    std::size_t row = 0;
    while (row < stamps_.size() &&
           day_first[row] - day_first.front() == month_first[row] - month_first.front()) {
      ++row;
    }
    if (row == stamps_.size() && !format_->start) {
      return stamps_.front().twelve_hours;  // all rows are of one day, and it does not matter which
    }
    row = row == stamps_.size() ? 0 : row;
    sheet_->reject(row, fmt::format("{} is ambiguous: the day or the month may come first; set the signal's "
                                    "'dates' to day_first or month_first",
                                    time_text(*sheet_, *columns_, row)));
  }

  /// A typical year takes each month from another real year. Lays them all on one.
  bool merge_years(bool month_first) {
    const auto in_one_year = [&](Timestamp stamp) {
      stamp.year = typical_year;
      return stamp.days(month_first);
    };
    bool jumps = sheet_->weather_interval > 0 || (!columns_->stamp && !columns_->year);
    for (std::size_t row = 1; row < stamps_.size(); ++row) {
      const std::optional<int> before = in_one_year(stamps_[row - 1]);
      const std::optional<int> after = in_one_year(stamps_[row]);
      const bool new_year = stamps_[row].year != stamps_[row - 1].year;
      if (!before || !after ||
          (new_year && (*after != *before + 1 || timestamp_at(*after * seconds_per_day).day != 1))) {
        return false;
      }
      jumps = jumps || new_year;
    }
    for (Timestamp& stamp : stamps_) {
      stamp.year = jumps ? typical_year : stamp.year;
    }
    return jumps;
  }

  const Sheet* sheet_;
  const TimeColumns* columns_;
  const SignalFormat* format_;
  std::vector<Timestamp> stamps_;
};

}  // namespace

WrittenTimes read_dates(const Sheet& sheet, const TimeColumns& columns, const SignalFormat& format,
                        std::vector<std::string>& warnings) {
  return DateReader(sheet, columns, format).read(warnings);
}

std::string time_text(const Sheet& sheet, const TimeColumns& columns, std::size_t row) {
  std::string text;
  for (const std::size_t column : columns.all()) {
    text.append(text.empty() ? "" : " ").append(sheet.rows[row][column]);
  }
  return quote(text);
}

}  // namespace dempc::model
