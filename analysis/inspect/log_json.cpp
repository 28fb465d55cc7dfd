#include <google/protobuf/descriptor.h>

#include <algorithm>
#include <cctype>
#include <span>

#include "analysis/inspect/log_lines.hpp"
#include "record/json.hpp"

namespace dempc::analysis {
namespace {

using google::protobuf::FieldDescriptor;
using AnyMessage = google::protobuf::Message;

std::string lower_case(std::string text) {
  std::ranges::transform(text, text.begin(), [](unsigned char letter) { return std::tolower(letter); });
  return text;
}

/// Turns any message into JSON by reflection, so that new kinds of message need no code here.
class JsonConverter {
 public:
  JsonConverter(const model::Scenario& scenario, ProcessId author)
      : scenario_(&scenario),
        variables_(variable_names(scenario, author, false)),
        of_plans_(variable_names(scenario, author, true)) {
    if (!variables_.empty()) {
      states_ = scenario.model_of(static_cast<model::AgentId>(author)).states.size();
    }
  }

  /// With `zeros` also the plain fields that have their default values.
  [[nodiscard]] record::Json fields(const AnyMessage& message, bool zeros) const {
    record::Json json = record::Json::object();
    const auto* reflection = message.GetReflection();
    for (int index = 0; index < message.GetDescriptor()->field_count(); ++index) {
      const FieldDescriptor* field = message.GetDescriptor()->field(index);
      if (field->is_repeated()) {
        record::Json list = record::Json::array();
        for (int element = 0; element < reflection->FieldSize(message, field); ++element) {
          list.push_back(value(message, field, element, zeros));
        }
        if (zeros || !list.empty()) {
          json[std::string(field->name())] = with_names(std::string(field->name()), std::move(list));
        }
      } else if ((zeros && !field->has_presence()) || reflection->HasField(message, field)) {
        json[std::string(field->name())] = value(message, field, 0, zeros);
      }
    }
    return json;
  }

 private:
  [[nodiscard]] record::Json value(const AnyMessage& message, const FieldDescriptor* field, int element,
                                   bool zeros) const {
    using Of = google::protobuf::Reflection;
    const Of& of = *message.GetReflection();
    const auto get = [&](auto single, auto repeated) -> decltype(auto) {
      return field->is_repeated() ? (of.*repeated)(message, field, element) : (of.*single)(message, field);
    };
    switch (field->cpp_type()) {
      case FieldDescriptor::CPPTYPE_INT32:
        return get(&Of::GetInt32, &Of::GetRepeatedInt32);
      case FieldDescriptor::CPPTYPE_INT64:
        return get(&Of::GetInt64, &Of::GetRepeatedInt64);
      case FieldDescriptor::CPPTYPE_UINT32:
        return get(&Of::GetUInt32, &Of::GetRepeatedUInt32);
      case FieldDescriptor::CPPTYPE_UINT64:
        return get(&Of::GetUInt64, &Of::GetRepeatedUInt64);
      case FieldDescriptor::CPPTYPE_DOUBLE:
        return get(&Of::GetDouble, &Of::GetRepeatedDouble);
      case FieldDescriptor::CPPTYPE_FLOAT:
        return get(&Of::GetFloat, &Of::GetRepeatedFloat);
      case FieldDescriptor::CPPTYPE_BOOL:
        return get(&Of::GetBool, &Of::GetRepeatedBool);
      case FieldDescriptor::CPPTYPE_STRING:
        if (field->type() == FieldDescriptor::TYPE_BYTES) {
          return std::to_string(get(&Of::GetString, &Of::GetRepeatedString).size()) + " bytes";
        }
        return get(&Of::GetString, &Of::GetRepeatedString);
      case FieldDescriptor::CPPTYPE_ENUM:
        return lower_case(std::string(get(&Of::GetEnum, &Of::GetRepeatedEnum)->name()));
      case FieldDescriptor::CPPTYPE_MESSAGE:
        break;
    }
    return fields(
        field->is_repeated() ? of.GetRepeatedMessage(message, field, element) : of.GetMessage(message, field),
        zeros);
  }

