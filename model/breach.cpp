#include "model/breach.hpp"

#include <algorithm>
#include <cmath>

namespace dempc::model {

bool is_breach(double excess, double value) {
  constexpr double round_off = 1e-13;
  return !(excess <= breach_tolerance + (round_off * std::abs(value)));
}

std::vector<Breach> find_breaches(const LocalModel& model, std::span<const Column> slots) {
  thread_local std::vector<double> values;
  const auto evaluate = [&](const Tape& tape) {
    values.resize(tape.outputs());
    tape.evaluate(slots, 1, values.data());
  };
  std::vector<Breach> breaches;
  const std::size_t variables = model.self().variables();
  evaluate(model.bounds_tape);
  for (std::size_t variable = 0; variable < variables; ++variable) {
    const double value = *slots[variable].data;
    const double excess = std::max(values[variable] - value, value - values[variables + variable]);
    if (is_breach(excess, value)) {
      breaches.push_back({.index = variable, .excess = excess});
    }
  }
  for (std::size_t party = 0; party < model.parties.size(); ++party) {
    evaluate(model.excess_with(party));
    for (std::size_t index = 0; index < values.size(); ++index) {
      const Constraint& constraint = model.constraints_with(party)[index];
      if (constraint.span != Span::end && is_breach(values[index])) {
        breaches.push_back(
            {.party = party, .index = index, .constraint = &constraint, .excess = values[index]});
      }
    }
  }
  return breaches;
}

}  // namespace dempc::model
