#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "model/text/place.hpp"

namespace dempc::model {

/// An expression as written, with its names not yet resolved.
struct Syntax {
  enum class Kind : std::uint8_t {
    number,
    name,
    member,      ///< `name.detail`
    call,        ///< `name(operands)`
    list,        ///< `[operands]`, as an argument
    generator,   ///< `operand for name in detail`
    prefix,      ///< `name operand`, where the name is `-` or `not`
    chain,       ///< operands joined from left to right, each by its `joint`
    comparison,  ///< likewise, but `a < b < c` means `a < b and b < c`
  };

  Kind kind = Kind::number;
  std::string_view joint;  ///< in a chain or comparison, the operator on its left
  double number = 0;
  std::string name;
  std::string detail;
  std::vector<Syntax> operands;
  std::uint32_t begin = 0;  ///< in the expression's text, in bytes
  std::uint32_t end = 0;
};

struct Expression {
  std::string text;
  Place place;
  Syntax root;

  [[nodiscard]] std::string_view text_of(const Syntax& part) const {
    return std::string_view(text).substr(part.begin, part.end - part.begin);
  }
};

/// Parses with Python's precedence. The whole may be a generator, as a constraint is. Throws InputError.
Expression parse_expression(std::string text, Place place);

}  // namespace dempc::model
