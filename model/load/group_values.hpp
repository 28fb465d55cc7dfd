#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/language/expander.hpp"
#include "model/load/reader.hpp"
#include "model/scenario.hpp"

namespace dempc::model {

/// Works out the numbers in which one group's agents may differ: parameters, initial states, the values of
/// inputs, and all that concerns the simulated plant and the filter.
class GroupValues {
 public:
  GroupValues(const Reader& reader, const Scenario& scenario, std::size_t model, Yaml& model_body,
              std::span<AgentSpec> agents)
      : reader_(&reader), scenario_(&scenario), model_(model), body_(&model_body), agents_(agents) {}

  /// Takes the group's own maps of those names.
  void read(Yaml& parameters, Yaml& initial, Yaml& actual);
  /// After that: its `joins` and `leaves`, if it has them.
  void read_stay(Yaml* joins, Yaml* leaves);

 private:
  enum class Kind : std::uint8_t {
    parameter,  ///< it may name a signal
    start,      ///< it may use a parameter that follows one
    number,
    size,  ///< it is not negative
  };

  void read_initial(Yaml& initial);
  void read_values();
  void read_drift(const std::string& name, const std::function<double(const AgentSpec&)>& start,
                  bool is_state);
  void read_filter();
  void read_actual(Yaml& actual);

  [[nodiscard]] const Model& names() const { return scenario_->models[model_]; }
  [[nodiscard]] Yaml* entry(std::string_view map, std::string_view key) const;
  /// The group's value for each of `known`, or null.
  std::vector<Yaml*> overrides(Yaml& given, std::string_view kind,
                               const std::vector<std::string>& known) const;
  /// One for each agent: from an expression, from its entry of a list, or 0.
  std::vector<double> numbers(Yaml* value, const std::string& what, Kind kind,
                              std::optional<std::size_t> parameters_above = std::nullopt);
  void append(std::vector<double> AgentSpec::* field, const std::vector<double>& values);
  void evaluate(Yaml& value, const Context& context, Kind kind, std::size_t first, std::span<double> results);
  bool follow_signal(const Yaml& value, std::size_t first, std::span<double> results);

  const Reader* reader_;
  const Scenario* scenario_;
  std::size_t model_;
  Yaml* body_;
  std::span<AgentSpec> agents_;
};

}  // namespace dempc::model
