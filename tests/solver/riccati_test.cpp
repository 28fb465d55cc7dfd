#include "solver/backend/riccati.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

#include "model/random.hpp"

namespace dempc::solver {
namespace {

constexpr std::size_t horizon = 4;

std::vector<double> random_values(std::size_t count, model::Random& random) {
  std::vector<double> values(count);
  std::ranges::generate(values, [&] { return random.uniform(-1, 1); });
  return values;
}

void check_optimality(std::size_t states, std::size_t size) {
  model::Random random{states, size};
  const std::size_t places = (horizon + 1) * size;
  const auto hessians = random_values(places * size, random);
  const auto transitions = random_values(places * states, random);
  const auto gradient = random_values(places, random);
  const auto defects = random_values(horizon * states, random);
  const std::vector<double> diagonal(places, static_cast<double>(size));
  std::vector<double> step(places);
  std::vector<double> costates(defects.size());
  Riccati riccati;
  riccati.resize(states, size, horizon);
  EXPECT_FALSE(riccati.factor(hessians, std::vector<double>(places, -100), transitions));
  ASSERT_TRUE(riccati.factor(hessians, diagonal, transitions));
  riccati.solve(gradient, defects, step, costates);

  std::vector<double> errors = defects;
  for (std::size_t place = 0; place < places; ++place) {
    const std::size_t stage = place / size;
    const std::size_t own = place % size;
    double slope = gradient[place] + (diagonal[place] * step[place]);
    for (std::size_t other = 0; other < size; ++other) {
      const std::size_t entry = (((stage * size) + std::min(own, other)) * size) + std::max(own, other);
      slope += hessians[entry] * step[(stage * size) + other];
    }
    for (std::size_t state = 0; state < states && stage < horizon; ++state) {
      slope += transitions[(place * states) + state] * costates[(stage * states) + state];
      errors[(stage * states) + state] += transitions[(place * states) + state] * step[place];
    }
    if (own < states && stage > 0) {
      slope -= costates[((stage - 1) * states) + own];
      errors[((stage - 1) * states) + own] -= step[place];
    }
    EXPECT_NEAR(place < states ? step[place] : slope, 0, 1e-10);
  }
  for (const double error : errors) {
    EXPECT_NEAR(error, 0, 1e-12);
  }
}

TEST(Riccati, EveryKernelMeetsTheConditionsOfOptimality) {
  for (std::size_t states = 1; states <= 7; ++states) {
    for (std::size_t inputs = 1; inputs <= 3; ++inputs) {
      SCOPED_TRACE(testing::Message() << states << " states, " << inputs << " inputs");
      check_optimality(states, states + inputs);
    }
  }
}

}  // namespace
}  // namespace dempc::solver
