#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::cli {

enum ExitCode : unsigned char { exit_done = 0, exit_failed = 1, exit_usage = 2, exit_interrupted = 130 };

/// A flag or, if its name has no dashes, a positional argument. Commands describe theirs as data, so that
/// the parser, the manual page and the shell completion all come from one list.
struct Option {
  /// `several` is one or more, and `repeated` any number.
  enum Kind : unsigned char { flag, value, required, repeated, several };

  std::string name;  ///< `--out`, `SCENARIO`
  Kind kind = value;
  std::string value_name;  ///< `DIR`
  std::string help;
};

/// What the user gave, by option name.
class Arguments {
 public:
  void add(const std::string& name, std::string value);

  [[nodiscard]] bool has(const std::string& name) const;
  /// Empty if it was not given.
  [[nodiscard]] std::string text(const std::string& name) const;
  [[nodiscard]] std::vector<std::string> all(const std::string& name) const;
  /// Throws InputError unless it is a whole number from 0 up.
  [[nodiscard]] std::optional<unsigned long long> count(const std::string& name) const;

 private:
  std::vector<std::pair<std::string, std::string>> given_;
};

struct Command {
  std::string name;
  std::string summary;
  std::string example;
  std::vector<Option> options;
  std::function<int(const Arguments&)> run;
};

/// `SCENARIO`, `--set`, `--seed` and `--steps`, followed by `more`.
std::vector<Option> scenario_options(std::vector<Option> more = {});

std::vector<std::string> overrides_of(const Arguments& arguments);

/// The scenario that those options name.
model::Scenario load_scenario(const Arguments& arguments);

/// Every command: one for each file in cli/commands/, which defines `Command NAME_command()`.
std::vector<Command> commands();

}  // namespace dempc::cli
