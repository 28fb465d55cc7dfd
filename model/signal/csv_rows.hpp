#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "model/text/place.hpp"

namespace dempc::model {

/// A row that is not empty. Its cells are trimmed, and point into the file's text.
struct CsvRow {
  std::size_t line = 0;
  std::size_t blank_rows_above = 0;
  std::vector<std::string_view> cells;  ///< without the empty ones at the end

  [[nodiscard]] std::string_view operator[](std::size_t column) const {
    return column < cells.size() ? cells[column] : std::string_view();
  }
};

/// As a delimiter: each line is one cell.
inline constexpr char whole_lines = '\n';

/// The first `most` rows, by RFC 4180. A space as the delimiter stands for any run of spaces.
std::vector<CsvRow> split_rows(std::string_view text, char delimiter, const Place& file, std::size_t most);

}  // namespace dempc::model
