#include "model/signal/sheet.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <span>
#include <utility>

#include "model/limits.hpp"
#include "model/signal/header.hpp"
#include "model/signal/heading.hpp"
#include "model/signal/numbers.hpp"
#include "model/signal/timestamp.hpp"
#include "model/signal/weather.hpp"
#include "model/signal/zone.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// Titles, comments and notes that a file may have beyond the limit of its rows.
constexpr std::size_t other_rows = 10'000;

std::string without_doubled_quotes(std::string_view cell) {
  std::string text(cell);
  for (std::size_t at = text.find("\"\""); at != std::string::npos; at = text.find("\"\"", at + 1)) {
    text.erase(at, 1);
  }
  return text;
}

/// From `Time zone: Europe/Berlin`, or from a small table with such a heading above a name or a number.
std::optional<std::string> zone_in_titles(std::span<const CsvRow> titles) {
  for (std::size_t row = 0; row < titles.size(); ++row) {
    for (std::size_t column = 0; column < titles[row].cells.size(); ++column) {
      const std::string key = heading_key(titles[row][column]);
      const std::string_view below = row + 1 < titles.size() ? titles[row + 1][column] : "";
      const std::optional<double> offset = spelled_number<double>(below);
      if (offset && std::abs(*offset) < 86'400 && (key == "utcoffsetseconds" || key == "timezone")) {
        return fixed_zone_name(*offset * (key == "timezone" ? 3600 : 1));
      }
      if (key.find("timezone") == std::string::npos) {
        continue;
      }
      for (const std::string_view text : {titles[row][column], titles[row][column + 1], below}) {
        if (auto zone = zone_mentioned(text)) {
          return zone;
        }
      }
    }
  }
  return std::nullopt;
}

/// Takes the header and any rows of units, and returns the number of the row after them.
std::size_t read_header(std::span<const CsvRow> rows, std::size_t row, Sheet& sheet) {
  for (const std::string_view cell : rows[row].cells) {
    sheet.headings.push_back(without_doubled_quotes(cell));
    sheet.units.push_back(unit_in(cell));
  }
  const std::size_t first = ++row;
  for (; row < std::min(rows.size(), first + 3) && !telling_column(rows[row]) &&
         !std::ranges::all_of(rows[row].cells, is_gap);
       ++row) {
    for (std::size_t column = 0; column < sheet.units.size() && !rows[row][0].starts_with('#'); ++column) {
      if (const std::string_view cell = rows[row][column]; sheet.units[column].empty()) {
        sheet.units[column] = cell.find_first_of("([") == 0 ? unit_in(cell) : std::string(cell);
      }
    }
  }
  return row;
}

/// Drops the legend or the sums that follow the values.
void drop_notes(Sheet& sheet, std::vector<std::string>& warnings) {
  const std::size_t column = telling_column(sheet.rows.front()).value_or(0);
  const bool is_dated = kind_of(sheet.rows.front()[column]) == CellKind::timestamp;
  const auto is_note = [&](const CsvRow& row) {
    if (sheet.headings.size() == 1) {
      return kind_of(row[0]) == CellKind::text && row[0].find(' ') != std::string_view::npos;
    }
    if (row.cells.size() == 1 && kind_of(row[0]) == CellKind::text &&
        row[0].find(' ') != std::string_view::npos) {
      return std::ranges::count_if(row[0], is_letter) > std::ranges::count_if(row[0], is_digit);
    }
    const std::string_view cell = row[column].empty() ? row[0] : row[column];
    return (column == 0 || is_dated) && kind_of(cell) == CellKind::text && !is_digit(cell.front());
  };
  while (sheet.rows.size() > 1 && is_note(sheet.rows.back())) {
    if (const CsvRow& row = sheet.rows.back();
        row.cells.size() == sheet.headings.size() && telling_column(row)) {
      warnings.push_back(fmt::format("{}: the row {} after the values is left out",
                                     sheet.place_of(sheet.rows.size() - 1).text(), quote(row[0])));
    }
    sheet.rows.pop_back();
  }
}

void check_rows(const Sheet& sheet) {
  if (sheet.rows.size() > limits::signal_rows) {
    sheet.reject(limits::signal_rows,
                 fmt::format("the file exceeds the limit of {} rows", limits::signal_rows));
  }
  for (std::size_t row = 0; row < sheet.rows.size(); ++row) {
    if (const std::size_t cells = sheet.rows[row].cells.size(); cells > sheet.headings.size()) {
      sheet.reject(row,
                   fmt::format("it has {} cells, but the header has {}{}", cells, sheet.headings.size(),
                               sheet.delimiter == ',' ? "; with decimal commas, separate cells by ';'" : ""));
    }
  }
}

