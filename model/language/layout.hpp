#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "model/language/definitions.hpp"

namespace dempc::model {

/// What a slot of a symbolic expression stands for.
struct Slot {
  enum class Kind : std::uint8_t { time, variable, signal, parameter, index };

  Kind kind = Kind::time;
  std::size_t party = 0;  ///< a neighbour's time, like all its values, is held over a sample
  std::size_t index = 0;  ///< of the variable, signal or parameter
};

/// An agent (party 0) and its neighbours, by model alone.
struct Shape {
  std::vector<std::size_t> models;                   ///< by party
  std::vector<std::vector<std::size_t>> neighbours;  ///< the parties in each link; may be left empty

  auto operator<=>(const Shape&) const = default;
};

/// Numbers the slots of a shape as they are first used, so that there are no others.
class Layout {
 public:
  std::size_t number(const Slot& slot) {
    const std::uint64_t key = (slot.party << 35U) | (slot.index << 3U) | static_cast<unsigned>(slot.kind);
    const auto [entry, added] = numbers_.emplace(key, slots_.size());
    if (added) {
      slots_.push_back(slot);
    }
    return entry->second;
  }

  [[nodiscard]] std::span<const Slot> slots() const { return slots_; }
  [[nodiscard]] const Slot& operator[](std::size_t number) const { return slots_[number]; }

 private:
  std::vector<Slot> slots_;
  std::map<std::uint64_t, std::size_t> numbers_;
};

}  // namespace dempc::model
