#include "deploy/local_run.hpp"

#include <algorithm>
#include <deque>
#include <utility>

#include "agent/runtime/plant_link.hpp"
#include "coordinator/progress_line.hpp"
#include "deploy/in_process.hpp"
#include "deploy/start_check.hpp"
#include "proto/shutdown.hpp"

namespace dempc::deploy {
namespace {

void await_plants(std::deque<agent::PlantLink>& links, const std::function<bool()>& interrupted) {
  // Each is asked in every pass, so that each reports its own absence.
  while (std::cmp_less(std::ranges::count_if(links, &agent::PlantLink::answers), links.size()) &&
         !(interrupted && interrupted())) {
  }
}

record::RunStatus run_with_progress(const model::History& history, InProcessOptions options) {
  coordinator::ProgressLine progress(history.first().steps);
  options.on_step = [&](std::uint64_t steps, double cost) {
    if (progress.due() || steps == history.first().steps) {
      progress.show(steps, cost);
    }
  };
  return run_in_process(history, options);
}

}  // namespace

coordinator::RunResult run_locally(const model::History& history, const RunOptions& options,
                                   std::map<model::AgentId, agent::Plant*> plants, bool show_progress) {
  check_start_aloud(history.first());
  std::deque<agent::PlantLink> links;
  for (const auto& [id, endpoint] : options.plants) {
    plants[id] = &links.emplace_back(history, id, endpoint, options.security);
  }
  await_plants(links, options.interrupted);

  coordinator::RunResult result;
  result.folder = record::create_run_folder(history, options.out);
  const InProcessOptions run{.run_folder = result.folder,
                             .plants = std::move(plants),
                             .on_step = {},
                             .interrupted = options.interrupted,
                             .quiet = false,
                             .threads = options.threads};
  const auto finish = [&](record::RunStatus status) {
    proto::handing_in() = true;
    std::ranges::for_each(links, &agent::PlantLink::stop);
    result.outcome.status = status;
    result.summary = record::write_results(result.folder, history, status);
  };
  record::RunStatus status = record::RunStatus::failed;
  try {
    status = show_progress ? run_with_progress(history, run) : run_in_process(history, run);
  } catch (...) {
    finish(record::RunStatus::failed);
    throw;
  }
  finish(status);
  return result;
}

}  // namespace dempc::deploy
