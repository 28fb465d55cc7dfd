#include "model/signal/columns.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <span>

#include "model/signal/heading.hpp"
#include "model/signal/timestamp.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// What the first cells of a column hold.
enum class Content : std::uint8_t { other, numbers, unix_times, times_of_day, dates, dates_and_times };

std::span<const CsvRow> first_rows(const Sheet& sheet) {
  return std::span(sheet.rows).first(std::min<std::size_t>(sheet.rows.size(), 60));
}

/// Seconds, milliseconds, microseconds or nanoseconds of the years 1989 to 2099.
bool is_unix_time(std::string_view cell) {
  double value = spelled_number<double>(cell).value_or(0);
  for (int larger = 0; larger < 3 && value > 4.1e9; ++larger) {
    value /= 1000;
  }
  return value >= 6e8 && value <= 4.1e9;
}

bool ascends(const Sheet& sheet, std::size_t column, bool or_descends) {
  const auto number = [&](const CsvRow& row) { return spelled_number<double>(row[column]).value_or(0); };
  return std::ranges::is_sorted(first_rows(sheet), {}, number) ||
         (or_descends && std::ranges::is_sorted(first_rows(sheet), std::greater<>(), number));
}

bool varies(const Sheet& sheet, std::size_t column) {
  return std::ranges::any_of(sheet.rows,
                             [&](const CsvRow& row) { return row[column] != sheet.rows.front()[column]; });
}

Content content_of(const Sheet& sheet, std::size_t column) {
  const std::span<const CsvRow> rows = first_rows(sheet);
  const auto first =
      std::ranges::find_if(sheet.rows, [&](const CsvRow& row) { return !is_gap(row[column]); });
  const CellKind kind = first == sheet.rows.end() ? CellKind::gap : kind_of((*first)[column]);
  const auto all = [&](const auto& fits) {
    return std::ranges::all_of(rows, [&](const CsvRow& row) { return static_cast<bool>(fits(row[column])); });
  };
  if (kind == CellKind::number && all(parse_compact_date)) {
    return (*first)[column].size() == 8 ? Content::dates : Content::dates_and_times;
  }
  if (kind == CellKind::number) {
    return all(is_unix_time) && ascends(sheet, column, true) ? Content::unix_times : Content::numbers;
  }
  if (kind != CellKind::timestamp) {
    return Content::other;
  }
  if (parse_timestamp((*first)[column]).value_or(Timestamp()).date == Timestamp::Date::none) {
    return Content::times_of_day;
  }
  const bool at_midnight =
      all([](std::string_view cell) { return parse_timestamp(cell).value_or(Timestamp()).seconds == 0; });
  return at_midnight ? Content::dates : Content::dates_and_times;
}

using Field = std::optional<std::size_t> TimeColumns::*;
constexpr std::array<Field, 6> date_fields{&TimeColumns::year, &TimeColumns::month,  &TimeColumns::day,
                                           &TimeColumns::hour, &TimeColumns::minute, &TimeColumns::second};

/// The part of a date that a heading names, as a place in date_fields.
std::optional<std::size_t> field_named(std::string_view heading) {
  constexpr auto names = std::to_array<std::string_view>(
      {" year yr yyyy jahr ", " month mo mm mon monat ", " day dy dd tag ",
       " hour hours hr hh he hourending hourbeginning deliveryhour hhmm stunde hora heure uur ",
       " minute minutes mi mn ", " second ss "});
  const std::string key = " " + heading_key(heading.substr(0, heading.find_first_of("(["))) + " ";
  const auto* found = std::ranges::find_if(
      names, [&](std::string_view list) { return list.find(key) != std::string_view::npos; });
  return found == names.end() ? std::nullopt : std::optional(static_cast<std::size_t>(found - names.begin()));
}

bool names_an_end(std::string_view heading) {
  return has_word(heading, {"end", "ende", "ending", "to", "bis", "till", "until", "stop", "fin", "tot"}) ||
         heading_key(heading).find("endtime") != std::string::npos;
}

class TimeFinder {
 public:
  TimeFinder(const Sheet& sheet, std::optional<std::size_t> value, std::vector<std::string>& warnings)
      : sheet_(&sheet), warnings_(&warnings), contents_(sheet.headings.size()) {
    for (std::size_t column = 0; column < contents_.size(); ++column) {
      contents_[column] = column == value ? Content::other : content_of(sheet, column);
    }
  }

