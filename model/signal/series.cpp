#include "model/signal/series.hpp"

#include <algorithm>

#include "model/signal/cells.hpp"
#include "model/text/encoding.hpp"

namespace dempc::model {
namespace {

std::vector<double> read_seconds(const SignalTable& table, std::vector<std::string>& warnings) {
  std::vector<double> times = read_numbers(table, table.times);
  const double first = times.front();
  // No run lasts three years before its first value, so these are Unix timestamps.
  constexpr double least_timestamp = 1e8;
  constexpr double least_in_milliseconds = 1e11;
  if (first >= least_in_milliseconds) {
    table.reject(0, fmt::format("the time {} is too large for seconds; is it in milliseconds?",
                                quote(table.times.front())));
  }
  const bool may_be_days = first > 30'000 && first < 70'000 && times.size() > 1 && times[1] - first <= 1;
  if (may_be_days) {
    table.reject(0, fmt::format("the time {} is ambiguous: it may be a spreadsheet's number for a date; "
                                "format the column as dates, or start the seconds at 0",
                                quote(table.times.front())));
  }
  if (first >= least_timestamp) {
    std::ranges::transform(times, times.begin(), [&](double time) { return time - first; });
  } else if (first > 0) {
    warnings.push_back(fmt::format("{}:{}: the first time is {} s, not 0; its value also holds before then",
                                   table.file.origin->file, table.lines.front(), first));
  }
  return times;
}

}  // namespace

Series read_series(std::string_view bytes, const std::string& file, const std::string& column,
                   std::vector<std::string>& warnings) {
  const Place start = start_of(file);
  const SignalTable table = read_signal_table(decode_text(bytes, start), start, column);
  Series series = {.times = looks_like_timestamp(table.times.front()) ? read_timestamps(table)
                                                                      : read_seconds(table, warnings),
                   .values = read_numbers(table, table.values)};
  for (std::size_t row = 1; row < series.times.size(); ++row) {
    if (series.times[row] <= series.times[row - 1]) {
      table.reject(row, fmt::format("time {}: {} follows {}{}",
                                    series.times[row] < series.times[row - 1] ? "runs backwards" : "repeats",
                                    quote(table.times[row]), quote(table.times[row - 1]),
                                    looks_like_timestamp(table.times[row])
                                        ? "; if the clocks change here, add each row's offset, as in +01:00"
                                        : ""));
    }
  }
  return series;
}

}  // namespace dempc::model
