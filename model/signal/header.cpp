#include "model/signal/header.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <span>
#include <tuple>
#include <vector>

#include "model/signal/heading.hpp"
#include "model/signal/sheet.hpp"

namespace dempc::model {
namespace {

constexpr std::size_t rows_searched_for_header = 100;
constexpr std::size_t rows_sampled = 250;
constexpr std::size_t most_rows_of_units = 3;
constexpr std::array delimiters{';', '\t', ',', '|', ' ', whole_lines};

/// The first rows of a file under one delimiter.
struct Sample {
  char delimiter = ',';
  std::vector<CsvRow> rows;

  /// A wrong delimiter leaves each line whole.
  [[nodiscard]] bool is_split(const CsvRow& row) const {
    return row.cells.size() > 1 || delimiter == whole_lines;
  }
  [[nodiscard]] bool holds_values(const CsvRow& row) const {
    return is_split(row) && !row[0].starts_with('#') && telling_column(row).has_value();
  }
  [[nodiscard]] bool values_follow(std::size_t row) const {
    const auto next = std::span(rows).subspan(row + 1);
    return std::ranges::any_of(next.first(std::min(next.size(), most_rows_of_units + 1)),
                               [&](const CsvRow& one) { return holds_values(one); });
  }
};

bool names(const CsvRow& row, const std::string& column, Fit worst) {
  return std::ranges::any_of(row.cells, [&](std::string_view cell) { return fit_of(column, cell) <= worst; });
}

template <typename Fits>
std::optional<TableStart> first_header(std::span<const Sample> samples, Fits fits) {
  for (const Sample& sample : samples) {
    for (std::size_t row = 0; row < std::min(sample.rows.size(), rows_searched_for_header); ++row) {
      if (sample.is_split(sample.rows[row]) && fits(sample, row)) {
        return TableStart{.delimiter = sample.delimiter, .row = row};
      }
    }
  }
  return std::nullopt;
}

/// The telling column, its kind, and the number of cells.
using RowShape = std::tuple<std::size_t, CellKind, std::size_t>;

RowShape row_shape(const CsvRow& row) {
  const std::size_t column = telling_column(row).value_or(0);
  return {column, kind_of(row[column]), row.cells.size()};
}

/// The first row of the most common shape, and how many have that shape.
std::pair<std::size_t, std::size_t> commonest_shape(const Sample& sample) {
  std::map<RowShape, std::pair<std::size_t, std::size_t>> seen;
  std::pair<std::size_t, std::size_t> best;
  for (std::size_t row = 0; row < sample.rows.size(); ++row) {
    if (sample.holds_values(sample.rows[row])) {
      auto& entry = seen.try_emplace(row_shape(sample.rows[row]), row, 0).first->second;
      best = ++entry.second >= best.second ? entry : best;
    }
  }
  return best;
}

TableStart start_above(const Sample& sample, std::size_t first) {
  const auto [column, kind, width] = row_shape(sample.rows[first]);
  const auto is_like_the_rest = [&sample, first_column = column, usual = kind](std::size_t row) {
    const std::string_view cell = sample.rows[row][first_column];
    return kind_of(cell) == usual || (!cell.empty() && is_gap(cell));
  };
  while (first > 0 && is_like_the_rest(first - 1)) {
    --first;
  }
  if (first == 0 || !sample.is_split(sample.rows[first - 1])) {
    return {.delimiter = sample.delimiter, .row = first, .is_header = false};
  }
  // The names may stand one row higher, above units or a faulty first row.
  const CsvRow& above = sample.rows[first - 1];
  const bool is_doubtful = telling_column(above) || above.cells.back().find_first_of("([") == 0 ||
                           above[column].empty() ||
                           (first > 1 && is_time_heading(sample.rows[first - 2][column]));
  const bool has_names_above = first > 1 && above.blank_rows_above == 0 &&
                               sample.rows[first - 2].cells.size() == width &&
                               !telling_column(sample.rows[first - 2]);
  return {.delimiter = sample.delimiter, .row = first - (is_doubtful && has_names_above ? 2 : 1)};
}

std::optional<TableStart> start_by_shape(std::span<const Sample> samples) {
  const auto rows_of_a_shape = [](const Sample& sample) { return commonest_shape(sample).second; };
  const std::size_t most = rows_of_a_shape(*std::ranges::max_element(samples, {}, rows_of_a_shape));
  for (const Sample& sample : samples) {
    if (const auto [first, count] = commonest_shape(sample); count > 0 && 2 * count > most) {
      return start_above(sample, first);
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::size_t> telling_column(const CsvRow& row) {
  for (const CellKind kind : {CellKind::timestamp, CellKind::number}) {
    if (const auto found = std::ranges::find(row.cells, kind, kind_of); found != row.cells.end()) {
      return static_cast<std::size_t>(found - row.cells.begin());
    }
  }
  return std::nullopt;
}

std::optional<TableStart> find_table(std::string_view text, const Place& file, const std::string& column) {
  const auto has_time = [](const Sample& sample, std::size_t row) {
    return std::ranges::any_of(sample.rows[row].cells, is_time_heading);
  };
  std::vector<Sample> samples;
  for (const char delimiter : delimiters) {
    const Sample& sample = samples.emplace_back(
        Sample{.delimiter = delimiter, .rows = split_rows(text, delimiter, file, rows_sampled)});
    const auto plainest = first_header({&sample, 1}, [&](const Sample&, std::size_t row) {
      return has_time(sample, row) && names(sample.rows[row], column, Fit::but_for_unit);
    });
    if (plainest && delimiter != ' ') {
      return plainest;
    }
  }
  const std::optional<TableStart> by_shape = start_by_shape(samples);
  if (kind_of(column) == CellKind::number) {
    return by_shape;
  }
  for (const Fit worst : {Fit::but_for_unit, Fit::first_words}) {
    const auto by_name = first_header(samples, [&](const Sample& sample, std::size_t row) {
      // A title may hold the name too, but is narrower than the table, or is split by another mark.
      const CsvRow& one = sample.rows[row];
      const bool is_shaped = by_shape &&
                             (sample.delimiter == by_shape->delimiter || sample.delimiter == whole_lines) &&
                             row + most_rows_of_units >= by_shape->row && !telling_column(one);
      return is_shaped &&
             names(one, column, sample.delimiter == by_shape->delimiter ? worst : Fit::but_for_spelling) &&
             sample.values_follow(row) &&
             (row + 1 == sample.rows.size() || !names(sample.rows[row + 1], column, worst));
    });
    if (by_name) {
      return by_name;
    }
  }
  return by_shape ? by_shape : first_header(samples, has_time);
}

}  // namespace dempc::model