  /// A list of agents or of variables' values, by name. Any other, or one of the wrong length, stays as it
  /// is.
  [[nodiscard]] record::Json with_names(std::string_view field, record::Json list) const {
    const std::span<const std::string_view> written = variables_;
    const std::span<const std::string_view> all = of_plans_;
    const std::size_t stages = scenario_->horizon + 1;
    if (list.empty() || !list.front().is_number()) {
      return list;
    }
    if (field == "agents" || field == "absent" || field == "because_of" || field == "missing") {
      for (record::Json& agent : list) {
        agent = process_name(*scenario_, agent.get<std::int64_t>());
      }
    } else if (field == "state" || field == "input") {
      return by_variable(list, field == "state" ? written.first(states_) : written.subspan(states_), 1);
    } else if (field == "past") {
      return by_variable(list, all.subspan(states_, all.size() - written.size()), 1);
    } else if (field == "stationary") {
      return by_variable(list, written, 1);
    } else if (field == "plan" || field == "committed" || field == "proposed" || field == "target") {
      return by_variable(list, all, stages);
    } else if (field == "plans" && !all.empty() && list.size() % (all.size() * stages) == 0) {
      record::Json plans = record::Json::array();
      for (std::size_t first = 0; first < list.size(); first += all.size() * stages) {
        plans.push_back(by_variable(slice(list, first, all.size() * stages), all, stages));
      }
      return plans;
    }
    return list;
  }

  static record::Json slice(const record::Json& list, std::size_t first, std::size_t count) {
    const auto begin = list.begin() + static_cast<std::ptrdiff_t>(first);
    return record::Json::array_t(begin, begin + static_cast<std::ptrdiff_t>(count));
  }

  static record::Json by_variable(const record::Json& list, std::span<const std::string_view> names,
                                  std::size_t stages) {
    if (list.size() != names.size() * stages) {
      return list;
    }
    record::Json named;
    for (std::size_t index = 0; index < names.size(); ++index) {
      named[std::string(names[index])] = stages == 1 ? list[index] : slice(list, index * stages, stages);
    }
    return named;
  }

  const model::Scenario* scenario_;
  std::vector<std::string_view> variables_;
  std::vector<std::string_view> of_plans_;
  std::size_t states_ = 0;
};

record::Json body_of(const LogItem& item, const model::Scenario& scenario) {
  const JsonConverter converter(scenario, item.is_message() ? item.message.sender() : item.process);
  if (item.channel == record::Channel::decision) {
    record::Json body = converter.fields(item.decision, true);
    body.erase("tag");
    return body;
  }
  if (item.channel == record::Channel::step) {
    return converter.fields(item.step, true);
  }
  if (item.channel == record::Channel::checkpoint) {
    return converter.fields(item.checkpoint, true);
  }
  record::Json whole =
      item.is_message() ? converter.fields(item.message, true) : converter.fields(item.event, true);
  record::Json& body = whole[std::string(item.kind)];
  return body.is_object() ? std::move(body) : record::Json::object();
}

std::string pairs_of(const record::Json& object) {
  std::string text;
  for (const auto& [name, value] : object.items()) {
    text += text.empty() ? name : ' ' + name;
    if (value.is_object()) {
      text += value.empty() ? "" : '(' + pairs_of(value) + ')';
    } else {
      // Escaped, so that no text from the network reaches a terminal as control characters.
      text += '=' + value.dump(-1, ' ', true, record::Json::error_handler_t::replace);
    }
  }
  return text;
}

}  // namespace

std::vector<std::string_view> variable_names(const model::Scenario& scenario, ProcessId process,
                                             bool with_past) {
  std::vector<std::string_view> names;
  if (const auto agent = static_cast<model::AgentId>(process); agent < scenario.agents.size()) {
    const model::Model& model = scenario.model_of(agent);
    names.assign(model.states.begin(), model.states.end());
    for (std::size_t entry = 0; with_past && entry < model.past.size(); ++entry) {
      names.emplace_back(model.past[entry].name);
    }
    names.insert(names.end(), model.inputs.begin(), model.inputs.end());
  }
  return names;
}

std::string json_line_of(const LogItem& item, const model::Scenario& scenario) {
  record::Json line;
  line["process"] = process_name(scenario, item.process);
  line["channel"] = record::topics[static_cast<std::size_t>(item.channel)].substr(1);
  line["kind"] = item.kind;
  line["step"] = item.tag.step();
  line["phase"] = phase_name(item.tag.phase());
  line["iteration"] = item.tag.iteration();
  line["time_ns"] = item.time_ns;
  line["clock"] = item.is_message() ? item.message.clock() : item.clock;
  if (item.is_message()) {
    line["from"] = process_name(scenario, item.message.sender());
    line["to"] = nullptr;
    if (item.channel == record::Channel::received || item.message.has_receiver()) {
      line["to"] = process_name(
          scenario, item.channel == record::Channel::sent ? item.message.receiver() : item.process);
    }
    line["round"] = item.tag.round();
    line["slot"] = item.tag.slot();
    line["bytes"] = item.size;
  }
  line["body"] = body_of(item, scenario);
  return record::json_line(line);
}

std::string fields_as_text(const AnyMessage& message, const model::Scenario& scenario, ProcessId author) {
  return pairs_of(JsonConverter(scenario, author).fields(message, false));
}

}  // namespace dempc::analysis
