#pragma once

#include <algorithm>

#include "tests/model/scenarios.hpp"

namespace dempc::model {

/// Carts with hourly steps that read `text` as the signal `p`, whose entry also has `keys`.
inline Scenario with_signal(std::string_view text, const std::string& keys = "", Overrides more = {}) {
  more.insert(more.begin(), {"signals.p={file: p.csv, " + keys + "}", "sample_time=3600",
                             "models.cart.cost=(u - p)^2", "links={}"});
  return carts(more, {{"p.csv", std::string(text)}});
}

/// Of the first signal, at the first steps.
inline std::vector<double> hourly(const Scenario& scenario, std::size_t steps) {
  std::vector<double> values(steps);
  for (std::size_t step = 0; step < steps; ++step) {
    values[step] = scenario.signals.front().series.at(static_cast<double>(step) * scenario.sample_time);
  }
  return values;
}

inline bool warns(const Scenario& scenario, std::string_view part) {
  return std::ranges::any_of(scenario.warnings,
                             [&](const std::string& one) { return one.find(part) != std::string::npos; });
}

}  // namespace dempc::model
