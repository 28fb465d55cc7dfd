#pragma once

#include <string>
#include <vector>

#include "model/signal/table.hpp"

/// The meaning of a column's cells. One cell may leave open which mark is the decimal one, or whether the
/// day comes first, so the whole table decides. Both throw InputError where it cannot.
namespace dempc::model {

std::vector<double> read_numbers(const SignalTable& table, const std::vector<std::string>& cells);

/// Whether a cell is a date or a time of day rather than a number.
bool looks_like_timestamp(const std::string& cell);

/// The table's timestamps, in seconds from the first.
std::vector<double> read_timestamps(const SignalTable& table);

}  // namespace dempc::model
