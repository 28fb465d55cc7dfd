#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::model {

/// A column of a CSV file against its `time` column. `file` is for messages. Throws InputError.
Series read_series(std::string_view bytes, const std::string& file, const std::string& column,
                   std::vector<std::string>& warnings);

}  // namespace dempc::model
