#pragma once

#include <string_view>
#include <vector>

#include "model/signal/sheet.hpp"

/// EnergyPlus weather files (EPW), whose columns have fixed meanings and no headings.
namespace dempc::model {

bool is_weather_file(std::string_view text);

/// Gives the columns their names, and empties the cells that hold a field's code for a missing value.
void read_weather(std::vector<CsvRow> rows, Sheet& sheet);

}  // namespace dempc::model
