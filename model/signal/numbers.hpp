#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "model/signal/sheet.hpp"

namespace dempc::model {

/// With either decimal mark.
bool is_number(std::string_view cell);

/// A column's numbers, with NaN for its gaps. One cell may leave open which mark is the decimal one. Then
/// `decimal` decides, or else the whole sheet. Throws InputError where it cannot.
std::vector<double> read_numbers(const Sheet& sheet, std::size_t column, std::optional<char> decimal);

}  // namespace dempc::model
