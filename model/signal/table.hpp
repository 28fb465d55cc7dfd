#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "model/text/place.hpp"

namespace dempc::model {

/// The times and one more column of a CSV file, as text. No cell is empty.
struct SignalTable {
  Place file;
  char delimiter = ',';
  std::vector<std::size_t> lines;  ///< by row
  std::vector<std::string> times;
  std::vector<std::string> values;

  /// Throws an InputError about a row.
  [[noreturn]] void reject(std::size_t row, const std::string& cause) const;
};

/// Finds the delimiter and the header, and skips titles, comments and empty rows. Throws InputError.
SignalTable read_signal_table(std::string_view text, const Place& file, const std::string& column);

}  // namespace dempc::model
