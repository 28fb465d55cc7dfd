#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::fuzzing {

inline std::string_view as_text(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

/// Ends the process, so that libFuzzer keeps the input, unless the promise holds.
inline void require(bool holds, std::string_view promise) {
  if (!holds) {
    static_cast<void>(std::fprintf(stderr, "broken: %s\n", std::string(promise).c_str()));
    std::abort();
  }
}

/// Three agents with a shared cost, a constraint between them, a parameter and a signal. Small, so that
/// thousands of steps fit in a minute.
inline model::Scenario small_fleet(const std::vector<std::string>& overrides = {}) {
  constexpr std::string_view text = R"(
format: 1
sample_time: 1
horizon: 2
steps: 2
negotiation: {iterations: 2, offers: 3}
solver: {starts: 1}
signals: {goal: {file: goal.csv}}
models:
  cart:
    parameters: {weight: 1}
    states: {x: {initial: i}}
    inputs: {u: {min: -1, max: 1}}
    next: {x: x + u}
    cost: (x - goal)^2 + u^2 + weight * sum((x - j.x)^2 for j in near)
    constraints: [(x - j.x)^2 >= 0.25 for j in near]
    position: [x, i]
agents: {cart: {model: cart, count: 3}}
links: {near: {chain: cart}}
)";
  return model::parse_scenario(text, "carts.yaml", overrides, {{"goal.csv", "time,goal\n0,0\n3,1\n"}});
}

}  // namespace dempc::fuzzing
