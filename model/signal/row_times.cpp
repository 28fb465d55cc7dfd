#include "model/signal/row_times.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/signal/dates.hpp"
#include "model/signal/heading.hpp"
#include "model/signal/numbers.hpp"
#include "model/signal/timestamp.hpp"

namespace dempc::model {
namespace {

using Clock = RowTimes::Clock;

constexpr double seconds_per_hour = 3600;

class TimeReader {
 public:
  TimeReader(Sheet& sheet, const TimeColumns& columns, const SignalFormat& format,
             std::vector<std::string>& warnings)
      : sheet_(&sheet), columns_(&columns), format_(&format), warnings_(&warnings) {}

  RowTimes read(std::size_t value, Zones& zones) {
    WrittenTimes written;
    if (!columns_->number) {
      written = read_dates(*sheet_, *columns_, *format_, *warnings_);
    } else if (format_->spreadsheet_days) {
      written = read_spreadsheet_days(*columns_->number);
    } else {
      read_counts(*columns_->number);
    }
    if (!written.rows.empty()) {
      place_on_clock(std::move(written), value, zones);
    }
    check_order();
    return std::move(times_);
  }

 private:
  void warn(std::size_t row, const std::string& text) const {
    warnings_->push_back(sheet_->place_of(row).text() + ": " + text);
  }
  [[nodiscard]] std::string text_of(std::size_t row) const { return time_text(*sheet_, *columns_, row); }

  [[nodiscard]] std::vector<double> numbers_in(std::size_t column) const {
    std::vector<double> numbers = read_numbers(*sheet_, column, format_->decimal);
    if (const auto gap = std::ranges::find_if(numbers, [](double number) { return std::isnan(number); });
        gap != numbers.end()) {
      sheet_->reject(static_cast<std::size_t>(gap - numbers.begin()),
                     fmt::format("the cell under {} is empty", sheet_->column_text(column)));
    }
    return numbers;
  }

  /// Turns the sheet and `items` if most of them fall.
  template <typename Item, typename Time>
  void put_oldest_first(std::vector<Item>& items, Time time_of) {
    std::size_t falling = 0;
    for (std::size_t row = 1; row < items.size(); ++row) {
      falling += time_of(items[row]) < time_of(items[row - 1]) ? 1 : 0;
    }
    if (2 * falling >= items.size()) {
      std::ranges::reverse(items);
      std::ranges::reverse(sheet_->rows);
    }
  }

  [[nodiscard]] WrittenTimes read_spreadsheet_days(std::size_t column) const {
    constexpr double day_of_1970 = 25'569;
    WrittenTimes written;
    for (const double day : numbers_in(column)) {
      // Few digits of a day are written, so the time is taken to the nearest second.
      written.rows.push_back({.midnight = 0,
                              .seconds = std::round((day - day_of_1970) * seconds_per_day),
                              .offset = std::nullopt});
    }
    return written;
  }

  [[nodiscard]] std::optional<double> stated_unit(std::size_t column) const {
    const std::string& unit = sheet_->units[column];
    if (format_->time_unit || unit.empty() || zone_mentioned(unit)) {
      const std::vector<std::string> words = heading_words(sheet_->headings[column]);
      return format_->time_unit || words.empty() ? format_->time_unit : seconds_in_unit(words.back());
    }
    if (!seconds_in_unit(unit)) {
      fail(sheet_->header, "{} is no unit of time that is known; set the signal's 'time_unit' or 'every'",
           quote(unit));
    }
    return seconds_in_unit(unit);
  }

