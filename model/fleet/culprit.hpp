#pragma once

#include <string>

#include "model/language/evaluator.hpp"

namespace dempc::model {

/// Names the innermost part of `expression` that makes it NaN or infinite: `'log(x)' is infinite`.
std::string culprit(const Definitions& definitions, const Shape& shape, const Expression& expression,
                    const SlotValues& values);

}  // namespace dempc::model
