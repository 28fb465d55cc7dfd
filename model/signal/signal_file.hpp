#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "model/signal/format.hpp"

namespace dempc::model {

/// One column of a file against its times.
struct SignalRows {
  RowTimes times;
  std::vector<double> values;  ///< NaN in a gap
  std::string source;          ///< for a person: which columns were read
  std::string unit;
};

/// `file` is for messages. Throws InputError, also for a gap unless the format allows them.
SignalRows read_signal_file(std::string_view bytes, const std::string& file, const SignalFormat& format,
                            Zones& zones, std::vector<std::string>& warnings);

/// The times of `rows` rows that are `every` seconds apart.
RowTimes evenly_spaced(std::size_t rows, double every);

/// Those at the start take the first value, and those at the end the last. There must be a value.
void fill_gaps(const std::vector<double>& times, std::vector<double>& values, Fill fill);

}  // namespace dempc::model
