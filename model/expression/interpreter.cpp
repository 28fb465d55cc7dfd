#include <algorithm>
#include <array>
#include <cstring>
#include <limits>

#include "model/expression/program.hpp"
#include "model/expression/vector_math.hpp"

namespace dempc::model {
namespace {

constexpr std::size_t most_lanes_in_pass = 16;

/// One pass through a program, for the lanes [first, first + count) of `lanes`.
struct Pass {
  const Program* program = nullptr;
  const Column* slots = nullptr;
  double* out = nullptr;
  void* registers = nullptr;
  std::size_t lanes = 0;
  std::size_t first = 0;
  std::size_t count = 0;
};

/// `fast` in the lanes where it is `valid`, and the C library's answer in the others.
template <class V>
[[gnu::always_inline]] inline V or_library(V fast, simd::Bits<V> valid, Op op, V a, V b) {
  if (!simd::all<V>(valid)) [[unlikely]] {
    for (std::size_t k = 0; k < simd::width<V>; ++k) {
      fast[k] = valid[k] != 0 ? fast[k] : compute(op, a[k], b[k]);
    }
  }
  return fast;
}

// NOLINTBEGIN(readability-function-cognitive-complexity): a table, of which one line is compiled
template <Op Kind, class V>
[[gnu::always_inline]] inline V compute_vector(const V& a, const V& b, const V& c) {
  using Limits = std::numeric_limits<double>;
  const V zero{};
  const V one = simd::broadcast<V>(1);
  // clang-format off
  if constexpr (Kind == Op::neg)         { return -a; }
  if constexpr (Kind == Op::square)      { return a * a; }
  if constexpr (Kind == Op::sqrt)        { return simd::sqrt(a); }
  if constexpr (Kind == Op::abs)         { return simd::abs(a); }
  if constexpr (Kind == Op::exp)         { return simd::exp(a); }
  if constexpr (Kind == Op::logical_not) { return a == zero ? one : zero; }
  if constexpr (Kind == Op::add)         { return a + b; }
  if constexpr (Kind == Op::sub)         { return a - b; }
  if constexpr (Kind == Op::mul)         { return a * b; }
  if constexpr (Kind == Op::div)         { return a / b; }
  if constexpr (Kind == Op::min)         { return a <= b ? a : (b < a ? b : a + b); }
  if constexpr (Kind == Op::max)         { return a >= b ? a : (b > a ? b : a + b); }
  if constexpr (Kind == Op::gate)        { return a == zero ? zero : a * b; }
  if constexpr (Kind == Op::less)        { return a < b ? one : zero; }
  if constexpr (Kind == Op::less_equal)  { return a <= b ? one : zero; }
  if constexpr (Kind == Op::equal)       { return a == b ? one : zero; }
  if constexpr (Kind == Op::not_equal)   { return a != b ? one : zero; }
  if constexpr (Kind == Op::logical_and) { return ((a != zero) & (b != zero)) ? one : zero; }
  if constexpr (Kind == Op::logical_or)  { return ((a != zero) | (b != zero)) ? one : zero; }
  if constexpr (Kind == Op::if_else)     { return a != zero ? b : c; }
  // clang-format on
  if constexpr (Kind == Op::log) {
    return or_library(simd::log(a), (a >= Limits::min()) & (a <= Limits::max()), Kind, a, a);
  }
  if constexpr (Kind == Op::sin || Kind == Op::cos) {
    return or_library(simd::sin(a, Kind == Op::cos ? 1 : 0), simd::abs(a) <= simd::largest_angle, Kind, a, a);
  }
  if constexpr (Kind == Op::hypot) {
    const V sum = (a * a) + (b * b);
    return or_library(simd::sqrt(sum), (sum > 1e-290) & (sum < 1e290), Kind, a, b);
  }
}
// NOLINTEND(readability-function-cognitive-complexity)

/// Runs a program on registers of `Lanes` doubles, in vectors of type V. Lanes beyond the pass's last repeat
/// it, so that they hold nothing that is slow to compute with.
template <class V, std::size_t Lanes>
class Interpreter {
 public:
  [[gnu::always_inline]] explicit Interpreter(const Pass& pass)
      : pass_(pass),
        registers_(static_cast<V*>(pass.registers)),
        constants_(pass.program->constants.data()) {}

