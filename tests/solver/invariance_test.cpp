// One model, written in ways that must not change its closed loop.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <string>

#include "tests/solver/fleet.hpp"

namespace dempc::solver::test {
namespace {

/// How a model is written. The defaults are the plain way.
struct Disguise {
  double unit_decades = 0;  ///< each variable's unit, and the cost's, is up to this many powers of ten off
  double offset = 0;        ///< of the states' zeros, as from Celsius to Kelvin
  double constant = 0;      ///< in the cost
  double far_bound = 0;     ///< stands for no bound
  double price = 0;         ///< makes the constraint a penalty
  bool own_slack = false;   ///< with a slack that is written as an input
};

class DisguisedModel {
 public:
  DisguisedModel(std::uint64_t seed, const Disguise& disguise)
      : random_({seed}), disguise_(disguise), states_(1 + random_.below(3)), inputs_(1 + random_.below(2)) {
    model::Random of_units{seed, 1};
    for (std::size_t index = 0; index <= states_ + inputs_; ++index) {
      units_.push_back(std::pow(10, disguise.unit_decades * of_units.uniform(-1, 1)));
    }
  }

  /// Of the first steps, in plain units.
  double closed_loop_cost(model::Backend backend) {
    const bool rests = random_.below(2) == 0;
    const int horizon = static_cast<int>(4 + random_.below(8));
    std::string body = variables();
    body += dynamics();
    body += objective();
    SCOPED_TRACE(body);
    Fleet fleet(lone_agent(horizon, body, 1, {rests ? "terminal=rest" : "terminal=free"}), backend);
    EXPECT_TRUE(fleet.start());
    double cost = 0;
    for (int step = 0; step < 6; ++step, fleet.advance()) {
      EXPECT_EQ(fleet.repair(), Outcome::solved);
      for (const Goal goal : goals_of(fleet.scenario.terminal)) {
        EXPECT_NE(fleet.improve(goal), Outcome::failed);
      }
      cost += (fleet.applied_cost() / units_.back()) - disguise_.constant;
    }
    return cost;
  }

 private:
  [[nodiscard]] std::string name(std::size_t index) const {
    return fmt::format("{}{}", index < states_ ? 'x' : 'u', index);
  }
  [[nodiscard]] double zero(std::size_t index) const { return index < states_ ? disguise_.offset : 0; }
  [[nodiscard]] double written(std::size_t index, double plain) const {
    return (plain + zero(index)) * units_[index];
  }
  [[nodiscard]] std::string plain(std::size_t index) const {
    return fmt::format("({} / {} - {})", name(index), units_[index], zero(index));
  }

  std::string mix() {
    std::string sum = "(0";
    for (std::size_t index = 0; index < states_ + inputs_; ++index) {
      sum += fmt::format(" + {:.3f} * {}", random_.uniform(-1, 1), plain(index));
    }
    return sum + ")";
  }

  std::string variables() {
    std::string text = "states: {";
    for (std::size_t index = 0; index < states_ + inputs_; ++index) {
      text += fmt::format("{}{}: {{initial: {}, ", index == states_ ? "}\ninputs: {" : "", name(index),
                          written(index, 0));
      for (const double side : {-1.0, 1.0}) {
        const double near = random_.uniform(0.3, 2);
        const double distance = random_.below(2) == 0 ? near : disguise_.far_bound;
        text += distance > 0
                    ? fmt::format("{}: {}, ", side < 0 ? "min" : "max", written(index, side * distance))
                    : "";
      }
      text += "}, ";
    }
    return text + (disguise_.own_slack ? "slack: {min: 0}}\n" : "}\n");
  }

  std::string dynamics() {
    const double bend = random_.below(2) == 0 ? 0 : 0.05;
    std::string text = "next: {";
    for (std::size_t state = 0; state < states_; ++state) {
      const std::string linear = mix();
      text += fmt::format("{}: {} * ({} + 0.5 * {} + 0.3 * {} + {} * tanh{}), ", name(state), units_[state],
                          zero(state), plain(state), linear, bend, mix());
    }
    return text + "}\n";
  }

  std::string objective() {
    std::string cost = fmt::format("{} + 0.5 * abs({} - 0.1)", disguise_.constant, mix());
    for (std::size_t index = 0; index < states_ + inputs_; ++index) {
      cost += fmt::format(" + ({} - {:.3f})^2", plain(index), random_.uniform(-2, 2));
    }
    // It holds the last input, so it can always be kept.
    const std::string excess = fmt::format("0.1 * {} + {} - 0.3", mix(), plain(states_ + inputs_ - 1));
    std::string constraint = fmt::format("'{} <= 0'", excess);
    if (disguise_.own_slack) {
      cost += fmt::format(" + {} * slack", disguise_.price);
      constraint = fmt::format("'{} <= slack'", excess);
    } else if (disguise_.price > 0) {
      constraint = fmt::format("{{keep: {}, soft: {}}}", constraint, disguise_.price * units_.back());
    }
    return fmt::format("constraints: [{}]\ncost: {} * ({})\n", constraint, units_.back(), cost);
  }

  model::Random random_;
  Disguise disguise_;
  std::size_t states_;
  std::size_t inputs_;
  std::vector<double> units_;  ///< of each variable, then of the cost
};

TEST(Invariance, TheWayAModelIsWrittenDoesNotChangeItsClosedLoop) {
  const std::vector<std::pair<std::string, Disguise>> disguises = {
      {"plain", {}},
      {"units", {.unit_decades = 7}},
      {"offset", {.offset = 300}},
      {"constant", {.constant = 1e7}},
      {"wide bounds", {.far_bound = 300}},
      {"wider bounds", {.far_bound = 1e6}},
      {"widest bounds", {.far_bound = 1e20}},
      {"soft", {.price = 1e5}},
      {"dear and soft", {.price = 1e9}},
      {"dear slack", {.price = 1e8, .own_slack = true}},
      {"all", {.unit_decades = 4, .offset = 300, .constant = 1e4, .far_bound = 1e9, .price = 1e6}},
  };
  const char* asked = std::getenv("DEMPC_MODELS");  // NOLINT(concurrency-mt-unsafe): there is one thread
  const std::uint64_t models = asked == nullptr ? 12 : std::stoull(asked);
  for (std::uint64_t seed = 0; seed < models; ++seed) {
    const double reference = DisguisedModel(seed, {}).closed_loop_cost(seed < 6 ? model::Backend::ipopt
                                                                                : model::Backend::structured);
    for (const auto& [name, disguise] : disguises) {
      SCOPED_TRACE(fmt::format("model {}, {}", seed, name));
      EXPECT_NEAR(DisguisedModel(seed, disguise).closed_loop_cost(model::Backend::structured), reference,
                  5e-4 * (1 + reference));
    }
  }
}

TEST(Invariance, ItHoldsWithIpoptAsTheBackEndToo) {
  const Disguise all{.unit_decades = 4, .offset = 300, .constant = 1e4, .far_bound = 1e9, .price = 1e6};
  for (std::uint64_t seed = 0; seed < 3; ++seed) {
    const double reference = DisguisedModel(seed, {}).closed_loop_cost(model::Backend::structured);
    EXPECT_NEAR(DisguisedModel(seed, all).closed_loop_cost(model::Backend::ipopt), reference,
                5e-4 * (1 + reference))
        << seed;
  }
}

}  // namespace
}  // namespace dempc::solver::test
