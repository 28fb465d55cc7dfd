#include "deploy/compose.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <iterator>
#include <string_view>
#include <utility>

namespace dempc::deploy {
namespace {

/// A YAML string that Compose reads back as `text`, with no variable filled in.
std::string compose_text(std::string_view text) {
  std::string quoted = "\"";
  for (const char letter : text) {
    if (std::iscntrl(static_cast<unsigned char>(letter)) != 0) {
      quoted += fmt::format("\\x{:02x}", static_cast<int>(letter));
    } else if (letter == '"' || letter == '\\') {
      quoted += {'\\', letter};
    } else {
      quoted.append(letter == '$' ? 2 : 1, letter);
    }
  }
  return quoted + '"';
}

std::string compose_list(std::vector<std::string> items) {
  std::ranges::transform(items, items.begin(), compose_text);
  return fmt::format("[{}]", fmt::join(items, ", "));
}

/// Without a leading dot, Compose would take a relative path for the name of a volume.
std::string compose_path(const std::filesystem::path& path) {
  return compose_text((path.is_absolute() || *path.begin() == "." ? path : "." / path).string());
}

/// The agent's name if Docker takes it for a service, and otherwise its number.
std::string service_name(const model::Scenario& scenario, const std::string& name) {
  const auto alphanumeric = [](unsigned char letter) { return std::isalnum(letter) != 0; };
  const auto allowed = [&](char letter) { return alphanumeric(letter) || letter == '_' || letter == '-'; };
  if (std::ranges::all_of(name, allowed) && alphanumeric(name.front()) && alphanumeric(name.back())) {
    return name;
  }
  std::string numbered = fmt::format("agent-{}", scenario.find_agent(name).value() + 1);
  while (scenario.find_agent(numbered)) {
    numbered += 'x';
  }
  return numbered;
}

/// The scenario and its signal files as a container sees them, side by side in one folder.
struct ContainerFiles {
  std::vector<std::pair<std::filesystem::path, std::string>> files;  ///< on the host, and the name inside
  std::vector<std::string> arguments;                                ///< with which a process loads them
};

ContainerFiles container_files(const model::Scenario& scenario, const ComposeOptions& options,
                               const std::string& folder) {
  // The file keeps its name, which may be the scenario's.
  const std::string name = options.scenario_file.filename().string();
  ContainerFiles inside{.files = {{options.scenario_file, name}}, .arguments = {folder + name}};
  std::ranges::copy(options.scenario_flags, std::back_inserter(inside.arguments));
  for (const model::SourceFile& source : scenario.sources) {
    auto file =
        std::ranges::find_if(inside.files, [&](const auto& known) { return known.first == source.file; });
    if (file == inside.files.end()) {
      file = inside.files.emplace(file, source.file, fmt::format("signal-{}.csv", inside.files.size()));
    }
    inside.arguments.push_back(fmt::format("--set={}={}", source.key, file->second));
  }
  return inside;
}

constexpr std::string_view compose_head =
    R"(# Written by `dempc compose`. Each `docker compose up` is a new run, with a new folder in runs/.
x-process: &process
  image: ${{DEMPC_IMAGE:-dempc:local}}
  pull_policy: never
  entrypoint: {entrypoint}
  restart: "{restart}"
  security_opt: ["no-new-privileges:true"]

x-agent: &agent
  <<: *process
  depends_on: [coordinator]
  cap_drop: [ALL]
  read_only: true
  tmpfs: [/tmp]

services:
  coordinator:
    <<: *process
    build:
      context: {context}
      dockerfile: deploy/Dockerfile
      args:
        BASE_IMAGE: ${{DEMPC_BASE_IMAGE:-debian:12-slim}}
    command: [coordinator]
    # Root only prepares the run folder and the keys. The coordinator itself cannot enter /root.
    user: root
    volumes:
      - ./runs:/runs
      - fleet:/fleet
      - keys-coordinator:/keys
      - .:/root/project:ro  # tells who owns the results
)";

constexpr std::string_view compose_update =
    R"(  {service}:  # `docker compose run --rm {service}` gives the running fleet this file's scenario
    <<: *process
    profiles: [update]
    restart: "no"
    command: [coordinator.update]
    user: root
    volumes:
      - fleet:/fleet
      - keys-coordinator:/keys:ro
)";

constexpr std::string_view compose_agent = R"(  {service}:
    <<: *agent
    command: [{name}]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-{volume}:/keys:ro"]
)";

constexpr std::string_view stack_head =
    R"(# Written by `dempc compose --swarm`. Results go to the folder DEMPC_RUN in each node's volume `runs`.
version: "3.8"

x-process: &process
  image: ${DEMPC_IMAGE:-dempc:local}
  cap_drop: [ALL]
  volumes: ["runs:/runs"]
  configs:
)";

constexpr std::string_view stack_service = R"(  {service}:
    <<: *process
    command: [{role}, {arguments}, "--bind=0.0.0.0:7400", "--keys=/run/secrets", "--out=/runs/${{DEMPC_RUN:-run}}"]
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {{condition: {condition}, delay: 1s, max_attempts: {restarts}}}
)";