  /// One column, a date and the parts of a time, or the parts of both from the year down.
  [[nodiscard]] TimeColumns listed(const std::vector<std::string>& names) const {
    const std::size_t first = sheet_->column(names.front());
    if (names.size() == 1) {
      return alone(first);
    }
    TimeColumns found;
    std::size_t next = 0;
    for (const std::string& name : names) {
      const std::size_t column = sheet_->column(name);
      if (contents_[column] >= Content::dates && !found.stamp) {
        found.stamp = column;
        next = std::max<std::size_t>(next, 3);
        continue;
      }
      const std::size_t field = contents_[column] == Content::times_of_day
                                    ? 3
                                    : field_named(sheet_->headings[column]).value_or(next);
      if (field >= date_fields.size() || found.*date_fields[field]) {
        break;
      }
      found.*date_fields[field] = column;
      next = field + 1;
    }
    if (found.all().size() < names.size() || found.stamp.has_value() == (found.month && found.day)) {
      fail(sheet_->header,
           "'time' must list a date and a time of day, or the year, month, day, hour and minute; {}",
           sheet_->columns_text());
    }
    return found;
  }

  [[nodiscard]] std::optional<TimeColumns> found() const {
    if (const auto named = named_time(); named && contents_[*named] != Content::times_of_day) {
      return contents_[*named] == Content::dates ? with_time_of_day(*named) : alone(*named);
    }
    if (const auto column = choose(Content::dates_and_times)) {
      return alone(*column);
    }
    if (const auto column = choose(Content::dates)) {
      return with_time_of_day(*column);
    }
    if (TimeColumns parts = named_fields(); parts.month && parts.day) {
      parts.hour = parts.hour ? parts.hour : time_of_day();
      return parts;
    }
    std::optional<std::size_t> column = choose(Content::unix_times);
    column = column ? column : time_of_day();
    column = column ? column : elapsed_time();
    return column ? std::optional(alone(*column)) : std::nullopt;
  }

  [[nodiscard]] bool may_be_values(std::size_t column) const {
    const bool is_index = column == 0 && contents_.size() > 1 && ascends(*sheet_, 0, false) &&
                          (sheet_->headings[0].empty() || is_time_heading(sheet_->headings[0]) ||
                           has_word(sheet_->headings[0], {"index", "step", "t"}));
    return contents_[column] == Content::numbers && !is_index && !field_named(sheet_->headings[column]);
  }

 private:
  [[nodiscard]] TimeColumns alone(std::size_t column) const {
    TimeColumns found;
    const bool counts = contents_[column] == Content::numbers || contents_[column] == Content::unix_times;
    (counts ? found.number : found.stamp) = column;
    return found;
  }

  [[nodiscard]] std::optional<std::size_t> named_time() const {
    const std::vector<std::string>& headings = sheet_->headings;
    const auto first = std::ranges::find_if(headings, is_time_heading);
    if (first == headings.end()) {
      return std::nullopt;
    }
    if (const auto other = std::find_if(first + 1, headings.end(), is_time_heading);
        other != headings.end()) {
      fail(sheet_->header, "the header is ambiguous: it has both {} and {}; name one as the signal's 'time'",
           quote(*first), quote(*other));
    }
    return static_cast<std::size_t>(first - headings.begin());
  }

  [[nodiscard]] std::optional<std::size_t> time_of_day() const {
    const auto named = named_time();
    return named && contents_[*named] == Content::times_of_day ? named : choose(Content::times_of_day);
  }

  [[nodiscard]] TimeColumns named_fields() const {
    TimeColumns found;
    for (std::size_t column = 0; column < contents_.size(); ++column) {
      if (auto field = field_named(sheet_->headings[column]);
          field && contents_[column] == Content::numbers) {
        field = *field == 1 && found.month ? 4 : *field;  // `mm` is the month, and then the minute
        found.*date_fields[*field] = (found.*date_fields[*field]).value_or(column);
      }
    }
    return found;
  }

  [[nodiscard]] TimeColumns with_time_of_day(std::size_t date) const {
    TimeColumns found = named_fields();
    found.year = found.month = found.day = std::nullopt;
    found.stamp = date;
    if (const auto column = time_of_day()) {
      found.hour = column;
      found.minute = found.second = std::nullopt;
    }
    return found;
  }

  /// A rising column that is named for the time, or the first of two without a header.
  [[nodiscard]] std::optional<std::size_t> elapsed_time() const {
    for (std::size_t column = 0; column < contents_.size(); ++column) {
      const std::string& heading = sheet_->headings[column];
      const bool is_named =
          has_word(heading, {"time", "seconds", "elapsed", "zeit", "temps", "tiempo", "tijd"}) ||
          heading == "t" || heading.starts_with("t ") || heading.starts_with("t[") ||
          heading.starts_with("t(");
      const bool is_first =
          !sheet_->has_header && column == 0 && contents_.size() > 1 && sheet_->rows.front()[0] == "0";
      if (contents_[column] == Content::numbers && (is_named || is_first) && varies(*sheet_, column) &&
          ascends(*sheet_, column, false)) {
        return column;
      }
    }
    return std::nullopt;
  }

