// Any file is refused with a place, or gives local models and a stored copy that loads to the same. What
// follows a line `%%` is the signal file s.csv; an input that starts with that line is only the signal file.
#include <algorithm>
#include <cmath>

#include "model/error.hpp"
#include "model/local_model.hpp"
#include "model/observables.hpp"
#include "tests/fuzz/fuzzing.hpp"

namespace dempc::model {
namespace {

constexpr std::string_view divider = "%%\n";

constexpr std::string_view reader_of_signal =
    "{format: 1, sample_time: 900, horizon: 1, steps: 1, start: 2024-03-31, timezone: Europe/Berlin, "
    "signals: {price: {file: s.csv, gaps: linear}}, models: {m: {inputs: {u: {}}, cost: (u - price)^2}}, "
    "agents: {a: {model: m}}}";

void check_loaded(const Scenario& scenario) {
  for (const Signal& signal : scenario.signals) {
    const Series& series = signal.series;
    fuzzing::require(!series.times.empty() && series.times.size() == series.values.size() &&
                         std::ranges::is_sorted(series.times) && !std::isnan(series.at(0)) &&
                         !signal.time_text(series.times.back()).empty(),
                     "a series has a value for each of its ascending times");
  }
  constexpr std::size_t most_agents = 200;
  if (scenario.agents.size() > most_agents) {
    return;
  }
  LocalModels models(scenario);
  for (const AgentId agent : {AgentId{0}, scenario.agents.size() / 2}) {
    fuzzing::require(
        models.of(agent)->parties.size() == scenario.full_topology->agents[agent].peers.size() + 1,
        "a local model has a block for each peer");
    Observables(scenario).start_of(agent);
  }
  try {
    const Scenario copy = parse_scenario(scenario.text, "copy.yaml", {}, scenario.attachments);
    fuzzing::require(copy.fingerprint == scenario.fingerprint && copy.name == scenario.name,
                     "the stored copy loads to the same");
  } catch (const InputError& error) {
    fuzzing::require(false, error.what());
  }
}

void try_scenario(std::string_view input) {
  const std::size_t split = std::min(input.find(divider), input.size());
  const std::string signal(input.substr(std::min(split + divider.size(), input.size())));
  check_loaded(parse_scenario(split == 0 ? reader_of_signal : input.substr(0, split), "s.yaml", {},
                              {{"s.csv", signal}}));
}

}  // namespace
}  // namespace dempc::model

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace dempc;
  try {
    model::try_scenario(fuzzing::as_text(data, size));
  } catch (const model::InputError& error) {
    const std::string_view message = error.what();
    fuzzing::require(message.starts_with("s.yaml:") || message.starts_with("s.csv:"), message);
  }
  return 0;
}
