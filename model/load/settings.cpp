#include <cstdint>

#include "model/load/sections.hpp"

namespace dempc::model {
namespace {

/// A section of settings, each of which keeps its default unless it is given.
class Settings {
 public:
  Settings(Section& top, const std::string& name, const std::vector<std::string>& keys, const Reader& reader)
      : section_(top.map(name), quote(name), keys), prefix_(name + "."), reader_(&reader) {}

  [[nodiscard]] bool has(const std::string& key) const { return section_.find(key) != nullptr; }

  [[nodiscard]] bool is(const std::string& key, std::string_view word) const {
    const Yaml* value = section_.find(key);
    return value != nullptr && value->text == word;
  }

  void whole(const std::string& key, int& setting, std::uint64_t least, std::uint64_t most) const {
    if (Yaml* value = section_.find(key); value != nullptr) {
      setting = static_cast<int>(reader_->whole(*value, prefix_ + key, least, most));
    }
  }

  void number(const std::string& key, double& setting, double least, double most) const {
    if (Yaml* value = section_.find(key); value != nullptr) {
      setting = reader_->number(*value, prefix_ + key, least, most);
    }
  }

  void flag(const std::string& key, bool& setting) const {
    if (Yaml* value = section_.find(key); value != nullptr) {
      setting = Reader::flag(*value, prefix_ + key);
    }
  }

  /// `words` are in the order of the enumerators.
  template <typename Enumeration>
  void choice(const std::string& key, Enumeration& setting, const std::vector<std::string>& words) const {
    if (const Yaml* value = section_.find(key); value != nullptr) {
      setting = static_cast<Enumeration>(Reader::choice(*value, prefix_ + key, words));
    }
  }

 private:
  Section section_;
  std::string prefix_;
  const Reader* reader_;
};

void read_negotiation(Section& top, const Reader& reader, NegotiationSettings& negotiation) {
  const Settings settings(
      top, "negotiation",
      {"method", "objective", "levels", "start_levels", "iterations", "early_stop", "sync", "offers"},
      reader);
  settings.choice("method", negotiation.method, {"hierarchy", "coalition", "joint", "central"});
  negotiation.method_named = settings.has("method");
  settings.choice("objective", negotiation.objective, {"cooperative", "local"});
  negotiation.levels_named = settings.has("levels") && !settings.is("levels", "auto");
  if (negotiation.levels_named) {
    settings.whole("levels", negotiation.levels, 1, limits::levels);
  }
  settings.choice("start_levels", negotiation.start_levels, {"first", "coloured"});
  settings.whole("iterations", negotiation.iterations, 1, 10'000);
  settings.flag("early_stop", negotiation.early_stop);
  settings.choice("sync", negotiation.sync, {"barrier", "neighbours"});
  settings.whole("offers", negotiation.offers, 2, 256);
}

void read_services(Section& top, const Reader& reader, Scenario& scenario) {
  const Settings solver(top, "solver", {"backend", "starts", "smoothing", "substeps"}, reader);
  solver.choice("backend", scenario.solver.backend, {"structured", "ipopt"});
  solver.whole("starts", scenario.solver.starts, 1, 1'000);
  solver.number("smoothing", scenario.solver.smoothing, 1e-12, 1e6);
  solver.whole("substeps", scenario.solver.substeps, 1, 1'000);

  const Settings network(top, "network", {"timeout", "restarts", "patience"}, reader);
  network.number("timeout", scenario.network.timeout, 0.01, 86'400);
  network.whole("restarts", scenario.network.restarts, 0, 1'000'000);
  network.number("patience", scenario.network.patience, 0.01, 1e9);

  const Settings log(top, "log", {"enabled", "rotate_mb", "keep", "journal_mb", "self_contained"}, reader);
  if (scenario.steps == 0) {
    const bool is_own = log.has("rotate_mb");
    scenario.log = {.rotate_mb = 8, .keep = is_own ? 0 : 3, .journal_mb = 32};
  }
  log.flag("enabled", scenario.log.enabled);
  log.number("rotate_mb", scenario.log.rotate_mb, 0, 1e6);
  log.whole("keep", scenario.log.keep, 0, 1'000'000);
  log.number("journal_mb", scenario.log.journal_mb, 0, 1e6);
  log.flag("self_contained", scenario.log.self_contained);
}

}  // namespace

void read_settings(Section& top, const Reader& reader, Scenario& scenario) {
  scenario.sample_time = reader.number(top.require("sample_time"), "sample_time", 1e-9, 1e9);
  Yaml& horizon = top.require("horizon");
  scenario.horizon = reader.whole(horizon, "horizon", 1, limits::horizon);
  // Scripts that read a stored scenario need no expression parser for the horizon.
  horizon.text = std::to_string(scenario.horizon);
  horizon.quoted = false;
  scenario.steps = reader.whole(top.require("steps"), "steps", 0, 1'000'000'000'000);
  if (Yaml* seed = top.find("seed"); seed != nullptr) {
    scenario.seed = reader.whole(*seed, "seed", 0, UINT64_MAX);
  }
  if (const Yaml* terminal = top.find("terminal"); terminal != nullptr) {
    scenario.terminal = static_cast<Terminal>(Reader::choice(*terminal, "terminal", {"rest", "free"}));
    scenario.terminal_named = true;
  }
  if (Yaml* realtime = top.find("realtime"); realtime != nullptr) {
    scenario.realtime = Reader::flag(*realtime, "realtime");
  }
  read_negotiation(top, reader, scenario.negotiation);
  read_services(top, reader, scenario);
}

}  // namespace dempc::model
