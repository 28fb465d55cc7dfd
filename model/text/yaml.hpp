#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "model/text/place.hpp"

namespace dempc::model {

/// A YAML value with aliases and merge keys expanded. Scalars stay text.
struct Yaml {
  enum class Kind : std::uint8_t { null, scalar, list, map };

  Kind kind = Kind::null;
  bool quoted = false;  ///< of a scalar: no YAML reader may take it for anything but text
  bool flow = false;    ///< of a list or map: written between brackets
  std::string text;
  std::vector<Yaml> keys;   ///< of a map: distinct scalars, one for each item
  std::vector<Yaml> items;  ///< of a list or map
  Place place;
  std::uint32_t begin = 0;  ///< in the source, in characters
  std::uint32_t end = 0;

  static Yaml scalar(std::string text, Place place);
  static Yaml collection(Kind kind, Place place);

  [[nodiscard]] Yaml* find(std::string_view key);
  [[nodiscard]] std::vector<std::string> key_names() const;
  /// Replaces the value of `key`, or appends the pair. Pointers to other items become invalid.
  Yaml& set(std::string_view key, Yaml value);
  void erase(std::string_view key);

  /// Equal content, wherever and in whichever layout it was written.
  bool operator==(const Yaml& other) const;
};

/// The one document in `text`, which is UTF-8 and starts at `start`. Throws InputError.
Yaml parse_yaml(std::string_view text, const Place& start);

std::string emit_yaml(const Yaml& document);

/// Text that parses to `edited`. Where it can, it is `source`, which parsed to `original`, with comments
/// and layout kept.
std::string rewrite_yaml(std::string_view source, const Yaml& original, const Yaml& edited);

}  // namespace dempc::model
