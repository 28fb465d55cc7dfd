#include "model/signal/numbers.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// With a plain minus, no plus, and `'` for each kind of space that groups digits.
std::string plain_number(std::string_view cell) {
  std::string text;
  cell.remove_prefix(cell.starts_with('+') ? 1 : 0);
  while (!cell.empty()) {
    const std::string_view character(cell.begin(),
                                     std::find_if_not(cell.begin() + 1, cell.end(), continues_character));
    if (character == "\u2212" || character == "\u2013") {
      text += '-';
    } else if (character == " " || character == "\u00a0" || character == "\u202f" || character == "\u2019") {
      text += '\'';
    } else {
      text += character;
    }
    cell.remove_prefix(character.size());
  }
  return text;
}

/// Whether `whole` is digits in groups of three with `mark` between them.
bool is_grouped(std::string_view whole, char mark) {
  whole.remove_prefix(whole.starts_with('-') ? 1 : 0);
  for (std::size_t k = 0; k < whole.size(); ++k) {
    if ((whole.size() - k) % 4 == 0 ? whole[k] != mark : !is_digit(whole[k])) {
      return false;
    }
  }
  return whole.size() > 4 && whole.front() != '0' && whole.front() != mark;
}

/// The value of a plain number if its decimal mark is `decimal`.
std::optional<double> number_with(const std::string& text, char decimal) {
  const std::size_t split = std::min(text.find(decimal), text.size());
  std::string digits = text.substr(0, split);
  for (const char mark : {decimal == '.' ? ',' : '.', '\''}) {
    if (is_grouped(digits, mark)) {
      std::erase(digits, mark);
    }
  }
  if (digits.find('.') != std::string::npos) {
    return std::nullopt;
  }
  const auto value =
      spelled_number<double>(split == text.size() ? digits : digits + "." + text.substr(split + 1));
  return value && std::isfinite(*value) ? value : std::nullopt;
}

/// The decimal marks that some cell proves.
struct DecimalMarks {
  bool point = false;
  bool comma = false;
  bool grouped = false;  ///< some cell has both marks, so the file does group thousands

  void learn(const Sheet& sheet, std::size_t column) {
    for (const CsvRow& row : sheet.rows) {
      const std::string text = plain_number(row[column]);
      const bool reads_with_point = number_with(text, '.').has_value();
      const bool reads_with_comma = number_with(text, ',').has_value();
      point = point || (reads_with_point && !reads_with_comma);
      comma = comma || (reads_with_comma && !reads_with_point);
      grouped = grouped || (reads_with_point != reads_with_comma && text.find('.') != std::string::npos &&
                            text.find(',') != std::string::npos);
    }
  }
};

/// From the column itself or, if that proves nothing, from the others.
DecimalMarks marks_for(const Sheet& sheet, std::size_t column) {
  DecimalMarks own;
  own.learn(sheet, column);
  DecimalMarks all;
  for (std::size_t other = 0;
       other < std::min<std::size_t>(sheet.headings.size(), 30) && !own.point && !own.comma; ++other) {
    all.learn(sheet, other);
  }
  return all.point != all.comma ? all : own;
}

/// The decimal mark of a cell such as `1.234` or `1,234`, whose own mark might group thousands.
std::optional<char> doubtful_mark(const std::string& text, const DecimalMarks& marks, char delimiter) {
  if (marks.point != marks.comma) {
    // Among decimal commas 1.234 may as well be a slip as a thousand, and the two are far apart.
    const char proven = marks.point ? '.' : ',';
    return !marks.grouped && text.find(proven) == std::string::npos ? std::nullopt : std::optional(proven);
  }
  if (marks.point) {
    return std::nullopt;
  }
  const char usual = delimiter == ';' ? ',' : '.';
  return text.find(usual) == std::string::npos ? std::nullopt : std::optional(usual);
}

}  // namespace

bool is_number(std::string_view cell) {
  const std::string text = plain_number(cell);
  return number_with(text, '.') || number_with(text, ',');
}

std::vector<double> read_numbers(const Sheet& sheet, std::size_t column, std::optional<char> decimal) {
  std::optional<DecimalMarks> marks;
  std::vector<double> numbers(sheet.rows.size(), NAN);
  for (std::size_t row = 0; row < numbers.size(); ++row) {
    const std::string_view cell = sheet.rows[row][column];
    if (is_gap(cell)) {
      continue;
    }
    const std::string text = plain_number(cell);
    const std::optional<double> with_point = decimal == ',' ? std::nullopt : number_with(text, '.');
    const std::optional<double> with_comma = decimal == '.' ? std::nullopt : number_with(text, ',');
    if (!with_point && !with_comma) {
      sheet.reject(row, fmt::format("{} is not a finite number", quote(cell)));
    }
    std::optional<char> mark = with_point ? '.' : ',';
    if (with_point && with_comma && *with_point != *with_comma) {
      if (!marks) {
        marks = marks_for(sheet, column);
      }
      mark = doubtful_mark(text, *marks, sheet.delimiter);
    }
    if (!mark) {
      sheet.reject(
          row,
          fmt::format("{} is ambiguous: it may be {} or {}; set the signal's 'decimal' to point or comma",
                      quote(cell), with_point.value_or(0), with_comma.value_or(0)));
    }
    numbers[row] = (mark == '.' ? with_point : with_comma).value_or(0);
  }
  return numbers;
}

}  // namespace dempc::model
