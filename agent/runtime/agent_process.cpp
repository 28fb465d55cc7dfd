#include "agent/runtime/agent_process.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <exception>

#include "agent/runtime/agent_life.hpp"
#include "proto/notice.hpp"
#include "proto/shutdown.hpp"

namespace dempc::agent {
namespace {

/// Lets the agents of a process and its sockets take turns. If one agent fails, the others leave.
class AgentProcess {
 public:
  AgentProcess(model::History& history, const AgentOptions& options)
      : options_(options), models_(history.first()), host_(history, options) {
    for (const model::AgentId id : options.agents) {
      lives_.emplace_back(history, models_, options, id, host_);
    }
    const auto& folder = lives_.front().link().folder();
    host_.bind(folder ? static_cast<std::uint16_t>(folder->earlier().port()) : 0);
    for (AgentLife& life : lives_) {
      life.link().store();
    }
  }

  AgentResult run() {
    while (!std::ranges::all_of(lives_, &AgentLife::is_over)) {
      try {
        turn();
      } catch (const Refused&) {
        throw;
      } catch (const model::InputError& error) {
        take_failure(error);
      }
    }
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    const auto& folder = lives_.front().link().folder();
    return {.folder = folder ? folder->path() : "",
            .completed = std::ranges::all_of(
                lives_, [](AgentLife& life) { return life.link().presence().completed(); })};
  }

 private:
  void turn() {
    const bool interrupted = failure_ || (options_.interrupted && options_.interrupted());
    proto::Seconds idle = proto::longest_sleep;
    auto id = options_.agents.begin();
    for (AgentLife& life : lives_) {
      host_.acting = *id++;
      idle = std::min(idle, life.advance(interrupted));
    }
    if (std::ranges::all_of(lives_, &AgentLife::has_stopped)) {
      proto::handing_in() = true;
    }
    host_.turn(idle);
  }

  void take_failure(const model::InputError& error) {
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    failure_ = std::current_exception();
    const auto place = std::ranges::lower_bound(options_.agents, host_.acting) - options_.agents.begin();
    lives_[static_cast<std::size_t>(place)].fail(error.what());
  }

  const AgentOptions& options_;
  model::LocalModels models_;
  Host host_;
  std::deque<AgentLife> lives_;
  std::exception_ptr failure_;
};

}  // namespace

AgentResult run_agents(model::History history, const AgentOptions& options) {
  return AgentProcess(history, options).run();
}

std::vector<std::string> agent_names(const model::Scenario& scenario) {
  std::vector<std::string> names(scenario.agents.size());
  std::ranges::transform(scenario.agents, names.begin(), &model::AgentSpec::name);
  return names;
}

model::AgentId agent_named(const model::Scenario& scenario, const std::string& name) {
  if (const auto id = scenario.find_agent(name)) {
    return *id;
  }
  throw model::InputError(fmt::format("the scenario has no agent '{}'; its agents are {}", name,
                                      proto::listed(agent_names(scenario))));
}

}  // namespace dempc::agent
