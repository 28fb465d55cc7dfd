// Times single cold solves on both back ends. Prints JSON with the times, the answers, and each problem as
// expressions, so that other solvers can be given the very same.

#include <algorithm>
#include <ctime>
#include <iostream>
#include <limits>
#include <map>
#include <nlohmann/json.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "solver/backend/local_solver.hpp"
#include "solver/problem/corners.hpp"
#include "solver/problem/measure_scales.hpp"
#include "solver/problem/rollouts.hpp"
#include "solver/search/stationary_samples.hpp"
#include "tests/solver/fleet.hpp"

namespace dempc::solver {
namespace {

using nlohmann::json;
using test::Fleet;

constexpr std::size_t start_count = 8;
constexpr double corner = 1e-3;

/// Processor time, so that other work on the machine does not count against the slower solver.
double processor_us() {
  timespec now{};
  if (clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now) != 0) {
    throw std::runtime_error("no clock of processor time");
  }
  return (1e6 * static_cast<double>(now.tv_sec)) + (1e-3 * static_cast<double>(now.tv_nsec));
}

/// One agent's problem, with seeded starting points.
class Case {
 public:
  Case(const Fleet& fleet, std::size_t agent, Goal goal)
      : model_(compile(fleet.models[agent])), situation_(fleet.situation(agent)), goal_(goal) {
    const ExactModel exact(*model_, situation_);
    const model::Plan& present = fleet.plans[agent];
    model::Random random{1};
    scales_ = Scaling().update(exact, present);
    StationarySamples().draw(exact, present, random, scales_);
    const Rollouts rollouts(exact, present, scales_.variables, start_count, random);
    for (std::size_t index = 0; index < start_count; ++index) {
      model::Plan& start = starts_.emplace_back(present);
      if (goal == Goal::stationary) {
        start(0, start.horizon()) += random.uniform(-0.5, 0.5) * scales_.variables[0];
      }
      rollouts.follow(exact, index, scales_.variables, start);
    }
  }

  /// For each start, the quickest of `repeats` solves.
  [[nodiscard]] json time(model::Backend backend, int repeats) const {
    const ExactModel exact(*model_, situation_);
    LocalSolver solver({.backend = backend, .smoothing = corner}, {});
    json found = json::array();
    for (const model::Plan& start : starts_) {
      SolveRequest request = solver.request(goal_, start, scales_);
      if (backend == model::Backend::ipopt) {
        // One solve, as the peers make, and not one for each width.
        request.cost_corners.first = request.cost_corners.last;
        request.model_corners.first = request.model_corners.last;
      }
      model::Plan plan;
      Attempt attempt;
      double quickest = std::numeric_limits<double>::infinity();
      for (int repeat = 0; repeat < repeats; ++repeat) {
        const double began = processor_us();
        attempt = solver.solve(exact, request, false, plan);
        quickest = std::min(quickest, processor_us() - began);
      }
      const Effort effort = solver.take_effort();
      found.push_back({{"us", quickest},
                       {"iterations", attempt.result.iterations},
                       {"solved", attempt.feasible() && effort.fallbacks == 0},
                       {"plan", plan.values()}});
    }
    return found;
  }

  [[nodiscard]] json report() const {
    const ExactModel exact(*model_, situation_);
    json found = expressions();
    found["stationary"] = goal_ == Goal::stationary;
    found["states"] = model_->states;
    found["variables"] = model_->variables;
    found["horizon"] = model_->horizon;
    found["bounds"] = exact.bounds();
    found["slots"] = slot_values();
    for (const model::Plan& start : starts_) {
      found["starts"].push_back(start.values());
    }
    found["structured"] = time(model::Backend::structured, 20);
    found["ipopt"] = time(model::Backend::ipopt, 3);
    return found;
  }

