#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "model/signal/csv_rows.hpp"

namespace dempc::model {

/// Where a file's table begins.
struct TableStart {
  char delimiter = ',';
  std::size_t row = 0;    ///< among those that are not empty
  bool is_header = true;  ///< otherwise that row holds values already
};

/// The header is the row that names `column`. Failing that, it is the row above the first of the most common
/// shape. Nothing if no row holds a number or a date.
std::optional<TableStart> find_table(std::string_view text, const Place& file, const std::string& column);

/// The column by which a row of values is told from text: that of its first date, or else of its first
/// number.
std::optional<std::size_t> telling_column(const CsvRow& row);

}  // namespace dempc::model
