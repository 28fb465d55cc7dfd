#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/signal/csv_rows.hpp"

namespace dempc::model {

enum class CellKind : std::uint8_t { gap, number, timestamp, text };

/// A gap is empty, or a word such as `NaN` or `unavailable`.
bool is_gap(std::string_view cell);
CellKind kind_of(std::string_view cell);

/// The table in a file, without the titles above it and the notes below it. It points into the file's text.
struct Sheet {
  Place header;  ///< or the first row, where there is none
  char delimiter = ',';
  bool has_header = true;
  std::vector<std::string> headings;  ///< one for each column; they may be empty
  std::vector<std::string> units;     ///< likewise, from a row of units or from the headings
  std::optional<std::string> zone;    ///< that the titles name
  /// Of an EPW file: the seconds that each row covers, up to its time. Otherwise 0.
  double weather_interval = 0;
  std::vector<CsvRow> rows;  ///< never empty

  /// A column for a message: its heading, or its number.
  [[nodiscard]] std::string column_text(std::size_t column) const;
  /// `the columns are 'a', 'b'`
  [[nodiscard]] std::string columns_text() const;
  /// By its heading, or by its number from 1. Throws InputError if several fit equally well.
  [[nodiscard]] std::optional<std::size_t> find_column(const std::string& name) const;
  /// The same, and throws InputError if none fits.
  [[nodiscard]] std::size_t column(const std::string& name) const;
  [[nodiscard]] Place place_of(std::size_t row) const {
    return {.origin = header.origin, .line = rows[row].line};
  }
  /// Throws an InputError about a row.
  [[noreturn]] void reject(std::size_t row, const std::string& cause) const;
};

/// Finds the delimiter and the header, with the help of a `column` that it may hold. Throws InputError.
Sheet read_sheet(std::string_view text, const Place& file, const std::string& column,
                 std::vector<std::string>& warnings);

/// Keeps the rows that have `text` in a column. Throws InputError if there are none.
void keep_rows_with(Sheet& sheet, const std::string& column, const std::string& text);

}  // namespace dempc::model
