#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string>

#include "tests/deploy/simulated_fleet.hpp"

namespace dempc::test {
namespace {

/// A strictly convex fleet with linear dynamics, for which doing nothing keeps all hard limits.
std::string convex_fleet(model::Random& random) {
  const auto maybe = [&](const std::string& text) { return random.below(2) == 0 ? text : std::string(); };
  const auto number = [&](double least, double most) {
    return fmt::format("{:.3f}", random.uniform(least, most));
  };
  constexpr std::array links{"{chain: unit}", "{ring: unit}", "{all: unit}", "{grid: unit, columns: 3}",
                             "{chain: unit, directed: true}"};
  std::string text =
      fmt::format("format: 1\nsample_time: 1\nhorizon: {}\nsteps: 4\nterminal: free\n", 2 + random.below(6));
  text += "models:\n  unit:\n    parameters: {aim: 0}\n    states: {x: {}, y: {min: -1, max: 1, soft: 3}}\n";
  text += "    inputs: {u: {min: -1, max: 1}, w: {min: -0.5}}\n";
  text += "    next:\n      x: " + number(-0.9, 1.1) + " * x + u";
  text += maybe(" + " + number(-0.2, 0.2) + " * sum(j.y for j in near)");
  text += "\n      y: 0.7 * y + " + number(-0.5, 0.5) + " * x + w";
  text += maybe(" + " + number(-0.3, 0.3) + " * sum(j.u for j in near)");
  text += "\n    cost: (x - aim)^2 + (y + aim * cos(t))^2 + " + number(0.05, 1) + " * (u^2 + w^2)";
  text += maybe(" + 0.5 * sum((x - j.x)^2 for j in near)");
  text += maybe(" + 0.3 * (u - prev(u))^2");
  text += maybe(" + 0.2 * abs(w)");
  text += maybe("\n    terminal_cost: 2 * x^2");
  text += "\n    constraints:\n      - u + w <= 1.2\n";
  text += maybe("      - u + j.u <= " + number(0.1, 1) + " for j in near\n");
  text += maybe("      - w == j.w for j in twin\n");
  text += fmt::format("agents:\n  unit: {{model: unit, count: {}, parameters: {{aim: 2 * sin(1.3 * i)}}}}\n",
                      3 + random.below(5));
  text += fmt::format("links:\n  near: {}\n  twin: {{pairs: [[unit1, unit3]], directed: true}}\n",
                      links.at(random.below(links.size())));
  text += "totals:\n  all: {sum: u, over: unit, max: " + number(0.05, 1);
  text += maybe(", min: -0.2") + "}\n";
  text += maybe("  some: {sum: u - w, over: [unit2, unit3], min: -0.1}\n");
  text += maybe("  level: {sum: x, over: [unit1, unit2], max: 0.5, soft: 1, cost: 0.1 * level^2}\n");
  return text;
}

std::deque<SimulatedFleet::Trace> closed_loop_under(const std::string& text, const std::string& method) {
  const model::Scenario scenario =
      model::parse_scenario(text, "fleet.yaml", {"negotiation.method=" + method});
  SimulatedFleet fleet(scenario, {.latency = 1e-3}, 1);
  fleet.run(1000);
  return fleet.traces;
}

TEST(Joint, AgreesWithCentralOnConvexFleets) {
  const char* asked = std::getenv("DEMPC_FLEETS");  // NOLINT(concurrency-mt-unsafe): there is one thread
  for (std::uint64_t seed = 1; seed <= (asked == nullptr ? 25 : std::stoull(asked)); ++seed) {
    model::Random random{seed};
    const std::string text = convex_fleet(random);
    const auto joint = closed_loop_under(text, "joint");
    const auto central = closed_loop_under(text, "central");
    double difference = 0;
    double violation = 0;
    for (std::size_t id = 0; id < joint.size(); ++id) {
      ASSERT_EQ(joint[id].steps.size(), 4);
      for (std::size_t step = 0; step < 4; ++step) {
        const pb::Step& ours = joint[id].steps[step];
        violation = std::max(violation, ours.violation());
        for (int input = 0; input < ours.input_size(); ++input) {
          difference =
              std::max(difference, std::abs(ours.input(input) - central[id].steps.at(step).input(input)));
        }
      }
    }
    EXPECT_LT(difference, 2e-3) << "seed " << seed << "\n" << text;
    EXPECT_EQ(violation, 0) << "seed " << seed;
  }
}

}  // namespace
}  // namespace dempc::test
