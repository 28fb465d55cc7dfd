#include "record/csv.hpp"

#include <algorithm>

namespace dempc::record {
namespace {

bool could_be_formula(std::string_view text) {
  if (text.empty() || std::string_view("=+-@\t\r").find(text.front()) == std::string_view::npos) {
    return false;
  }
  double number = 0;
  return std::from_chars(text.data(), text.data() + text.size(), number).ptr != text.data() + text.size();
}

}  // namespace

void add_text_cell(std::string& row, std::string_view text) {
  const bool quoted = std::ranges::any_of(
      text, [](char letter) { return letter == ',' || letter == '"' || letter == '\n' || letter == '\r'; });
  if (quoted) {
    row += '"';
  }
  if (could_be_formula(text)) {
    row += '\'';
  }
  for (const char letter : text) {
    row.append(letter == '"' ? 2 : 1, letter);
  }
  if (quoted) {
    row += '"';
  }
}

}  // namespace dempc::record
