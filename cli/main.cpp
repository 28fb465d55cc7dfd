#include <CLI/CLI.hpp>
#include <algorithm>
#include <exception>
#include <iostream>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "model/error.hpp"

namespace dempc::cli {
namespace {

void describe(CLI::App& app, const Command& command) {
  CLI::App& parser = *app.add_subcommand(command.name, command.summary);
  parser.footer("Example:\n  " + command.example);
  for (const Option& option : command.options) {
    if (option.kind == Option::flag) {
      parser.add_flag(option.name)->description(option.help);
      continue;
    }
    CLI::Option& added = *parser.add_option(option.name)->description(option.help);
    added.type_name(option.value_name)->required(option.kind == Option::required);
    if (option.kind == Option::repeated && option.name.starts_with('-')) {
      added.multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    } else if (option.kind == Option::repeated) {
      added.expected(0, -1)->allow_extra_args();
    }
  }
}

Arguments given_to(const CLI::App& parser, const Command& command) {
  Arguments arguments;
  for (const Option& option : command.options) {
    for (const std::string& value : parser.get_option(option.name)->results()) {
      arguments.add(option.name, value);
    }
  }
  return arguments;
}

int dispatch(int argc, char** argv) {
  const std::vector<Command> known = commands();
  CLI::App app("Distributed economic model predictive control for non-convex costs.", "dempc");
  app.set_version_flag("--version", "dempc " DEMPC_VERSION);
  app.footer("Example:\n  dempc run examples/plates.yaml\n\n`dempc COMMAND --help` describes one command.");
  app.require_subcommand(0, 1);
  for (const Command& command : known) {
    describe(app, command);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? exit_done : exit_usage;
  }
  if (app.get_subcommands().empty()) {
    std::cerr << app.help();
    return exit_usage;
  }
  const CLI::App& parser = *app.get_subcommands().front();
  const Command& command = *std::ranges::find(known, parser.get_name(), &Command::name);
  return command.run(given_to(parser, command));
}

}  // namespace
}  // namespace dempc::cli

int main(int argc, char** argv) {
  try {
    return dempc::cli::dispatch(argc, argv);
  } catch (const dempc::model::InputError& error) {
    std::cerr << error.what() << '\n';
    return dempc::cli::exit_usage;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return dempc::cli::exit_failed;
  }
}
