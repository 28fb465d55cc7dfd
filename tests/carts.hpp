#pragma once

#include <string>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::test {

/// N carts that stand at 0, 1, 2 and so on, and keep a gap of 0.5.
inline model::Scenario standing_carts(const std::vector<std::string>& settings) {
  constexpr const char* text = R"(
format: 1
sample_time: 1
horizon: 2
steps: 0
parameters: {N: 2}
models:
  cart:
    states: {x: {}}
    inputs: {u: {min: -1, max: 1}}
    next: {x: x + u}
    cost: u^2
    constraints: ["x - j.x >= 0.5 for j in behind"]
agents:
  cart: {model: cart, count: N, initial: {x: i - 1}}
links:
  behind: {chain: cart, directed: true}
)";
  return model::parse_scenario(text, "carts.yaml", settings);
}

}  // namespace dempc::test
