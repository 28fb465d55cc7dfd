#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/inspect/process_log.hpp"

namespace dempc::analysis {

/// The states and then the inputs of an agent; none for any other process.
std::vector<std::string_view> variable_names(const model::Scenario& scenario, ProcessId process,
                                             bool with_past);

/// A record as a line of JSON, with agents and variables by name.
std::string json_line_of(const LogItem& item, const model::Scenario& scenario);

/// Any message as `name=value` pairs, with agents and variables by name. `author` made the message.
std::string fields_as_text(const google::protobuf::Message& message, const model::Scenario& scenario,
                           ProcessId author);

/// Puts records into words.
class TextLines {
 public:
  /// With `whole_plans` a plan is shown at every stage, and not only by its first input and its end.
  TextLines(const model::Scenario& scenario, bool whole_plans);

  [[nodiscard]] std::string line_of(const LogItem& item) const;
  /// Shorter, and broken into lines of at most 120 columns.
  [[nodiscard]] std::string story_of(const LogItem& item) const;

 private:
  using Numbers = google::protobuf::RepeatedField<double>;

  [[nodiscard]] std::string text_of(const LogItem& item) const;
  [[nodiscard]] std::string route_of(const LogItem& item) const;
  [[nodiscard]] std::string message_text(const pb::Message& message) const;
  [[nodiscard]] std::string commit_text(const pb::Message& message) const;
  [[nodiscard]] std::string slot_text(const pb::Tag& tag) const;
  [[nodiscard]] std::string event_text(const pb::Event& event, ProcessId agent) const;
  [[nodiscard]] std::string verdict_text(const pb::Decision& decision) const;
  [[nodiscard]] std::string decision_text(const pb::Decision& decision) const;
  [[nodiscard]] std::string step_text(const pb::Step& step, ProcessId agent) const;
  [[nodiscard]] std::string plan_text(const Numbers& plan, ProcessId agent) const;
  [[nodiscard]] std::string values_text(const Numbers& values, ProcessId agent, std::size_t first = 0) const;
  [[nodiscard]] std::size_t states_of(ProcessId agent) const;

  const model::Scenario* scenario_;
  bool whole_plans_;
  std::size_t name_width_ = 0;  ///< of the longest agent's name
};

}  // namespace dempc::analysis
