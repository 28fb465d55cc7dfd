#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>
#include <type_traits>

namespace dempc::record {

/// Adds text as one cell: quoted where it must be, and behind an apostrophe where a spreadsheet would run it.
void add_text_cell(std::string& row, std::string_view text);

/// Adds a line of cells. Numbers get the fewest digits that read back exactly.
template <typename... Cell>
void add_row(std::string& table, const Cell&... cell) {
  const auto add = [&table]<typename One>(const One& one) {
    if constexpr (std::is_arithmetic_v<One>) {
      std::array<char, 32> digits{};
      table.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), one).ptr);
    } else {
      add_text_cell(table, one);
    }
    table += ',';
  };
  (add(cell), ...);
  table.back() = '\n';
}

}  // namespace dempc::record
