#include "deploy/start_check.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <optional>

#include "agent/neighbourhood_view.hpp"
#include "agent/safety/first_plans.hpp"
#include "deploy/advice.hpp"
#include "deploy/in_process.hpp"
#include "deploy/reach.hpp"
#include "proto/notice.hpp"
#include "solver/cost_of_rest.hpp"
#include "solver/estimation/observability.hpp"

namespace dempc::deploy {
namespace {

constexpr std::size_t most_groups_tried = 16;

std::optional<std::string> warning_of_costly_rest(const model::Scenario& scenario, model::LocalModels& models,
                                                  model::AgentId id) {
  const std::vector<std::size_t> integrators = models.integrators(id);
  if (integrators.empty()) {
    return std::nullopt;
  }
  const model::AgentSpec& spec = scenario.agents[id];
  agent::NeighbourhoodView view(scenario, models, id, scenario.full_topology);
  const model::LocalModel& local = *view.local_model();
  const std::vector<std::size_t> read = local.graph.slots({&local.end_cost.movable, 1});
  // The wish to move may come later in the run.
  const bool timed = !scenario.signals.empty() || (!read.empty() && read.back() == local.time_slot);
  for (std::uint64_t quarter = 0; quarter < (timed && scenario.steps > 0 ? 4 : 1); ++quarter) {
    view.advance_to(quarter * scenario.steps / 4);
    view.apply_updates();
    if (const auto motion =
            solver::find_cheaper_motion(view.local_model(), view.situation(), spec.initial, integrators)) {
      std::vector<std::string> names;
      for (const std::size_t state : motion->moving) {
        names.push_back(fmt::format("'{}'", scenario.model_of(id).variable_name(state)));
      }
      return fmt::format(
          "{}: every plan must end at rest, but {} of {} cannot rest where the cost is low: resting costs "
          "{:.3g} more in "
          "each sample than moving on steadily. Write 'terminal: free' to let plans end anywhere",
          spec.place, fmt::join(names, " and "), spec.name, motion->saving);
    }
  }
  return std::nullopt;
}

std::optional<std::string> warning_of_hidden_states(const model::Scenario& scenario,
                                                    model::LocalModels& models, model::AgentId id) {
  agent::NeighbourhoodView view(scenario, models, id, scenario.full_topology);
  view.apply_updates();
  const std::vector<double> bounds = view.bounds(0);
  const std::vector<std::string> hidden =
      solver::find_hidden(scenario, id, *view.local_model(), view.present_sample(), bounds);
  if (hidden.empty()) {
    return std::nullopt;
  }
  return fmt::format(
      "{}: what {} measures cannot reveal '{}', so a wrong value there is not corrected; add a sensor, or "
      "estimate less",
      scenario.agents[id].place, scenario.agents[id].name, fmt::join(hidden, "' and '"));
}

}  // namespace

std::vector<std::string> check_start(const model::Scenario& scenario, proto::Seconds longest) {
  std::vector<std::string> warnings = check_radii(scenario);
  find_first_plans(scenario);
  model::LocalModels models(scenario);
  std::vector<bool> warned(scenario.models.size());
  bool rest_is_costly = false;
  // The first agent of a group stands for all of it.
  for (model::AgentId id = 0, groups = 0; id < scenario.agents.size() && groups < most_groups_tried; ++id) {
    const model::AgentSpec& spec = scenario.agents[id];
    const bool first =
        id == 0 || spec.place != scenario.agents[id - 1].place || spec.model != scenario.agents[id - 1].model;
    const bool rests = scenario.terminal == model::Terminal::rest;
    const bool filtered = scenario.models[spec.model].filtered;
    if (!first || warned[spec.model] || (!rests && !filtered)) {
      continue;
    }
    ++groups;
    const auto of_rest = rests ? warning_of_costly_rest(scenario, models, id) : std::nullopt;
    rest_is_costly = rest_is_costly || of_rest;
    for (const auto& warning :
         {of_rest, filtered ? warning_of_hidden_states(scenario, models, id) : std::nullopt}) {
      if (warning) {
        warned[spec.model] = true;
        warnings.push_back(*warning);
      }
    }
  }
  if (const auto warning =
          longest.count() > 0 && !rest_is_costly ? warning_of_rest(scenario, longest) : std::nullopt) {
    warnings.push_back(*warning);
  }
  return warnings;
}

void check_start_aloud(const model::Scenario& scenario) {
  // A run must start soon, so it tries only a fleet that is small enough for that.
  constexpr std::size_t most_agents = 4;
  const proto::Seconds longest(scenario.agents.size() <= most_agents ? 0.5 : 0);
  for (const std::string& warning : check_start(scenario, longest)) {
    proto::notice("warning: " + warning);
  }
}

void check_update(const model::Scenario& earlier, const model::Scenario& update) {
  for (const std::string& warning : check_radii(update)) {
    proto::notice("warning: " + warning);
  }
  model::LocalModels models(update);
  for (model::AgentId id = 0; id < update.agents.size(); ++id) {
    if (update.agents[id].leaves > 0 && (id >= earlier.agents.size() || earlier.agents[id].leaves == 0)) {
      agent::check_first_plan(update, models, id);
    }
  }
}

}  // namespace dempc::deploy
