#include <gtest/gtest.h>

#include <cmath>
#include <string>

#include "tests/solver/fleet.hpp"

namespace dempc::solver::test {
namespace {

struct HardModel {
  std::string name;
  int horizon = 1;
  double sample_time = 1;
  std::string body;
  double first_state = 0;  ///< at the best stationary point
  double tolerance = 1e-4;
  int steps = 3;
};

std::vector<HardModel> hard_models() {
  return {
      {"unicycle_at_rest", 12, 0.5, R"(
        states: {y: {}, x: {}, heading: {}}
        inputs: {speed: {min: -1, max: 1}, turn: {min: -1, max: 1}}
        ode: {x: speed * cos(heading), y: speed * sin(heading), heading: turn}
        cost: x^2 + (y - 1.5)^2 + 0.1 * (heading^2 + speed^2 + turn^2))",
       1.5},
      {"car_round_an_obstacle", 15, 0.4, R"(
        states: {x: {}, y: {}, heading: {}, speed: {min: -0.5, max: 2}}
        inputs: {push: {min: -1, max: 1}, steer: {min: -0.6, max: 0.6}}
        ode: {x: speed * cos(heading), y: speed * sin(heading), heading: speed * tan(steer), speed: push}
        constraints: ["hypot(x - 2, y) >= 0.7"]
        cost: (x - 5)^2 + y^2 + 0.1 * (push^2 + steer^2))",
       5, 1e-3, 6},
      {"reactor_with_an_unstable_rest", 20, 0.05, R"(
        states: {T: {initial: 324.5, min: 280, max: 370}, c: {initial: 0.877, min: 0, max: 1}}
        inputs: {coolant: {min: 280, max: 320}}
        let: {rate: 7.2e10 * exp(-8750 / T) * c}
        ode: {c: 1 - c - rate, T: 350 - T + 209.2 * rate + 2.092 * (coolant - T)}
        cost: (T - 350)^2)",
       350, 1e-2, 10},
      {"reactor_that_can_run_away", 15, 0.1, R"(
        states: {c: {initial: 0.877, min: 0, max: 1}, T: {initial: 324.5, min: 280, max: 370}}
        inputs: {coolant: {min: 250, max: 350}}
        let: {rate: 7.2e10 * exp(-8750 / T) * c}
        ode: {c: 1 - c - rate, T: 350 - T + 209.2 * rate + 2.092 * (coolant - T)}
        cost: 100 * (c - 0.5)^2 + 1e-4 * (coolant - 300)^2)",
       0.5, 1e-3},
      {"state_that_no_input_moves", 5, 1, R"(
        states: {x: {}, load: {initial: 0.3}, idle: {max: 0}}
        inputs: {u: {min: -1, max: 1}}
        next: {x: 0.5 * x + u + load, load: load, idle: 0.5 * idle}
        cost: (x - 1)^2)",
       1},
      {"horizon_below_the_controllability_index", 1, 1, R"(
        states: {x: {}, v: {}, a: {}}
        inputs: {u: {min: -1, max: 1}}
        ode: {x: v, v: a, a: u}
        cost: (x - 1)^2)",
       0},
      {"two_states_that_move_as_one", 4, 1, R"(
        states: {x: {}, y: {}}
        inputs: {u: {min: -1, max: 1}}
        next: {x: x + u, y: y + u}
        cost: (x - 1)^2 + (y - 2)^2 + u^2)",
       1.5},
      {"huge_cost", 5, 1, R"(
        states: {x: {}}
        inputs: {u: {min: -1, max: 1}}
        next: {x: 0.5 * x + u}
        cost: 1e6 * (abs(x - 0.7) + u^2))",
       0.7},
      {"tiny_cost", 5, 1, R"(
        states: {x: {}}
        inputs: {u: {min: -1, max: 1}}
        next: {x: 0.5 * x + u}
        cost: 1e-6 * (abs(x - 0.7) + u^2))",
       0.7},
      {"corner_in_micrometres", 5, 1, R"(
        states: {x: {}}
        inputs: {u: {min: -1e-6, max: 1e-6}}
        next: {x: 0.5 * x + u}
        cost: 1e6 * abs(x - 0.7e-6) + (1e6 * u)^2)",
       0.7e-6, 1e-10},
      {"corner_in_megawatts", 5, 1, R"(
        states: {x: {}}
        inputs: {u: {min: -1e6, max: 1e6}}
        next: {x: 0.5 * x + u}
        cost: abs(x - 0.7e6) + 1e-6 * u^2)",
       0.7e6, 100},
      {"bounds_that_meet", 5, 1, R"(
        states: {x: {}, y: {min: 0, max: 0}}
        inputs: {u: {min: -1, max: 1}, held: {min: 0.25, max: 0.25}, w: {min: -1, max: 1}}
        next: {x: 0.5 * x + u + held, y: y + w - 0.5 * u}
        cost: -x + w^2)",
       2.5, 1e-2, 4},
      {"unstable_plant", 30, 1, R"(
        states: {x: {initial: 0.2}}
        inputs: {u: {min: -1, max: 1}}
        next: {x: 2 * x + u}
        cost: (x + 0.5)^2)",
       -0.5},
      {"pendulum_upright", 25, 0.1, R"(
        states: {angle: {initial: 0.3}, rate: {}}
        inputs: {torque: {min: -5, max: 5}}
        ode: {angle: rate, rate: 9.81 * sin(angle) + torque}
        cost: angle^2 + 0.1 * rate^2 + 0.01 * torque^2)",
       0},
      {"nothing_bounded", 5, 1, R"(
        states: {x: {}, v: {}}
        inputs: {u: {}}
        ode: {x: v, v: u}
        cost: (x - 4000)^2 + u^2)",
       4000, 1e-2},
      {"edge_of_the_reachable_set", 4, 1, R"(
        states: {x: {}, v: {}}
        inputs: {u: {min: -1, max: 1}}
        ode: {x: v, v: u}
        cost: -x + 0.01 * u^2)",
       4, 1e-5, 1},
      {"start_on_a_constraint_within_tolerance", 6, 1, R"(
        states: {x: {initial: 1 + 2e-8}, v: {}}
        inputs: {u: {min: -1, max: 1}}
        next: {x: x + v, v: v + u}
        constraints: ["x^2 <= 1"]
        cost: (x + 3)^2 + u^2)",
       -1},
      {"corner_in_the_dynamics", 8, 1, R"yaml(
        states: {level: {initial: 1, min: 0, max: 4}}
        inputs: {flow: {min: -1, max: 1}}
        next: {level: "level + 0.9 * max(flow, 0) + 1.1 * min(flow, 0)"}
        cost: (level - 3)^2 + 0.1 * abs(flow))yaml",
       3},
      {"tank_that_starts_empty", 8, 1, R"(
        states: {level: {min: 0, max: 4}}
        inputs: {flow: {min: 0, max: 1}}
        next: {level: level + flow - 0.4 * sqrt(level)}
        cost: (level - 2)^2)",
       2},
      {"jump_in_the_cost", 5, 1, R"(
        states: {x: {}}
        inputs: {u: {min: -1, max: 1}}
        next: {x: 0.5 * x + u}
        cost: if_else(x > 1, 3, 0) - x + 0.1 * u^2)",
       1},
      {"logarithm_in_the_cost", 5, 1, R"(
        states: {capital: {initial: 3, min: 0.01, max: 10}}
        inputs: {kept: {min: 0.01, max: 5}}
        next: {capital: kept}
        cost: -log(5 * capital^0.34 - kept))",
       std::pow(1.7, 1 / 0.66), 1e-3},
      {"input_that_moves_nothing", 3, 1, R"(
        states: {x: {initial: 2}}
        inputs: {u: {}}
        next: {x: 0.5 * x + 1}
        cost: x^2)",
       2},
  };
}

