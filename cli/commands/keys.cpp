#include "proto/keys.hpp"

#include <fmt/format.h>

#include "cli/command.hpp"
#include "proto/notice.hpp"

namespace dempc::cli {
namespace {

int make_fleet_keys(const Arguments& arguments) {
  const std::string folder = arguments.text("--out").empty() ? "keys" : arguments.text("--out");
  const std::size_t made =
      proto::make_keys(model::load_update(arguments.text("SCENARIO"), overrides_of(arguments)), folder);
  proto::notice(made == 0
                    ? fmt::format("{} already has a key pair for every process", folder)
                    : fmt::format("made {} key pairs in {}; give each process only the folder with its name",
                                  made, folder));
  return exit_done;
}

}  // namespace

Command keys_command() {
  return {
      .name = "keys",
      .summary = "Make a key pair for each process of a fleet; existing ones are kept",
      .example = "dempc keys examples/plates.yaml --out keys",
      .options = scenario_options({{"--out", Option::value, "DIR", "Where to put them; by default keys/"}}),
      .run = make_fleet_keys,
  };
}

}  // namespace dempc::cli
