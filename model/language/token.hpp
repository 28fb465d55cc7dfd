#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "model/text/place.hpp"

namespace dempc::model {

struct Token {
  enum class Kind : std::uint8_t { number, name, symbol, end };

  Kind kind = Kind::end;
  std::string_view text;  ///< of a symbol, which may be a word such as `and`: valid for ever
  double number = 0;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// The first token of `text` at or after `from`. Throws InputError.
Token next_token(std::string_view text, std::size_t from, const Place& place);

/// Whether an expression could use `text` as a name.
bool is_identifier(std::string_view text);

}  // namespace dempc::model