  /// Whether each row's cell in `later` is the next row's in `earlier`, in either order of the rows.
  [[nodiscard]] bool is_end_of(std::size_t earlier, std::size_t later) const {
    const std::vector<CsvRow>& rows = sheet_->rows;
    return rows.size() > 1 && (rows[0][later] == rows[1][earlier] || rows[1][later] == rows[0][earlier]);
  }

  [[nodiscard]] bool is_zoned(std::size_t column) const {
    return zone_mentioned(sheet_->headings[column]) ||
           parse_timestamp(sheet_->rows.front()[column]).value_or(Timestamp()).offset;
  }

  /// The one column with this content, not counting constant ones and the ends of intervals.
  [[nodiscard]] std::optional<std::size_t> choose(Content content) const {
    std::vector<std::size_t> columns;
    for (std::size_t column = 0; column < contents_.size(); ++column) {
      if (contents_[column] == content &&
          (content == Content::dates || sheet_->rows.size() == 1 || varies(*sheet_, column))) {
        columns.push_back(column);
      }
    }
    const auto prefer = [&](const auto& good) {
      return std::ranges::any_of(columns, good) && std::erase_if(columns, std::not_fn(good)) > 0;
    };
    prefer([&](std::size_t column) { return varies(*sheet_, column); });
    prefer([&](std::size_t column) { return !names_an_end(sheet_->headings[column]); });
    const bool by_zone = prefer([&](std::size_t column) { return is_zoned(column); });
    const bool by_utc =
        prefer([&](std::size_t column) { return zone_mentioned(sheet_->headings[column]) == "UTC"; });
    if (columns.size() == 2 && is_end_of(columns[0], columns[1])) {
      columns.pop_back();
    }
    if (columns.size() > 1) {
      fail(sheet_->header, "both {} and {} hold times; name one as the signal's 'time'; {}",
           sheet_->column_text(columns[0]), sheet_->column_text(columns[1]), sheet_->columns_text());
    }
    if (by_zone || by_utc) {
      warnings_->push_back(
          fmt::format("{}: several columns hold times, and {} is read, as it tells its zone; the signal's "
                      "'time' names another",
                      sheet_->header.text(), sheet_->column_text(columns[0])));
    }
    return columns.empty() ? std::nullopt : std::optional(columns[0]);
  }

  const Sheet* sheet_;
  std::vector<std::string>* warnings_;
  std::vector<Content> contents_;
};

}  // namespace

std::vector<std::size_t> TimeColumns::all() const {
  std::vector<std::size_t> columns;
  for (const auto& column : {number, stamp, year, month, day, hour, minute, second}) {
    if (column) {
      columns.push_back(*column);
    }
  }
  return columns;
}

std::optional<TimeColumns> find_time_columns(const Sheet& sheet, const SignalFormat& format,
                                             std::optional<std::size_t> value,
                                             std::vector<std::string>& warnings) {
  // A signal may well be the time itself.
  const bool is_time = value && is_time_heading(sheet.headings[*value]);
  const TimeFinder finder(sheet, is_time ? std::nullopt : value, warnings);
  return format.time.empty() ? finder.found() : finder.listed(format.time);
}

std::size_t only_value_column(const Sheet& sheet, const SignalFormat& format, const TimeColumns& time) {
  std::vector<std::string> unused;
  const TimeFinder finder(sheet, std::nullopt, unused);
  const std::vector<std::size_t> taken = time.all();
  std::vector<std::size_t> columns;
  for (std::size_t column = 0; column < sheet.headings.size(); ++column) {
    if (finder.may_be_values(column) && std::ranges::count(taken, column) == 0) {
      columns.push_back(column);
    }
  }
  if (columns.size() > 1) {  // under `every`, the file's own time is not taken
    std::erase_if(columns, [&](std::size_t column) { return is_time_heading(sheet.headings[column]); });
  }
  if (columns.size() != 1) {
    fail(sheet.header, "the header has no column {}{}; name one as the signal's 'column'; {}",
         quote(format.column), suggestion(format.column, sheet.headings), sheet.columns_text());
  }
  return columns.front();
}

}  // namespace dempc::model
