#pragma once

#include <cstddef>
#include <string_view>

#include "model/limits.hpp"
#include "model/text/place.hpp"

namespace dempc::model {

/// A limit on something that is counted as it is made, so that a refusal comes before the cost.
class Allowance {
 public:
  Allowance(std::size_t limit, std::string_view what) : limit_(limit), what_(what) {}

  void spend(std::size_t amount, const Place& place) {
    spent_ += amount;
    if (spent_ > limit_) {
      fail(place, "the scenario exceeds the limit of {} {}", limit_, what_);
    }
  }

 private:
  std::size_t limit_;
  std::size_t spent_ = 0;
  std::string_view what_;
};

/// What loading one scenario may cost.
struct Budget {
  Allowance expansion{limits::expansion_work, "steps to expand its expressions, functions and sums"};
  Allowance nodes{limits::expanded_nodes, "operations in its expanded expressions"};
  Allowance fleet{limits::fleet_work, "operations to set up its agents and links"};
};

}  // namespace dempc::model