  void read_counts(std::size_t column) {
    std::vector<double>& seconds = times_.seconds = numbers_in(column);
    std::optional<double> unit = stated_unit(column);
    // No run lasts three years before its first value, so such times count from 1970.
    constexpr double least_unix_time = 1e8;
    if (!unit && seconds.front() >= least_unix_time) {
      double fraction = 1;
      while (seconds.front() * fraction >= 1000 * least_unix_time) {
        fraction /= 1000;
      }
      unit = fraction;
    }
    if (!unit) {
      doubt_seconds();
    }
    std::ranges::transform(seconds, seconds.begin(), [&](double count) { return count * unit.value_or(1); });
    if (seconds.front() >= least_unix_time) {
      times_.clock = Clock::absolute;
      times_.zone = fixed_zone(0);
      put_oldest_first(seconds, std::identity());
    } else if (seconds.front() > 0) {
      warn(0,
           fmt::format("the first time is {} s, not 0; its value also holds before then", seconds.front()));
    }
  }

  /// Numbers without a unit are seconds, unless they look like something else.
  void doubt_seconds() const {
    const std::vector<double>& counts = times_.seconds;
    const double spacing = counts.size() > 1 ? std::abs(counts[1] - counts[0]) : HUGE_VAL;
    if (counts.front() > 30'000 && counts.front() < 70'000 && spacing <= 1) {
      sheet_->reject(
          0, fmt::format(
                 "the time {} is ambiguous: it may be a spreadsheet's number for a date; set the signal's "
                 "'time_unit' to spreadsheet or s, or give its 'every'",
                 text_of(0)));
    }
    if (spacing > 0 && spacing <= 60 &&
        (30 * spacing <= format_->sample_time || (spacing == 1 && format_->sample_time >= 10))) {
      warn(0, fmt::format("the times {}, {} are read as seconds, though a sample lasts {} s; if they count "
                          "hours or rows, set the "
                          "signal's 'every' or 'time_unit'",
                          text_of(0), text_of(1), format_->sample_time));
    }
  }

  /// The signal's own, then the one that the file names, then the scenario's.
  [[nodiscard]] std::optional<Zone> zone_in_force(Zones& zones) const {
    std::optional<std::string> name;
    for (const std::size_t column : columns_->all()) {
      name = name ? name : zone_mentioned(sheet_->headings[column] + " " + sheet_->units[column]);
    }
    name = name ? name : sheet_->zone;
    return format_->zone ? format_->zone : name ? zones.named(*name, sheet_->header) : format_->fallback_zone;
  }

  void place_on_clock(WrittenTimes written, std::size_t value, Zones& zones) {
    if (written.has_dates) {
      put_oldest_first(written.rows, [](const WrittenTime& row) {
        return row.midnight + row.seconds - row.offset.value_or(0);
      });
    }
    times_.typical_year = written.typical_year;
    const bool all_have_offsets =
        std::ranges::all_of(written.rows, [](const WrittenTime& row) { return row.offset.has_value(); });
    std::optional<Zone> zone =
        all_have_offsets ? fixed_zone(written.rows.front().offset.value_or(0)) : zone_in_force(zones);
    times_.clock = !written.has_dates ? Clock::time_of_day : zone ? Clock::absolute : Clock::wall;
    times_.zone = zone.value_or(Zone());
    if (written.typical_year && !times_.zone.changes.empty()) {
      // Such a year has no summer time.
      const double new_year = written.rows.front().midnight;
      times_.zone = fixed_zone(std::min(times_.zone.offset_at(new_year),
                                        times_.zone.offset_at(new_year + (182 * seconds_per_day))));
    }
    std::vector<CsvRow> kept;
    for (std::size_t row = 0; row < written.rows.size(); ++row) {
      if (const std::optional<double> time = time_of(written, row, value)) {
        times_.seconds.push_back(*time);
        kept.push_back(sheet_->rows[row]);
      }
    }
    if (kept.empty()) {
      fail(sheet_->header, "no rows follow the header");
    }
    sheet_->rows = std::move(kept);
    if (!all_have_offsets && written.has_dates) {
      watch_clock_changes();
    }
  }

