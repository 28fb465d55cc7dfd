// Prints the manual page or the bash completion, from the same list of commands as the parser uses.

#include <fmt/format.h>

#include <exception>
#include <iostream>
#include <string>
#include <string_view>

#include "cli/command.hpp"

namespace dempc::cli {
namespace {

std::string roff(std::string_view text) {
  std::string escaped;
  for (const char letter : text) {
    if ((escaped.empty() || escaped.back() == '\n') && letter == '.') {
      escaped += "\\&";
    }
    switch (letter) {
      case '\\':
        escaped += "\\e";
        break;
      case '-':
        escaped += "\\-";
        break;
      case '\'':
        escaped += "\\(aq";
        break;
      default:
        escaped += letter;
    }
  }
  return escaped;
}

bool is_named(const Option& option) {
  return option.name.starts_with('-');
}

std::string usage(const Option& option) {
  const std::string name = fmt::format("\\f{}{}\\fR", is_named(option) ? 'B' : 'I', roff(option.name));
  const bool takes_value = is_named(option) && option.kind != Option::flag;
  return takes_value ? fmt::format(R"({}\ \fI{}\fR)", name, roff(option.value_name)) : name;
}

void print_section(const Command& command) {
  fmt::print(".SS {0}\n{1}.\n.PP\n.B dempc {0}\n", command.name, roff(command.summary));
  for (const Option& option : command.options) {
    if (option.kind == Option::required || option.kind == Option::several) {
      fmt::print("{}{}\n", usage(option), option.kind == Option::several ? "..." : "");
    } else {
      fmt::print("[{}]{}\n", usage(option), option.kind == Option::repeated ? "..." : "");
    }
  }
  for (const Option& option : command.options) {
    fmt::print(".TP\n{}\n{}\n", usage(option), roff(option.help));
  }
  fmt::print(".PP\nExample:\n.RS\n{}\n.RE\n", roff(command.example));
}

void print_manual() {
  std::cout << R"(.TH DEMPC 1 "" "dempc )" DEMPC_VERSION R"(" "User Commands"
.nh
.ad l
.SH NAME
dempc \- distributed economic model predictive control for non-convex costs
.SH SYNOPSIS
.B dempc
.I COMMAND
.RI [ ARGUMENT ]...
.br
.B dempc
.BR \-\-help " | " \-\-version
.SH DESCRIPTION
A scenario file holds the models, the topology and the settings of a fleet of agents.
Each agent plans for its own plant and negotiates with its neighbours.
A run leaves its results and message logs in a new folder.
Progress and errors go to standard error.
.SH COMMANDS
)";
  for (const Command& command : commands()) {
    print_section(command);
  }
  std::cout << R"(.SH EXIT STATUS
0 done; 1 the run failed; 2 bad scenario or usage; 130 interrupted.
.SH FILES
Below the prefix of the installation, usually /usr:
.TP
.I share/dempc/examples
Scenarios to start from.
.TP
.I share/doc/dempc
The full manual, with the scenario file's reference.
)";
}

/// Where it offers no word, bash completes file names.
void print_completion() {
  std::string names;
  std::string cases;
  for (const Command& command : commands()) {
    names += command.name + ' ';
    cases += fmt::format("    {}) words='--help", command.name);
    for (const Option& option : command.options) {
      cases += is_named(option) ? ' ' + option.name : "";
    }
    cases += "' ;;\n";
  }
  fmt::print(R"sh(_dempc() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words=
  case ${{COMP_WORDS[1]}} in
{}  esac
  if ((COMP_CWORD == 1)); then
    words='{}--help --version'
  elif [[ $word != -* ]]; then
    words=
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}}
complete -o default -F _dempc dempc
)sh",
             cases, names);
}

}  // namespace
}  // namespace dempc::cli

int main(int argc, char** argv) try {
  const std::string_view wanted = argc == 2 ? argv[1] : "";
  if (wanted == "manual") {
    dempc::cli::print_manual();
  } else if (wanted == "completion") {
    dempc::cli::print_completion();
  } else {
    std::cerr << "usage: describe_commands manual|completion\n";
    return dempc::cli::exit_usage;
  }
  return dempc::cli::exit_done;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return dempc::cli::exit_failed;
}
