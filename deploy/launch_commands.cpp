#include "deploy/launch_commands.hpp"

#include <fmt/format.h>

#include <limits>

#include "model/error.hpp"
#include "record/log_format.hpp"

namespace dempc::deploy {
namespace {

/// The processes read the scenario from the run folder, where it has its overrides and cannot be edited away.
std::vector<std::string> common_words(const char* command, const std::filesystem::path& folder,
                                      const proto::Security& security) {
  // A path that starts with a dash would be taken for a flag.
  const std::filesystem::path out = folder.string().starts_with('-') ? "." / folder : folder;
  std::vector<std::string> words{std::filesystem::read_symlink("/proc/self/exe"), command,
                                 out / record::scenario_file, "--out", out};
  if (!security.keys.empty()) {
    words.insert(words.end(), {"--keys", absolute(security.keys)});
  } else if (security.insecure) {
    words.emplace_back("--insecure");
  }
  return words;
}

std::string counted_up(proto::Endpoint first, std::size_t index) {
  if (first.port + index > std::numeric_limits<std::uint16_t>::max() && first.port != 0) {
    throw model::InputError(fmt::format("there are too few ports from {} up for these agents", first.port));
  }
  first.port = first.port == 0 ? 0 : static_cast<std::uint16_t>(first.port + index);
  return first.text();
}

}  // namespace

void check_share(const model::Scenario& scenario, const RunOptions& options, const Share& share) {
  (void)options.security.bindable(share.bind);
  counted_up(share.bind, share.agents.size() - 1);
  counted_up(share.advertise.value_or(share.bind), share.agents.size() - 1);
  for (const model::AgentId id : share.agents) {
    if (const auto keys = options.security.keys_of(scenario.agents[id].name)) {
      for (const model::AgentId peer :
           scenario.changes ? std::vector<model::AgentId>() : (*scenario.topology)[id].peers) {
        (void)keys->public_of(scenario.agents[peer].name);
      }
    }
  }
}

std::vector<std::string> coordinator_command_line(const std::filesystem::path& folder,
                                                  const RunOptions& options, const proto::Endpoint& bind) {
  std::vector<std::string> words = common_words("coordinator", folder, options.security);
  words.insert(words.end(), {"--bind", bind.text()});
  return words;
}

std::vector<std::string> agent_command_line(const model::Scenario& scenario,
                                            const std::filesystem::path& folder, const RunOptions& options,
                                            const Share& share, std::size_t index) {
  const model::AgentId id = share.agents[index];
  std::vector<std::string> words = common_words("agent", folder, options.security);
  words.insert(words.end(), {"--name", scenario.agents[id].name, "--coordinator", share.coordinator.text(),
                             "--bind", counted_up(share.bind, index)});
  if (share.advertise) {
    words.insert(words.end(), {"--advertise", counted_up(*share.advertise, index)});
  }
  if (const auto plant = options.plants.find(id); plant != options.plants.end()) {
    words.insert(words.end(), {"--plant", plant->second.text()});
  }
  return words;
}

}  // namespace dempc::deploy