 private:
  [[nodiscard]] json expressions() const {
    const model::LocalModel& source = *model_->source;
    model::Graph graph = source.graph;
    json found{{"next", source.next}, {"constraints", json::array()}};
    found["cost"] = round_corners(graph, {&source.path_cost.movable, 1}, graph.constant(corner),
                                  source.time_slot + 1, false)
                        .roots[0];
    for (std::size_t party = 0; party < source.parties.size(); ++party) {
      for (const auto& constraint : source.constraints_with(party)) {
        found["constraints"].push_back(constraint.excess);
      }
    }
    for (model::NodeId id = 0; id < graph.size(); ++id) {
      const model::Node& node = graph[id];
      found["nodes"].push_back(
          {op_name(node.op), node.a, node.b, node.c, std::clamp(node.value, -1e300, 1e300)});
    }
    return found;
  }

  /// By slot, then stage.
  [[nodiscard]] json slot_values() const {
    std::vector<model::Column> slots;
    model::bind_situation(*model_->source, situation_, starts_.front(), 0, 1, slots);
    json found;
    for (const model::Column& slot : slots) {
      found.push_back(std::span(slot.data, model_->stages()));
    }
    return found;
  }

  static std::string op_name(model::Op op) {
    using enum model::Op;
    static const std::map<model::Op, std::string> names{
        {constant, "constant"}, {variable, "variable"}, {neg, "neg"},
        {square, "square"},     {sqrt, "sqrt"},         {abs, "abs"},
        {exp, "exp"},           {sin, "sin"},           {cos, "cos"},
        {add, "add"},           {sub, "sub"},           {mul, "mul"},
        {div, "div"},           {pow, "pow"},           {min, "min"},
        {max, "max"},           {less, "less"},         {less_equal, "less_equal"},
        {logical_and, "and"},   {if_else, "if_else"}};
    return names.contains(op) ? names.at(op) : "other";
  }

  std::shared_ptr<const CompiledModel> model_;
  model::Situation situation_;
  Goal goal_;
  Scales scales_;
  std::vector<model::Plan> starts_;
};

/// An agent's problem once the `movers` have chosen their stationary points in turn.
Case prepare(Fleet& fleet, const std::vector<std::size_t>& movers, std::size_t agent, Goal goal) {
  if (!fleet.start()) {
    throw std::runtime_error("no first plan in " + fleet.scenario.name);
  }
  for (const std::size_t mover : movers) {
    fleet.improve(Goal::stationary, mover);
  }
  return {fleet, agent, goal};
}

Fleet fleet_of(const std::string& name, const std::vector<std::string>& overrides = {}) {
  return {model::load_scenario(std::string(DEMPC_BENCH_FOLDER) + "/" + name, overrides),
          model::Backend::structured};
}

json measure() {
  json found;
  Fleet plates = fleet_of("../examples/plates.yaml");
  found["problems"]["plate"] = prepare(plates, {3}, 4, Goal::stationary).report();
  Fleet vehicles = fleet_of("solver_obstacles.yaml");
  found["problems"]["vehicle"] = prepare(vehicles, {0}, 0, Goal::trajectory).report();
  Fleet farm = fleet_of("../examples/wind_farm.yaml");
  found["problems"]["turbine"] = prepare(farm, {0}, 0, Goal::trajectory).report();
  Fleet drone = fleet_of("solver_quadrotor.yaml");
  found["problems"]["quadrotor"] = prepare(drone, {0}, 0, Goal::trajectory).report();
  for (const std::string horizon : {"15", "150"}) {
    Fleet fleet = fleet_of("solver_quadrotor.yaml", {"horizon=" + horizon, "sample_time=2.25/" + horizon});
    found["horizons"][horizon] = prepare(fleet, {0}, 0, Goal::trajectory).time(model::Backend::structured, 3);
  }
  return found;
}

}  // namespace
}  // namespace dempc::solver

int main() {
  try {
    std::cout << dempc::solver::measure() << '\n';
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
  return 0;
}