void take_rows(std::vector<CsvRow> rows, const TableStart& start, Sheet& sheet) {
  const std::size_t first = start.is_header ? read_header(rows, start.row, sheet) : start.row;
  for (CsvRow& row : std::span(rows).subspan(first)) {
    if (row[0].starts_with('#') && !is_gap(row[0])) {
      continue;
    }
    if (!start.is_header) {
      sheet.headings.resize(std::max(sheet.headings.size(), row.cells.size()));
    } else if (row.cells == rows[start.row].cells) {
      continue;
    }
    sheet.rows.push_back(std::move(row));
  }
  sheet.units.resize(sheet.headings.size());
}

}  // namespace

bool is_gap(std::string_view cell) {
  constexpr auto words = std::to_array<std::string_view>(
      {"",    "-",    "--",  "---",  "\u2013", "?",    "nan", "-nan",    "na",          "n/a",    "n.a.",
       "n/e", "#n/a", "#nv", "<na>", "null",   "none", "nil", "missing", "unavailable", "unknown"});
  return (cell.empty() || !is_digit(cell.front())) &&
         std::ranges::find(words, lower_case(cell)) != words.end();
}

CellKind kind_of(std::string_view cell) {
  if (is_gap(cell)) {
    return CellKind::gap;
  }
  if (is_number(cell)) {
    return CellKind::number;
  }
  return parse_timestamp(cell) ? CellKind::timestamp : CellKind::text;
}

std::string Sheet::column_text(std::size_t column) const {
  return headings[column].empty() ? fmt::format("column {}", column + 1) : quote(headings[column]);
}

std::string Sheet::columns_text() const {
  constexpr std::size_t most_listed = 40;
  std::string text = has_header ? "the columns are " : "the file has no header, and its columns start with ";
  for (std::size_t column = 0; column < std::min(headings.size(), most_listed); ++column) {
    text += column == 0 ? "" : ", ";
    text += has_header ? column_text(column) : fmt::format("{}: {}", column + 1, quote(rows.front()[column]));
  }
  return headings.size() > most_listed ? text + ", ..." : text;
}

std::optional<std::size_t> Sheet::find_column(const std::string& name) const {
  const auto fit = [&](const std::string& heading) {
    return heading.empty() ? Fit::none : fit_of(name, heading);
  };
  const auto best = std::ranges::min_element(headings, {}, fit);
  if (const std::size_t number = spelled_number<std::size_t>(name).value_or(0);
      fit(*best) >= Fit::first_words && number >= 1 && number <= headings.size()) {
    return number - 1;
  }
  if (fit(*best) == Fit::none) {
    return std::nullopt;
  }
  if (const auto other = std::ranges::find(best + 1, headings.end(), fit(*best), fit);
      other != headings.end()) {
    fail(header, "the header is ambiguous: it has both {} and {}; give the whole heading, or its number",
         quote(*best), quote(*other));
  }
  return static_cast<std::size_t>(best - headings.begin());
}

std::size_t Sheet::column(const std::string& name) const {
  const std::optional<std::size_t> found = find_column(name);
  if (!found) {
    fail(header, "the header has no column {}{}; {}", quote(name), suggestion(name, headings),
         columns_text());
  }
  return *found;
}

void Sheet::reject(std::size_t row, const std::string& cause) const {
  fail(place_of(row), "row {}: {}", rows[row].line, cause);
}

Sheet read_sheet(std::string_view text, const Place& file, const std::string& column,
                 std::vector<std::string>& warnings) {
  Sheet sheet;
  sheet.header = file;
  if (is_weather_file(text)) {
    read_weather(split_rows(text, ',', file, limits::signal_rows + other_rows), sheet);
  } else if (const std::optional<TableStart> start = find_table(text, file, column)) {
    std::vector<CsvRow> rows = split_rows(text, start->delimiter, file, limits::signal_rows + other_rows);
    if (rows.size() == limits::signal_rows + other_rows) {
      fail({.origin = file.origin, .line = rows.back().line}, "the file exceeds the limit of {} rows",
           limits::signal_rows);
    }
    sheet.header.line = rows[start->row].line;
    sheet.delimiter = start->delimiter;
    sheet.has_header = start->is_header;
    sheet.zone = zone_in_titles(std::span(rows).first(start->row));
    take_rows(std::move(rows), *start, sheet);
  } else {
    fail(file,
         "the file holds no table of numbers, with commas, semicolons, tabs, bars or spaces between its "
         "cells");
  }
  if (sheet.rows.empty()) {
    fail(sheet.header, "no rows follow the header");
  }
  drop_notes(sheet, warnings);
  check_rows(sheet);
  return sheet;
}

void keep_rows_with(Sheet& sheet, const std::string& column, const std::string& text) {
  const std::size_t place = sheet.column(column);
  if (std::ranges::none_of(sheet.rows, [&](const CsvRow& row) { return row[place] == text; })) {
    std::set<std::string> found;
    for (const CsvRow& row : sheet.rows) {
      found.emplace(row[place]);
    }
    fail(sheet.header, "no row has {} under {}{}", quote(text), sheet.column_text(place),
         suggestion_or_choices(text, std::vector(found.begin(), found.end())));
  }
  std::erase_if(sheet.rows, [&](const CsvRow& row) { return row[place] != text; });
}

}  // namespace dempc::model
