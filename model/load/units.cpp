#include <algorithm>

#include "model/load/sections.hpp"

namespace dempc::model {

void read_units(Yaml& units, const Reader& reader, ModelDefinition& model) {
  const Definitions& definitions = reader.definitions();
  std::vector<std::string> known = definitions.signals;
  known.emplace_back("cost");
  known.insert(known.end(), model.names.sensors.begin(), model.names.sensors.end());
  for (const TotalDefinition& total : definitions.totals) {
    known.push_back(total.name);
  }
  for (const auto& symbol : model.symbols) {
    known.push_back(symbol.first);
  }
  for (std::size_t k = 0; k < units.keys.size(); ++k) {
    const Yaml& key = units.keys[k];
    if (std::ranges::count(known, key.text) == 0) {
      fail(key.place, "unknown name {} in 'units'{}", quote(key.text),
           suggestion_or_choices(key.text, known));
    }
    const std::string& unit = as_text(units.items[k], "a unit");
    if (unit.size() > limits::name_bytes) {
      fail(key.place, "the unit of {} exceeds the limit of {} bytes", quote(key.text), limits::name_bytes);
    }
    model.names.units[key.text] = unit;
  }
}

void share_units(Scenario& scenario, const Definitions& definitions) {
  const auto take = [](const Model& model, const std::string& name, std::string& unit) {
    if (const auto found = model.units.find(name); found != model.units.end()) {
      unit = found->second;
    }
  };
  for (std::size_t index = 0; index < scenario.totals.size(); ++index) {
    Total& total = scenario.totals[index];
    take(scenario.model_of(total.members.front()), definitions.totals[index].sum.text, total.unit);
    for (const Model& model : scenario.models) {
      take(model, total.name, total.unit);
    }
  }
  for (Signal& signal : scenario.signals) {
    for (const ModelDefinition& model : definitions.models) {
      if (!model.symbols.contains(signal.name)) {
        take(model.names, signal.name, signal.unit);
      }
    }
  }
}

}  // namespace dempc::model
