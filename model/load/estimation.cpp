#include <algorithm>

#include "model/load/sections.hpp"

namespace dempc::model {
namespace {

void read_sensors(Yaml& sensors, const Reader& reader, ModelDefinition& model) {
  for (std::size_t k = 0; k < sensors.keys.size(); ++k) {
    const Yaml& key = sensors.keys[k];
    if (k == limits::sensors) {
      fail(key.place, "the model exceeds the limit of {} sensors", limits::sensors);
    }
    check_identifier(key.text, "a sensor", key.place);
    const Section sensor(sensors.items[k], "the sensor " + quote(key.text), {"reads", "noise"});
    model.names.sensors.push_back(key.text);
    model.sensors.push_back(reader.expression(sensor.require("reads"), "'reads'"));
  }
}

}  // namespace

void read_estimation(Section& section, const Reader& reader, ModelDefinition& model) {
  Model& names = model.names;
  read_sensors(section.map("sensors"), reader, model);

  std::vector<std::string> known = names.states;
  known.insert(known.end(), names.parameters.begin(), names.parameters.end());
  const Section actual(section.map("actual"), "'actual', whose keys are states and parameters", known);
  const Section drift(section.map("drift"), "'drift', whose keys are states and parameters", known);
  known = names.states;
  for (std::size_t parameter = 0; parameter < names.parameters.size(); ++parameter) {
    if (const Yaml* entry = drift.find(names.parameters[parameter]); entry != nullptr) {
      if (names.estimated.size() == limits::estimated_parameters) {
        fail(entry->place, "the model exceeds the limit of {} estimated parameters",
             limits::estimated_parameters);
      }
      names.estimated.push_back(parameter);
      known.push_back(names.parameters[parameter]);
    }
  }
  const Section uncertainty(section.map("uncertainty"),
                            "'uncertainty', whose keys are states and the parameters in 'drift'", known);
  names.filtered = !names.sensors.empty() || !names.estimated.empty();
  for (const char* key : {"drift", "uncertainty"}) {
    if (const Yaml& given = section.map(key); !names.filtered && !given.keys.empty()) {
      fail(given.place,
           "{} has no effect, as the plant reports every state exactly; add 'sensors', or name a parameter "
           "in 'drift'",
           quote(key));
    }
  }
}

}  // namespace dempc::model
