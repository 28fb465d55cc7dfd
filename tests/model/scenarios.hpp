#pragma once

#include <gtest/gtest.h>

#include <string>
#include <string_view>
#include <vector>

#include "model/error.hpp"
#include "model/local_model.hpp"

namespace dempc::model {

using Overrides = std::vector<std::string>;

/// Four carts in a row. Tests vary it with overrides.
inline constexpr std::string_view carts_text = R"(format: 1
name: carts
sample_time: 0.5
horizon: 4
steps: 3
parameters:
  N: 4
models:
  cart:
    parameters: {weight: 1, place: i}
    states:
      x: {initial: place}
    inputs:
      u: {min: -1, max: 1}
    next:
      x: x + u
    cost: u^2 + weight * sum((x - j.x)^2 for j in near)
agents:
  cart: {model: cart, count: N}
links:
  near: {chain: cart}
)";

inline Scenario carts(const Overrides& overrides = {}, const std::vector<Attachment>& files = {}) {
  return parse_scenario(carts_text, "carts.yaml", overrides, files);
}

/// The carts' text with the first `from` replaced.
inline std::string carts_with(std::string_view from, std::string_view to) {
  std::string text(carts_text);
  return text.replace(text.find(from), from.size(), to);
}

/// Whether `action` throws an InputError whose message holds `part`.
template <typename Action>
::testing::AssertionResult refuses(const Action& action, std::string_view part) {
  try {
    action();
  } catch (const InputError& error) {
    if (std::string_view(error.what()).find(part) != std::string_view::npos) {
      return ::testing::AssertionSuccess();
    }
    return ::testing::AssertionFailure() << "'" << part << "' is not in: " << error.what();
  }
  return ::testing::AssertionFailure() << "nothing was refused, though '" << part << "' was expected";
}

inline ::testing::AssertionResult refuses_carts(const Overrides& overrides, std::string_view part) {
  return refuses([&] { carts(overrides); }, part);
}

inline ::testing::AssertionResult refuses_text(std::string_view text, std::string_view part) {
  return refuses([&] { parse_scenario(text, "carts.yaml"); }, part);
}

/// A tape's outputs for one value in each slot.
inline std::vector<double> outputs_at(const Tape& tape, const std::vector<double>& slots) {
  std::vector<Column> columns(slots.size());
  for (std::size_t slot = 0; slot < slots.size(); ++slot) {
    columns[slot].data = &slots[slot];
  }
  std::vector<double> outputs(tape.outputs());
  tape.evaluate(columns, 1, outputs.data());
  return outputs;
}

}  // namespace dempc::model
