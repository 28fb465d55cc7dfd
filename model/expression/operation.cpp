#include <algorithm>
#include <cmath>
#include <limits>

#include "model/expression/graph.hpp"

namespace dempc::model {

int arity(Op op) {
  if (op <= Op::variable) {
    return 0;
  }
  if (op <= Op::logical_not) {
    return 1;
  }
  return op == Op::if_else ? 3 : 2;
}

bool is_condition(Op op) {
  return op == Op::logical_not || (op >= Op::less && op <= Op::logical_or);
}

double compute(Op op, double a, double b, double c) {
  constexpr double undefined = std::numeric_limits<double>::quiet_NaN();
  // clang-format off
  switch (op) {
    case Op::constant:
    case Op::variable:    return a;
    case Op::neg:         return -a;
    case Op::square:      return a * a;
    case Op::sqrt:        return std::sqrt(a);
    case Op::abs:         return std::abs(a);
    case Op::exp:         return std::exp(a);
    case Op::log:         return std::log(a);
    case Op::sin:         return std::sin(a);
    case Op::cos:         return std::cos(a);
    case Op::tan:         return std::tan(a);
    case Op::asin:        return std::asin(a);
    case Op::acos:        return std::acos(a);
    case Op::atan:        return std::atan(a);
    case Op::sinh:        return std::sinh(a);
    case Op::cosh:        return std::cosh(a);
    case Op::tanh:        return std::tanh(a);
    case Op::floor:       return std::floor(a);
    case Op::logical_not: return static_cast<double>(a == 0);
    case Op::add:         return a + b;
    case Op::sub:         return a - b;
    case Op::mul:         return a * b;
    case Op::div:         return a / b;
    case Op::pow:         return std::pow(a, b);
    case Op::atan2:       return std::atan2(a, b);
    case Op::hypot:       return std::hypot(a, b);
    case Op::min:         return std::isunordered(a, b) ? undefined : std::min(a, b);
    case Op::max:         return std::isunordered(a, b) ? undefined : std::max(a, b);
    case Op::gate:        return a == 0 ? 0 : a * b;
    case Op::less:        return static_cast<double>(a < b);
    case Op::less_equal:  return static_cast<double>(a <= b);
    case Op::equal:       return static_cast<double>(a == b);
    case Op::not_equal:   return static_cast<double>(a != b);
    case Op::logical_and: return static_cast<double>(a != 0 && b != 0);
    case Op::logical_or:  return static_cast<double>(a != 0 || b != 0);
    case Op::if_else:     return a != 0 ? b : c;
  }
  // clang-format on
  return undefined;
}

}  // namespace dempc::model
