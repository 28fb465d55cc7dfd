#pragma once

#include <cstddef>
#include <cstdint>

namespace dempc::model {

/// The stages of a plan at which a constraint holds, or a term of the cost counts.
enum class Span : std::uint8_t {
  all,
  path,  ///< 0 to H - 1
  end,   ///< H
};

inline bool covers(Span span, std::size_t stage, std::size_t horizon) {
  return span == Span::all || (span == Span::end) == (stage == horizon);
}

}  // namespace dempc::model
