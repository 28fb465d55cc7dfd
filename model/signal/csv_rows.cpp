#include "model/signal/csv_rows.hpp"

#include <algorithm>
#include <utility>

#include "model/limits.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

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

class RowScanner {
 public:
  RowScanner(std::string_view text, char delimiter, Place file)
      : text_(text), delimiter_(delimiter), place_(std::move(file)) {}

  [[nodiscard]] bool at_end() const { return text_.empty(); }

  CsvRow next() {
    CsvRow row{.line = place_.line = next_line_++, .cells = {}};
    while (read_cell(row)) {
      if (row.cells.size() >= limits::signal_columns) {
        fail(place_, "the row exceeds the limit of {} columns", limits::signal_columns);
      }
    }
    while (!row.cells.empty() && row.cells.back().empty()) {
      row.cells.pop_back();
    }
    return row;
  }

 private:
  /// Returns whether another cell follows in the row.
  bool read_cell(CsvRow& row) {
    text_.remove_prefix(std::min(text_.find_first_not_of(' '), text_.size()));
    const std::size_t quoted = quoted_length();
    const auto* end = std::find_if(text_.begin() + quoted, text_.end(),
                                   [&](char c) { return c == delimiter_ || c == '\n'; });
    const std::string_view cell = trim_cell({text_.begin(), end});
    row.cells.push_back(quoted > 0 && cell.size() == quoted ? trim_cell(cell.substr(1, quoted - 2)) : cell);
    const bool more = end != text_.end() && *end != '\n';
    text_ = {end == text_.end() ? end : end + 1, text_.end()};
    return more;
  }

  /// Of the quoted text that comes next, with its quotes.
  std::size_t quoted_length() {
    std::size_t length = 0;
    while (text_.substr(length).starts_with('"')) {
      length = text_.find('"', length + 1);
      if (length++ == std::string_view::npos) {
        fail(place_, "a quote opens in this row and never closes");
      }
    }
    next_line_ += static_cast<std::size_t>(std::ranges::count(text_.substr(0, length), '\n'));
    return length;
  }

  std::string_view text_;
  char delimiter_;
  Place place_;
  std::size_t next_line_ = 1;
};

}  // namespace

std::vector<CsvRow> split_rows(std::string_view text, char delimiter, const Place& file, std::size_t most) {
  std::vector<CsvRow> rows;
  std::size_t blank = 0;
  for (RowScanner scanner(text, delimiter, file); rows.size() < most && !scanner.at_end();) {
    if (CsvRow row = scanner.next(); row.cells.empty()) {
      ++blank;
    } else {
      row.blank_rows_above = std::exchange(blank, 0);
      rows.push_back(std::move(row));
    }
  }
  return rows;
}

}  // namespace dempc::model