  [[gnu::always_inline]] void run() {
    const Instruction* next = pass_.program->instructions.data();
    for (const Batch& batch : pass_.program->batches) {
      const Code code(next, batch.count);
      next += batch.count;
      // clang-format off
      switch (batch.form) {
        case Form::plain:     run_plain(batch.op, code); break;
        case Form::store:     store(code); break;
        case Form::scale:     combined<Form::scale>(code); break;
        case Form::scale_add: combined<Form::scale_add>(code); break;
        case Form::mul_add:   combined<Form::mul_add>(code); break;
        case Form::mul_sub:   combined<Form::mul_sub>(code); break;
      }
      // clang-format on
    }
  }

 private:
  using Code = std::span<const Instruction>;
  static constexpr std::size_t width = simd::width<V>;
  static constexpr std::size_t vectors = Lanes / width;

  [[nodiscard, gnu::always_inline]] V* at(std::size_t index) const { return registers_ + (index * vectors); }

  [[gnu::always_inline]] void run_plain(Op op, Code code) {
    // clang-format off
    switch (op) {
      case Op::constant:    fill(code); break;
      case Op::variable:    load(code); break;
      case Op::neg:         simple<Op::neg>(code); break;
      case Op::square:      simple<Op::square>(code); break;
      case Op::abs:         simple<Op::abs>(code); break;
      case Op::logical_not: simple<Op::logical_not>(code); break;
      case Op::add:         simple<Op::add>(code); break;
      case Op::sub:         simple<Op::sub>(code); break;
      case Op::mul:         simple<Op::mul>(code); break;
      case Op::div:         simple<Op::div>(code); break;
      case Op::min:         simple<Op::min>(code); break;
      case Op::max:         simple<Op::max>(code); break;
      case Op::gate:        simple<Op::gate>(code); break;
      case Op::less:        simple<Op::less>(code); break;
      case Op::less_equal:  simple<Op::less_equal>(code); break;
      case Op::equal:       simple<Op::equal>(code); break;
      case Op::not_equal:   simple<Op::not_equal>(code); break;
      case Op::logical_and: simple<Op::logical_and>(code); break;
      case Op::logical_or:  simple<Op::logical_or>(code); break;
      case Op::if_else:     simple<Op::if_else>(code); break;
      case Op::sqrt:        costly<Op::sqrt>(code); break;
      case Op::exp:         costly<Op::exp>(code); break;
      case Op::log:         costly<Op::log>(code); break;
      case Op::sin:         costly<Op::sin>(code); break;
      case Op::cos:         costly<Op::cos>(code); break;
      case Op::hypot:       costly<Op::hypot>(code); break;
      default:              lane_by_lane(op, code); break;
    }
    // clang-format on
  }

  template <Op Kind>
  [[gnu::always_inline]] void simple(Code code) {
    for (const Instruction i : code) {
#pragma GCC unroll 4
      for (std::size_t v = 0; v < vectors; ++v) {
        at(i.out)[v] = compute_vector<Kind>(at(i.a)[v], at(i.b)[v], at(i.c)[v]);
      }
    }
  }

  /// As `simple`, but too long to be worth unrolling.
  template <Op Kind>
  [[gnu::always_inline]] void costly(Code code) {
    for (const Instruction i : code) {
      for (std::size_t v = 0; v < vectors; ++v) {
        at(i.out)[v] = compute_vector<Kind>(at(i.a)[v], at(i.b)[v], at(i.c)[v]);
      }
    }
  }

  template <Form Kind>
  [[gnu::always_inline]] void combined(Code code) {
    for (const Instruction i : code) {
      const double factor = Kind == Form::scale || Kind == Form::scale_add ? constants_[i.c] : 0;
#pragma GCC unroll 4
      for (std::size_t v = 0; v < vectors; ++v) {
        if constexpr (Kind == Form::scale) {
          at(i.out)[v] = at(i.a)[v] * factor;
        } else if constexpr (Kind == Form::scale_add) {
          at(i.out)[v] = (at(i.a)[v] * factor) + at(i.b)[v];
        } else if constexpr (Kind == Form::mul_add) {
          at(i.out)[v] = (at(i.a)[v] * at(i.b)[v]) + at(i.c)[v];
        } else {
          at(i.out)[v] = at(i.c)[v] - (at(i.a)[v] * at(i.b)[v]);
        }
      }
    }
  }

