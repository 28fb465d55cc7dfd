#include <algorithm>
#include <cmath>
#include <optional>

#include "model/signal/cells.hpp"
#include "model/signal/timestamp.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

constexpr double seconds_per_day = 86'400;

/// Seconds from the first row, up to the first date that does not exist when read this way.
std::vector<double> elapsed_seconds(const std::vector<Timestamp>& stamps, bool month_first) {
  std::vector<double> times;
  const int first_day = stamps.front().days(month_first).value_or(0);
  for (const Timestamp& stamp : stamps) {
    const std::optional<int> day = stamp.days(month_first);
    if (!day) {
      break;
    }
    times.push_back(((*day - first_day) * seconds_per_day) + (stamp.seconds - stamps.front().seconds));
  }
  return times;
}

/// Whether the rows run on through every midnight, as only the right reading of the dates lets them.
bool is_unbroken(const std::vector<double>& times) {
  return std::ranges::adjacent_find(
             times, [](double a, double b) { return std::abs(b - a) >= seconds_per_day; }) == times.end();
}

std::vector<Timestamp> parse_timestamps(const SignalTable& table) {
  std::vector<Timestamp> stamps;
  stamps.reserve(table.times.size());
  for (const std::string& cell : table.times) {
    const std::optional<Timestamp> stamp = parse_timestamp(cell);
    if (!stamp || !(stamp->days(false) || stamp->days(true))) {
      table.reject(stamps.size(), fmt::format("{} is not a timestamp such as 2024-01-31 13:30", quote(cell)));
    }
    const Timestamp& first = stamps.empty() ? *stamp : stamps.front();
    if (stamp->zoned != first.zoned ||
        (stamp->date == Timestamp::Date::none) != (first.date == Timestamp::Date::none)) {
      table.reject(stamps.size(), fmt::format("{} and the first row's {} must both have a {}, or neither",
                                              quote(cell), quote(table.times.front()),
                                              stamp->zoned == first.zoned ? "date" : "time zone"));
    }
    stamps.push_back(*stamp);
  }
  return stamps;
}

}  // namespace

bool looks_like_timestamp(const std::string& cell) {
  const auto marks = std::ranges::count_if(cell, [](char c) { return c == '-' || c == '.'; });
  const bool has_word =
      std::ranges::any_of(cell, [](char c) { return is_letter(c) && c != 'e' && c != 'E'; });
  return cell.find_first_of(":/") != std::string::npos ||
         ((marks >= 2 || has_word) && parse_timestamp(cell).has_value());
}

std::vector<double> read_timestamps(const SignalTable& table) {
  const std::vector<Timestamp> stamps = parse_timestamps(table);
  std::vector<double> day_first = elapsed_seconds(stamps, false);
  std::vector<double> month_first = elapsed_seconds(stamps, true);
  if (const std::size_t row = std::max(day_first.size(), month_first.size()); row < stamps.size()) {
    table.reject(row, fmt::format("{} has day and month the other way round from the rows above",
                                  quote(table.times[row])));
  }
  if (day_first.size() != month_first.size() || day_first == month_first) {
    return day_first.size() == stamps.size() ? day_first : month_first;
  }
  if (is_unbroken(day_first) != is_unbroken(month_first)) {
    return is_unbroken(day_first) ? day_first : month_first;
  }
  if (!std::ranges::is_sorted(month_first)) {
    return day_first;
  }
  const auto row =
      static_cast<std::size_t>(std::ranges::mismatch(day_first, month_first).in1 - day_first.begin());
  table.reject(row, fmt::format("{} is ambiguous: the day or the month may come first; write dates as "
                                "2024-01-31 or 31.01.2024",
                                quote(table.times[row])));
}

}  // namespace dempc::model