  /// Nothing for an empty row in an hour that the clock skips.
  [[nodiscard]] std::optional<double> time_of(const WrittenTimes& written, std::size_t row,
                                              std::size_t value) const {
    const WrittenTime& time = written.rows[row];
    if (times_.clock == Clock::time_of_day) {
      return time.seconds + (time.offset ? times_.zone.first_offset - *time.offset : 0);
    }
    if (times_.clock == Clock::wall || time.offset) {
      return time.midnight + time.seconds - (times_.clock == Clock::wall ? 0 : time.offset.value_or(0));
    }
    const double counted = written.counted ? time.seconds : 0;
    const std::vector<double> instants = times_.zone.instants(time.midnight + time.seconds - counted);
    if (instants.empty() && is_gap(sheet_->rows[row][value])) {
      return std::nullopt;
    }
    if (instants.empty()) {
      sheet_->reject(
          row, fmt::format(
                   "there is no {} in {}, where the clock skips that hour; if the file has no summer time, "
                   "set the signal's 'timezone' to an offset such as {}, or to UTC",
                   text_of(row), times_.zone.name,
                   fixed_zone_name(times_.zone.offset_at(time.midnight - seconds_per_day))));
    }
    const bool is_second_pass =
        !times_.seconds.empty() && instants.front() + counted <= times_.seconds.back();
    return (is_second_pass ? instants.back() : instants.front()) + counted;
  }

  /// Warns of a missing hour, between evenly spaced rows, in a night in which clocks change.
  void watch_clock_changes() const {
    const std::vector<double>& seconds = times_.seconds;
    for (std::size_t row = 1; row < seconds.size() && seconds.size() > 2; ++row) {
      const double usual = row > 1 ? seconds[row - 1] - seconds[row - 2] : seconds[2] - seconds[1];
      if (usual > seconds_per_hour || seconds[row] - seconds[row - 1] != usual + seconds_per_hour) {
        continue;
      }
      const Timestamp after = timestamp_at(seconds[row]);
      const bool in_spring = after.month == 3 || after.month == 4 || after.month == 9 || after.month == 10;
      if (times_.clock == Clock::wall && in_spring && after.seconds <= 4.5 * seconds_per_hour) {
        warn(row, fmt::format("an hour is missing before {}, as where a clock changes; set 'timezone', or "
                              "all later values come an hour late",
                              text_of(row)));
      } else if (times_.zone.offset_at(seconds[row]) < times_.zone.offset_at(seconds[row - 1])) {
        warn(row, fmt::format("the clock of {} repeats the hour before {}, but the file does not; if it has "
                              "no summer time, "
                              "set the signal's 'timezone' to an offset, or to UTC",
                              times_.zone.name, text_of(row)));
      }
    }
  }

  void check_order() const {
    const std::vector<double>& seconds = times_.seconds;
    for (std::size_t row = 0; row < seconds.size(); ++row) {
      if (!(std::abs(seconds[row]) < 1e15)) {
        sheet_->reject(row, fmt::format("the time {} is too large", text_of(row)));
      }
      if (row == 0 || seconds[row] > seconds[row - 1]) {
        continue;
      }
      const bool may_be_clock =
          times_.clock == Clock::wall && seconds[row - 1] - seconds[row] < seconds_per_hour;
      sheet_->reject(row, fmt::format("time {}: {} follows {}; {}if the file holds several series, pick one "
                                      "with 'where: {{COLUMN: TEXT}}'; "
                                      "if its rows are evenly spaced, give the signal's 'every'; {}",
                                      seconds[row] < seconds[row - 1] ? "runs backwards" : "repeats",
                                      text_of(row), text_of(row - 1),
                                      may_be_clock ? "if the clocks change here, set 'timezone'; " : "",
                                      sheet_->columns_text()));
    }
  }

  Sheet* sheet_;
  const TimeColumns* columns_;
  const SignalFormat* format_;
  std::vector<std::string>* warnings_;
  RowTimes times_;
};

}  // namespace

RowTimes read_row_times(Sheet& sheet, const TimeColumns& columns, std::size_t value,
                        const SignalFormat& format, Zones& zones, std::vector<std::string>& warnings) {
  return TimeReader(sheet, columns, format, warnings).read(value, zones);
}

}  // namespace dempc::model