  [[gnu::always_inline]] void lane_by_lane(Op op, Code code) {
    for (const Instruction i : code) {
      double value = 0;
      for (std::size_t k = 0; k < Lanes; ++k) {
        if (k < pass_.count) {
          value = compute(op, at(i.a)[k / width][k % width], at(i.b)[k / width][k % width]);
        }
        at(i.out)[k / width][k % width] = value;
      }
    }
  }

  [[gnu::always_inline]] void fill(Code code) {
    for (const Instruction i : code) {
      const V value = simd::broadcast<V>(constants_[i.a]);
#pragma GCC unroll 4
      for (std::size_t v = 0; v < vectors; ++v) {
        at(i.out)[v] = value;
      }
    }
  }

  [[gnu::always_inline]] void load(Code code) {
    for (const Instruction i : code) {
      const Column column = pass_.slots[i.a];
      const double* data = column.data + (pass_.first * column.stride);
      const auto lane = [&](std::size_t k) { return data[std::min(k, pass_.count - 1) * column.stride]; };
#pragma GCC unroll 4
      for (std::size_t k = 0; k < Lanes; k += width) {
        if (column.stride == 1 && k + width <= pass_.count) {
          std::memcpy(at(i.out) + (k / width), data + k, sizeof(V));
        } else if constexpr (width == 4) {
          at(i.out)[k / width] = V{lane(k), lane(k + 1), lane(k + 2), lane(k + 3)};
        } else {
          at(i.out)[k / width] = V{lane(k), lane(k + 1)};
        }
      }
    }
  }

  [[gnu::always_inline]] void store(Code code) {
    for (const Instruction i : code) {
      double* out = pass_.out + (i.out * pass_.lanes) + pass_.first;
#pragma GCC unroll 4
      for (std::size_t k = 0; k < Lanes; k += width) {
        const V value = at(i.a)[k / width];
        if (k + width <= pass_.count) {
          std::memcpy(out + k, &value, sizeof value);
          continue;
        }
#pragma GCC unroll 4
        for (std::size_t j = 0; j + 1 < width; ++j) {
          if (k + j < pass_.count) {
            out[k + j] = value[j];
          }
        }
      }
    }
  }

  Pass pass_;
  V* registers_;
  const double* constants_;
};

template <std::size_t Lanes>
void baseline_pass(const Pass& pass) {
  Interpreter<simd::Double2, Lanes>(pass).run();
}

/// Interpreters for up to 4, 8, 12 and 16 lanes.
using Passes = std::array<void (*)(const Pass&), most_lanes_in_pass / 4>;
constexpr Passes baseline_passes{baseline_pass<4>, baseline_pass<8>, baseline_pass<16>, baseline_pass<16>};

#ifdef __x86_64__
template <std::size_t Lanes>
[[gnu::target("avx2")]] void avx2_pass(const Pass& pass) {
  Interpreter<simd::Double4, Lanes>(pass).run();
}

const Passes& widest_passes() {
  static constexpr Passes avx2_passes{avx2_pass<4>, avx2_pass<8>, avx2_pass<12>, avx2_pass<16>};
  return __builtin_cpu_supports("avx2") ? avx2_passes : baseline_passes;
}
#else
const Passes& widest_passes() {
  return baseline_passes;
}
#endif

struct alignas(64) WidestRegister {
  std::array<double, most_lanes_in_pass> lanes;
};

}  // namespace

void run_program(const Program& program, std::span<const Column> slots, std::size_t lanes, double* out,
                 Vectors vectors) {
  thread_local std::vector<WidestRegister> registers;
  if (registers.size() < program.registers) {
    registers.resize(program.registers);
  }
  const Passes& passes = vectors == Vectors::widest ? widest_passes() : baseline_passes;
  Pass pass{.program = &program, .slots = slots.data(), .registers = registers.data(), .lanes = lanes};
  pass.out = out;
  for (; pass.first < lanes; pass.first += pass.count) {
    pass.count = std::min(lanes - pass.first, most_lanes_in_pass);
    passes[(pass.count - 1) / 4](pass);
  }
}

}  // namespace dempc::model
