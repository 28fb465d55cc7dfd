#include "model/signal/signal_file.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/limits.hpp"
#include "model/signal/columns.hpp"
#include "model/signal/numbers.hpp"
#include "model/signal/row_times.hpp"
#include "model/text/encoding.hpp"

namespace dempc::model {
namespace {

/// In a file of one column an empty line is an empty cell, and leaving it out would move all later values.
void restore_blank_rows(Sheet& sheet) {
  std::vector<CsvRow> rows;
  for (CsvRow& row : sheet.rows) {
    for (std::size_t above = rows.empty() ? 0 : row.blank_rows_above; above > 0; --above) {
      rows.push_back({.line = row.line - above, .cells = {}});
      if (rows.size() > limits::signal_rows) {
        fail(sheet.header, "the file exceeds the limit of {} rows", limits::signal_rows);
      }
    }
    rows.push_back(std::move(row));
  }
  sheet.rows = std::move(rows);
}

/// Weather services write these for a value that they lack.
bool is_code_for_missing(double value) {
  return value == -999 || value == -999.9 || value == -9999 || value == -9999.9;
}

std::vector<double> read_values(const Sheet& sheet, std::size_t column, const SignalFormat& format,
                                std::vector<std::string>& warnings) {
  std::vector<double> values = read_numbers(sheet, column, format.decimal);
  const auto is_missing = [](double value) { return std::isnan(value); };
  const auto row_of = [&](auto found) { return static_cast<std::size_t>(found - values.begin()); };
  if (format.gaps) {
    std::ranges::replace_if(values, is_code_for_missing, NAN);
  }
  if (std::ranges::all_of(values, is_missing) && values.size() > 1) {
    fail(sheet.header, "no row has a value under {}; {}", sheet.column_text(column), sheet.columns_text());
  }
  if (const auto gap = std::ranges::find_if(values, is_missing);
      gap != values.end() && (!format.gaps || values.size() == 1)) {
    const std::string_view cell = sheet.rows[row_of(gap)][column];
    sheet.reject(row_of(gap), fmt::format("{}; set the signal's 'gaps' to hold or linear to fill such cells",
                                          cell.empty() ? fmt::format("the cell under {} is empty",
                                                                     sheet.column_text(column))
                                                       : quote(cell) + " is not a finite number"));
  }
  if (const auto code = std::ranges::find_if(values, is_code_for_missing); code != values.end()) {
    warnings.push_back(fmt::format(
        "{}: {} is read as a value, though it often marks a missing one; if so, set the signal's 'gaps'",
        sheet.place_of(row_of(code)).text(), *code));
  }
  return values;
}

std::string source_text(const Sheet& sheet, std::size_t value, const TimeColumns& time) {
  std::string text = sheet.column_text(value);
  for (const std::size_t column : time.all()) {
    text += (column == time.all().front() ? " against " : ", ") + sheet.column_text(column);
  }
  return text;
}

}  // namespace

SignalRows read_signal_file(std::string_view bytes, const std::string& file, const SignalFormat& format,
                            Zones& zones, std::vector<std::string>& warnings) {
  const Place start = start_of(file);
  const std::string text = decode_text(bytes, start);
  Sheet sheet = read_sheet(text, start, format.column, warnings);
  for (const auto& [column, wanted] : format.where) {
    keep_rows_with(sheet, column, wanted);
  }
  const std::optional<std::size_t> named =
      format.column_given ? sheet.column(format.column) : sheet.find_column(format.column);
  const std::optional<TimeColumns> time =
      format.every ? TimeColumns() : find_time_columns(sheet, format, named, warnings);
  if (!time) {
    fail(sheet.header,
         "no column tells the time; name it as the signal's 'time', or give the seconds between rows as its "
         "'every'; {}",
         sheet.columns_text());
  }
  const std::size_t value = named ? *named : only_value_column(sheet, format, *time);
  if (format.every && sheet.headings.size() == 1) {
    restore_blank_rows(sheet);
  }
  RowTimes times = format.every ? evenly_spaced(sheet.rows.size(), *format.every)
                                : read_row_times(sheet, *time, value, format, zones, warnings);
  return {.times = std::move(times),
          .values = read_values(sheet, value, format, warnings),
          .source = source_text(sheet, value, *time),
          .unit = sheet.units[value]};
}

RowTimes evenly_spaced(std::size_t rows, double every) {
  RowTimes times;
  times.seconds.resize(rows);
  for (std::size_t row = 0; row < rows; ++row) {
    times.seconds[row] = static_cast<double>(row) * every;
  }
  return times;
}

void fill_gaps(const std::vector<double>& times, std::vector<double>& values, Fill fill) {
  std::optional<std::size_t> before;
  for (std::size_t after = 0; after < values.size(); ++after) {
    if (std::isnan(values[after])) {
      continue;
    }
    const std::size_t from = before.value_or(after);
    for (std::size_t row = before ? from + 1 : 0; row < after; ++row) {
      const bool slopes = before && fill == Fill::linear;
      values[row] = slopes ? std::lerp(values[from], values[after],
                                       (times[row] - times[from]) / (times[after] - times[from]))
                           : values[from];
    }
    before = after;
  }
  std::fill(values.begin() + static_cast<std::ptrdiff_t>(before.value_or(0)), values.end(),
            double{values[before.value_or(0)]});
}

}  // namespace dempc::model
