#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <utility>
#include <vector>

namespace dempc::model {

/// Random numbers that depend on a key alone and are the same with every standard library (SplitMix64).
class Random {
 public:
  Random(std::initializer_list<std::uint64_t> key) {
    for (const std::uint64_t part : key) {
      state_ = next() ^ part;
    }
  }

  std::uint64_t next() {
    state_ += 0x9e3779b97f4a7c15U;
    std::uint64_t bits = (state_ ^ (state_ >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
  }

  /// In [0, 1).
  double uniform() { return static_cast<double>(next() >> 11U) * 0x1.0p-53; }
  double uniform(double low, double high) { return low + ((high - low) * uniform()); }
  /// In [0, count).
  std::size_t below(std::size_t count) { return next() % count; }

  /// Draws `count` of the items without replacement, and puts them first (a partial Fisher-Yates shuffle).
  template <class Item>
  void shuffle_front(std::vector<Item>& items, std::size_t count) {
    for (std::size_t index = 0; index < count; ++index) {
      std::swap(items[index], items[index + below(items.size() - index)]);
    }
  }

 private:
  std::uint64_t state_ = 0;
};

}  // namespace dempc::model
