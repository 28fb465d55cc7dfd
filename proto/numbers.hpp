#pragma once

#include <google/protobuf/repeated_field.h>

#include <cstddef>
#include <span>

namespace dempc::proto {

/// A message's list of numbers as a span.
inline std::span<const double> numbers(const google::protobuf::RepeatedField<double>& field) {
  return {field.data(), static_cast<std::size_t>(field.size())};
}

}  // namespace dempc::proto
