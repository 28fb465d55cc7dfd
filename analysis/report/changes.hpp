#pragma once

#include <cstdint>
#include <vector>

#include "model/history.hpp"
#include "record/fleet_steps.hpp"
#include "record/json.hpp"

namespace dempc::analysis {

/// Who entered the fleet or left it, and which updates it had. It lists the first few hundred steps with any.
class Changes {
 public:
  explicit Changes(model::History history) : history_(std::move(history)) {}

  void add(const record::FleetStep& step, std::uint64_t number);
  [[nodiscard]] record::Json json() const;

 private:
  model::History history_;
  std::vector<bool> absent_;  ///< in the last step
  record::Json listed_ = record::Json::array();
  std::uint64_t unlisted_ = 0;
};

}  // namespace dempc::analysis