class HardModels : public testing::TestWithParam<std::tuple<HardModel, model::Backend>> {};

TEST_P(HardModels, ReachTheBestStationaryPointByFeasiblePlans) {
  const auto& [hard, backend] = GetParam();
  Fleet fleet(lone_agent(hard.horizon, hard.body, hard.sample_time), backend);
  ASSERT_TRUE(fleet.start());
  for (int step = 0; step < hard.steps; ++step) {
    if (step > 0) {
      fleet.advance();
    }
    for (const Goal goal : {Goal::stationary, Goal::trajectory}) {
      EXPECT_NE(fleet.improve(goal), Outcome::failed) << "step " << step;
      EXPECT_LE(fleet.breach(), 1e-7) << "step " << step;
    }
  }
  EXPECT_NEAR(fleet.plans[0].stationary_point(0), hard.first_state, hard.tolerance);
  EXPECT_EQ(fleet.planners[0].take_effort().fallbacks, 0);
}

INSTANTIATE_TEST_SUITE_P(Solver, HardModels,
                         testing::Combine(testing::ValuesIn(hard_models()),
                                          testing::Values(model::Backend::structured, model::Backend::ipopt)),
                         [](const auto& named) {
                           const bool ipopt = std::get<1>(named.param) == model::Backend::ipopt;
                           return std::get<0>(named.param).name + (ipopt ? "_ipopt" : "_structured");
                         });

}  // namespace
}  // namespace dempc::solver::test
