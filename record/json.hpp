#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace dempc::record {

/// Keeps its keys in the order in which they were added. This header is slow to compile: include it
/// sparingly.
using Json = nlohmann::ordered_json;

/// Bytes that are not UTF-8 become the replacement character, and numbers that are not finite become null.
inline std::string json_line(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace dempc::record
