#pragma once

#include <string>
#include <vector>

#include "model/signal/columns.hpp"
#include "model/signal/format.hpp"
#include "model/signal/sheet.hpp"

namespace dempc::model {

/// The time of each row, ascending. It turns a sheet that has its newest row first, and drops the rows of an
/// hour that the clock skips if they have no `value`. Throws InputError.
RowTimes read_row_times(Sheet& sheet, const TimeColumns& columns, std::size_t value,
                        const SignalFormat& format, Zones& zones, std::vector<std::string>& warnings);

}  // namespace dempc::model
