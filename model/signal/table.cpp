#include "model/signal/table.hpp"

#include <algorithm>
#include <optional>

#include "model/limits.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

constexpr std::size_t rows_searched_for_header = 100;

/// `text` without blanks, no-break spaces or zero-width marks at its ends.
std::string_view trim_cell(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    text = trim(text);
    for (const std::string_view mark : {"\u00a0", "\u202f", "\u200b", "\ufeff"}) {
      text.remove_prefix(text.starts_with(mark) ? mark.size() : 0);
      text.remove_suffix(text.ends_with(mark) ? mark.size() : 0);
    }
  }
  return text;
}

/// The rows of RFC 4180, one at a time.
class CsvRows {
 public:
  CsvRows(std::string_view text, char delimiter, Place file)
      : text_(text), delimiter_(delimiter), place_(std::move(file)) {}

  /// Moves to the next row that is not empty.
  bool next() {
    cells_.clear();
    while (cells_.empty() && !text_.empty()) {
      place_.line = next_line_;
      while (read_cell()) {
        if (cells_.size() >= limits::signal_columns) {
          fail(place_, "the row exceeds the limit of {} columns", limits::signal_columns);
        }
      }
      while (!cells_.empty() && cells_.back().empty()) {
        cells_.pop_back();
      }
    }
    return !cells_.empty();
  }

  [[nodiscard]] const std::vector<std::string>& cells() const { return cells_; }
  [[nodiscard]] const Place& place() const { return place_; }

 private:
  /// Returns whether another cell follows in the row.
  bool read_cell() {
    std::string cell;
    text_.remove_prefix(std::min(text_.find_first_not_of(' '), text_.size()));
    if (text_.starts_with('"')) {
      read_quoted(cell);
    }
    const auto* end = std::ranges::find_if(text_, [&](char c) { return c == delimiter_ || c == '\n'; });
    cell.append(text_.begin(), end);
    cells_.emplace_back(trim_cell(cell));
    const bool more = end != text_.end() && *end == delimiter_;
    text_ = {end == text_.end() ? end : end + 1, text_.end()};
    next_line_ += more ? 0 : 1;
    return more;
  }

  void read_quoted(std::string& cell) {
    while (text_.starts_with('"')) {
      const std::size_t close = text_.find('"', 1);
      if (close == std::string_view::npos) {
        fail(place_, "a quote opens in this row and never closes");
      }
      cell += text_.substr(1, close - 1);
      text_.remove_prefix(close + 1);
      cell += text_.starts_with('"') ? "\"" : "";
    }
    next_line_ += static_cast<std::size_t>(std::ranges::count(cell, '\n'));
  }

  std::string_view text_;
  char delimiter_;
  Place place_;
  std::size_t next_line_ = 1;
  std::vector<std::string> cells_;
};

/// A heading without what people vary: case, spaces, hyphens and underscores.
std::string heading_key(std::string_view heading) {
  std::string key = lower_case(heading);
  for (std::size_t at = key.find("\u00a0"); at != std::string::npos; at = key.find("\u00a0", at)) {
    key.replace(at, 2, "  ");
  }
  std::erase_if(key, [](char c) { return is_blank(c) || c == '_' || c == '-' || c == '#'; });
  return key;
}

bool is_time_heading(std::string_view heading) {
  const std::string key = heading_key(heading);
  return key == "time" || key == "time(s)" || key == "time[s]" || key == "timestamp";
}

/// The one heading that `matches`, if any.
template <typename Matches>
std::optional<std::size_t> find_heading(const CsvRows& header, const Matches& matches) {
  const std::vector<std::string>& cells = header.cells();
  const auto found = std::ranges::find_if(cells, matches);
  if (found == cells.end()) {
    return std::nullopt;
  }
  if (const auto other = std::find_if(found + 1, cells.end(), matches); other != cells.end()) {
    fail(header.place(), "the header is ambiguous: it has both {} and {}", quote(*found), quote(*other));
  }
  return static_cast<std::size_t>(found - cells.begin());
}

/// By the exact heading, else by its key, else by that of the part before a unit in brackets.
std::size_t find_column(const CsvRows& header, const std::string& column) {
  const std::string key = heading_key(column);
  auto found = find_heading(header, [&](const std::string& cell) { return cell == column; });
  found =
      found ? found : find_heading(header, [&](const std::string& cell) { return heading_key(cell) == key; });
  found = found ? found : find_heading(header, [&](const std::string& cell) {
    return heading_key(cell.substr(0, cell.find_first_of("(["))) == key;
  });
  if (!found) {
    fail(header.place(), "the header has no column {}{}", quote(column),
         suggestion_or_choices(column, header.cells()));
  }
  return *found;
}

/// Rows that stand at the first one with a `time` heading and another.
std::optional<CsvRows> rows_from_header(std::string_view text, char delimiter, const Place& file) {
  CsvRows rows(text, delimiter, file);
  for (std::size_t row = 0; row < rows_searched_for_header && rows.next(); ++row) {
    if (rows.cells().size() > 1 && std::ranges::any_of(rows.cells(), is_time_heading)) {
      return rows;
    }
  }
  return std::nullopt;
}

/// Whether a row gives units, and none for the time but seconds.
bool holds_units(const std::vector<std::string>& cells, std::size_t time, std::size_t value) {
  if (value >= cells.size() || std::ranges::any_of(cells[value], is_digit)) {
    return false;
  }
  const std::string unit = time < cells.size() ? heading_key(cells[time]) : "";
  return unit.empty() || unit == "s" || unit == "[s]" || unit == "(s)";
}

void read_rows(CsvRows& rows, const std::string& column, SignalTable& table) {
  const std::vector<std::string> header = rows.cells();
  const std::size_t time = find_heading(rows, is_time_heading).value_or(0);
  const std::size_t value = find_column(rows, column);
  while (rows.next()) {
    const std::vector<std::string>& cells = rows.cells();
    if (cells == header || cells.front().starts_with('#') ||
        (table.lines.empty() && holds_units(cells, time, value))) {
      continue;
    }
    const std::size_t row = table.lines.size();
    table.lines.push_back(rows.place().line);
    if (row == limits::signal_rows) {
      table.reject(row, fmt::format("the file exceeds the limit of {} rows", limits::signal_rows));
    }
    if (cells.size() > header.size()) {
      table.reject(row,
                   fmt::format("it has {} cells, but the header has {}{}", cells.size(), header.size(),
                               table.delimiter == ',' ? "; with decimal commas, separate cells by ';'" : ""));
    }
    for (const std::size_t needed : {time, value}) {
      if (needed >= cells.size() || cells[needed].empty()) {
        table.reject(row, fmt::format("the cell under {} is empty", quote(header[needed])));
      }
    }
    table.times.push_back(cells[time]);
    table.values.push_back(cells[value]);
  }
  if (table.lines.empty()) {
    fail(rows.place(), "no rows follow the header");
  }
}

}  // namespace

void SignalTable::reject(std::size_t row, const std::string& cause) const {
  fail({.origin = file.origin, .line = lines[row]}, "row {}: {}", lines[row], cause);
}

SignalTable read_signal_table(std::string_view text, const Place& file, const std::string& column) {
  for (const char delimiter : {';', '\t', ',', '|'}) {
    if (std::optional<CsvRows> rows = rows_from_header(text, delimiter, file)) {
      SignalTable table{.file = file, .delimiter = delimiter, .lines = {}, .times = {}, .values = {}};
      read_rows(*rows, column, table);
      return table;
    }
  }
  fail(file, "no header with the columns 'time' and {}, separated by commas, semicolons or tabs",
       quote(column));
}

}  // namespace dempc::model
