#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "model/scenario.hpp"
#include "model/text/yaml.hpp"

namespace dempc::model {

/// The text of `checked`, the tree that came of `source` by way of `original`. Words that YAML 1.1 would
/// take for true or false get quotes.
std::string stored_text(std::string_view source, const Yaml& original, Yaml& checked);

/// A hash of all that decides a run. Layout, comments, the name and the log settings play no part.
std::uint64_t fingerprint_of(const Yaml& checked, const std::vector<Signal>& signals);

}  // namespace dempc::model
