#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace dempc::analysis {

/// A sequence of any length in a bounded number of samples. The first quarter, where a run's transient lies,
/// stays whole; each later sample stands for a stretch, whose others it takes in by `Sample::absorb`.
template <typename Sample>
class Thinned {
 public:
  explicit Thinned(std::size_t capacity) : capacity_(std::max<std::size_t>(capacity, 4)) {}

  void add(Sample sample) {
    if (in_last_ == stretch_ && samples_.size() >= capacity_) {
      thin();
    }
    if (in_last_ < stretch_) {
      samples_.back().absorb(sample);
      ++in_last_;
    } else {
      samples_.push_back(std::move(sample));
      in_last_ = 1;
    }
  }

  /// Joins the samples after the first quarter in pairs. False if there are too few.
  bool thin() {
    const std::size_t whole = samples_.size() / 4;
    if (whole == 0) {
      return false;
    }
    std::size_t kept = whole;
    for (std::size_t first = whole; first < samples_.size(); first += 2, ++kept) {
      if (first + 1 < samples_.size()) {
        samples_[first].absorb(samples_[first + 1]);
      }
      std::swap(samples_[kept], samples_[first]);
    }
    in_last_ += (samples_.size() - whole) % 2 == 0 ? stretch_ : 0;
    stretch_ *= 2;
    samples_.resize(kept);
    return true;
  }

  [[nodiscard]] const std::vector<Sample>& samples() const { return samples_; }
  [[nodiscard]] bool whole() const { return stretch_ == 1; }

 private:
  std::size_t capacity_;
  std::vector<Sample> samples_;
  std::size_t stretch_ = 1;
  std::size_t in_last_ = 1;
};

}  // namespace dempc::analysis
