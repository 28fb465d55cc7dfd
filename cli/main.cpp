#include <fcntl.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <csignal>
#include <exception>
#include <iostream>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "model/error.hpp"
#include "model/text/place.hpp"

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
    added.type_name(option.value_name)
        ->required(option.kind == Option::required || option.kind == Option::several);
    // The parser's own text would follow a positional's name with the name of its type.
    const bool is_named = option.name.starts_with('-');
    added.option_text(is_named ? option.value_name + (option.kind == Option::required ? " (required)" : "")
                               : " ");
    if (option.kind == Option::repeated && is_named) {
      added.multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    } else if (option.kind == Option::repeated || option.kind == Option::several) {
      added.expected(option.kind == Option::several ? 1 : 0, -1)->allow_extra_args();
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

/// Throws InputError for a first word that is no command, or for a flag that the command does not have.
void refuse_unknown_words(const std::vector<Command>& known, const std::vector<std::string>& words,
                          const std::vector<std::string>& left_over) {
  std::vector<std::string> names(known.size());
  std::ranges::transform(known, names.begin(), &Command::name);
  const auto command = words.empty() ? known.end() : std::ranges::find(known, words.front(), &Command::name);
  if (command == known.end() && !words.empty() && !words.front().starts_with('-')) {
    const bool is_file = words.front().ends_with(".yaml") || words.front().ends_with(".yml");
    throw model::InputError("unknown command " + model::quote(words.front()) +
                            (is_file ? "; to run a scenario, write `dempc run FILE`"
                                     : model::suggestion_or_choices(words.front(), names)));
  }
  if (command != known.end() && !left_over.empty() && left_over.front().starts_with("--")) {
    names.resize(command->options.size());
    std::ranges::transform(command->options, names.begin(), &Option::name);
    const std::string flag = left_over.front().substr(0, left_over.front().find('='));
    throw model::InputError(
        fmt::format("`dempc {0}` has no flag {1}{2}\nRun `dempc {0} --help` for its flags.", command->name,
                    model::quote(flag), model::suggestion(flag, names)));
  }
}

void prepare_process() {
  // A closed stream's number would go to the next file that is opened, and messages would end up in that.
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) {
      (void)open("/dev/null", O_RDWR);
    }
  }
  // The first process of a container ignores any signal that it has no handler for.
  if (getpid() == 1) {
    for (const int number : {SIGINT, SIGTERM}) {
      (void)std::signal(number, [](int) { _exit(exit_interrupted); });
    }
  }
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
    if (error.get_exit_code() != 0) {
      refuse_unknown_words(known, {argv + 1, argv + argc}, app.remaining(true));
    }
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
    dempc::cli::prepare_process();
    return dempc::cli::dispatch(argc, argv);
  } catch (const dempc::model::InputError& error) {
    std::cerr << error.what() << '\n';
    return dempc::cli::exit_usage;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return dempc::cli::exit_failed;
  }
}
