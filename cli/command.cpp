#include "cli/command.hpp"

#include <fmt/format.h>

#include <charconv>
#include <system_error>
#include <utility>

#include "model/error.hpp"

namespace dempc::cli {

#define DEMPC_COMMAND(make) Command make();
#include "command_list.inc"
#undef DEMPC_COMMAND

std::vector<Command> commands() {
#define DEMPC_COMMAND(make) make(),
  return {
#include "command_list.inc"
  };
#undef DEMPC_COMMAND
}

void Arguments::add(const std::string& name, std::string value) {
  given_.emplace_back(name, std::move(value));
}

bool Arguments::has(const std::string& name) const {
  return !all(name).empty();
}

std::string Arguments::text(const std::string& name) const {
  const std::vector<std::string> values = all(name);
  return values.empty() ? "" : values.back();
}

std::vector<std::string> Arguments::all(const std::string& name) const {
  std::vector<std::string> values;
  for (const auto& [option, value] : given_) {
    if (option == name) {
      values.push_back(value);
    }
  }
  return values;
}

std::optional<unsigned long long> Arguments::count(const std::string& name) const {
  if (!has(name)) {
    return std::nullopt;
  }
  const std::string given = text(name);
  unsigned long long number = 0;
  const auto [end, error] = std::from_chars(given.data(), given.data() + given.size(), number);
  if (error != std::errc() || end != given.data() + given.size()) {
    throw model::InputError(fmt::format("{} takes a whole number from 0 up, not '{}'", name, given));
  }
  return number;
}

std::vector<Option> scenario_options(std::vector<Option> more) {
  std::vector<Option> options = {
      {"SCENARIO", Option::required, "FILE", "The scenario file"},
      {"--set", Option::repeated, "KEY=VALUE", "Override a key of the scenario, as in parameters.N=80"},
      {"--seed", Option::value, "N", "Override the seed"},
      {"--steps", Option::value, "N", "Override the number of steps; 0 runs until stopped"},
  };
  options.insert(options.end(), std::make_move_iterator(more.begin()), std::make_move_iterator(more.end()));
  return options;
}

std::vector<std::string> overrides_of(const Arguments& arguments) {
  std::vector<std::string> overrides = arguments.all("--set");
  for (const std::string key : {"seed", "steps"}) {
    if (const auto number = arguments.count("--" + key)) {
      overrides.push_back(fmt::format("{}={}", key, *number));
    }
  }
  return overrides;
}

model::Scenario load_scenario(const Arguments& arguments) {
  return model::load_scenario(arguments.text("SCENARIO"), overrides_of(arguments));
}

}  // namespace dempc::cli