/// Builds the services and the secrets of a stack file side by side.
class StackServices {
 public:
  StackServices(const model::Scenario& scenario, const ComposeOptions& options, const ContainerFiles& inside)
      : scenario_(&scenario), options_(&options), arguments_(inside.arguments) {
    std::ranges::transform(arguments_, arguments_.begin(), compose_text);
  }

  void add(const std::string& name, const std::string& role) {
    const int restarts = scenario_->network.restarts;
    services_ += fmt::format(stack_service, fmt::arg("service", compose_text(service_name(*scenario_, name))),
                             fmt::arg("role", role), fmt::arg("arguments", fmt::join(arguments_, ", ")),
                             fmt::arg("condition", restarts > 0 ? "on-failure" : "none"),
                             fmt::arg("restarts", restarts));
    if (const auto host = options_->hosts.find(name); host != options_->hosts.end()) {
      services_ += fmt::format("      placement: {{constraints: {}}}\n",
                               compose_list({"node.hostname == " + host->second}));
    }
    services_ += "    secrets:\n";
    add_keys(name);
  }

  /// Gives the last service the keys of `owner`.
  void add_keys(const std::string& owner) {
    for (const std::string file : {"secret.key", "public.keys"}) {
      const std::filesystem::path path = std::filesystem::path(owner) / file;
      const std::string secret = fmt::format("key-{}", ++secret_count_);
      services_ += fmt::format("      - {{source: {}, target: {}, uid: \"10001\", mode: 0400}}\n", secret,
                               compose_text(path.string()));
      secrets_ += fmt::format("  {}: {{file: {}}}\n", secret, compose_path(options_->keys / path));
    }
  }

  [[nodiscard]] std::string text() const {
    return fmt::format("\nservices:\n{}\nsecrets:\n{}", services_, secrets_);
  }

 private:
  const model::Scenario* scenario_;
  const ComposeOptions* options_;
  std::vector<std::string> arguments_;
  std::string services_;
  std::string secrets_;
  int secret_count_ = 0;
};

}  // namespace

std::string compose_file(const model::Scenario& scenario, const ComposeOptions& options) {
  ContainerFiles inside = container_files(scenario, options, "/fleet/scenario/");
  inside.arguments.insert(inside.arguments.begin(), "/usr/local/bin/compose-entrypoint");
  const int restarts = scenario.network.restarts;
  std::string text =
      fmt::format(compose_head, fmt::arg("entrypoint", compose_list(inside.arguments)),
                  fmt::arg("restart", restarts > 0 ? fmt::format("on-failure:{}", restarts) : "no"),
                  fmt::arg("context", compose_text(options.context)));
  std::string mounts;
  for (const auto& [source, name] : inside.files) {
    mounts += fmt::format("      - {{type: bind, source: {}, target: {}, read_only: true}}\n",
                          compose_path(source), compose_text("/root/scenario/" + name));
  }
  mounts += "      - keys-coordinator.update:/root/keys/coordinator.update\n";
  std::string agents;
  std::string volumes = "\nvolumes:\n  fleet:\n  keys-coordinator:\n  keys-coordinator.update:\n";
  for (const model::AgentSpec& agent : scenario.agents) {
    const std::string service = service_name(scenario, agent.name);
    mounts +=
        fmt::format("      - {}\n", compose_text(fmt::format("keys-{}:/root/keys/{}", service, agent.name)));
    agents += fmt::format(compose_agent, fmt::arg("service", compose_text(service)),
                          fmt::arg("name", compose_text(agent.name)), fmt::arg("volume", service));
    volumes += fmt::format("  keys-{}:\n", service);
  }
  const std::string update = fmt::format(
      compose_update, fmt::arg("service", scenario.find_agent("update") ? "coordinator.update" : "update"));
  return text + mounts + agents + update + mounts + volumes;
}

std::string stack_file(const model::Scenario& scenario, const ComposeOptions& options) {
  const ContainerFiles inside = container_files(scenario, options, "/scenario/");
  std::string text(stack_head);
  std::string configs = "\nconfigs:\n";
  for (std::size_t k = 0; k < inside.files.size(); ++k) {
    const auto& [source, name] = inside.files[k];
    text += fmt::format("    - {{source: file-{}, target: {}}}\n", k, compose_text("/scenario/" + name));
    configs += fmt::format("  file-{}: {{file: {}}}\n", k, compose_path(source));
  }
  StackServices services(scenario, options, inside);
  services.add("coordinator", "coordinator");
  services.add_keys("coordinator.status");
  for (const model::AgentSpec& agent : scenario.agents) {
    services.add(agent.name, fmt::format(R"(agent, {}, "--coordinator=coordinator:7400")",
                                         compose_text("--name=" + agent.name)));
  }
  return text + services.text() + configs + "\nvolumes:\n  runs:\n";
}

}  // namespace dempc::deploy
