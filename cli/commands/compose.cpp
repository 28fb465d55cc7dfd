#include "deploy/compose.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <iostream>
#include <stdexcept>

#include "cli/command.hpp"
#include "model/error.hpp"

namespace dempc::cli {
namespace {

void place_process(const model::Scenario& scenario, const std::string& placement,
                   deploy::ComposeOptions& options) {
  const std::size_t equals = placement.find('=');
  if (equals == std::string::npos || equals + 1 == placement.size()) {
    throw model::InputError(fmt::format("--place takes NAME=HOST, not '{}'", placement));
  }
  const std::string name = placement.substr(0, equals);
  if (name != "coordinator" && !scenario.find_agent(name)) {
    throw model::InputError(fmt::format("--place: the scenario has no agent '{}'", name));
  }
  if (!options.hosts.emplace(name, placement.substr(equals + 1)).second) {
    throw model::InputError(fmt::format("--place: '{}' is placed twice", name));
  }
}

deploy::ComposeOptions compose_options(const Arguments& arguments, const model::Scenario& scenario) {
  deploy::ComposeOptions options;
  options.scenario_file = arguments.text("SCENARIO");
  for (const std::string flag : {"--set", "--seed", "--steps"}) {
    for (const std::string& value : arguments.all(flag)) {
      options.scenario_flags.push_back(fmt::format("{}={}", flag, value));
    }
  }
  if (!arguments.text("--context").empty()) {
    options.context = arguments.text("--context");
  }
  if (!arguments.text("--keys").empty()) {
    options.keys = arguments.text("--keys");
  }
  for (const std::string& placement : arguments.all("--place")) {
    place_process(scenario, placement, options);
  }
  return options;
}

int print_compose_file(const Arguments& arguments) {
  const bool swarm = arguments.has("--swarm");
  if (!swarm && (arguments.has("--place") || arguments.has("--keys"))) {
    throw model::InputError("--place and --keys need --swarm");
  }
  if (swarm && arguments.has("--context")) {
    throw model::InputError("--context does not go with --swarm, since a swarm builds no image");
  }
  const model::Scenario scenario = load_scenario(arguments);
  const deploy::ComposeOptions options = compose_options(arguments, scenario);
  if (!swarm && !arguments.has("--context") && !std::filesystem::exists("deploy/Dockerfile")) {
    std::cerr << "note: this folder is not dempc's source; unless the image exists already, give --context\n";
  }
  std::cout << (swarm ? deploy::stack_file(scenario, options) : deploy::compose_file(scenario, options));
  if (!std::cout.flush()) {
    throw std::runtime_error("cannot write to standard output");
  }
  return exit_done;
}

}  // namespace

Command compose_command() {
  return {.name = "compose",
          .summary = "Print a Compose file that runs each process in a container",
          .example = "dempc compose examples/vehicles.yaml > docker-compose.yml",
          .options = scenario_options({
              {"--context", Option::value, "DIR",
               "The folder or git URL of dempc's source, for the image (default .)"},
              {"--swarm", Option::flag, "", "Print a stack file for docker stack deploy"},
              {"--place", Option::repeated, "NAME=HOST",
               "Pin an agent or the coordinator to a node of the swarm"},
              {"--keys", Option::value, "DIR", "Where dempc keys wrote the swarm's keys (default keys)"},
          }),
          .run = print_compose_file};
}

}  // namespace dempc::cli
