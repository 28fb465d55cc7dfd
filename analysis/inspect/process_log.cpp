#include "analysis/inspect/process_log.hpp"

#include <google/protobuf/descriptor.h>

#include <algorithm>
#include <utility>

#include "proto/protocol.hpp"
#include "record/file.hpp"

namespace dempc::analysis {
namespace {

/// The kind of a message that has no body, or one of a later release.
constexpr std::string_view unknown_kind = "unknown";

template <typename Type>
std::string_view kind_of_case(int field_number) {
  const auto* field = Type::descriptor()->FindFieldByNumber(field_number);
  return field != nullptr ? std::string_view(field->name()) : unknown_kind;
}

}  // namespace

std::string process_name(const model::Scenario& scenario, std::int64_t process) {
  if (process == proto::coordinator_id) {
    return std::string(record::coordinator_name);
  }
  const auto agent = static_cast<model::AgentId>(process);
  return agent < scenario.agents.size() ? scenario.agents[agent].name : '#' + std::to_string(process);
}

std::string_view phase_name(pb::Phase phase) {
  constexpr std::array<std::string_view, 4> names{"opening", "stationary", "trajectory", "closing"};
  const auto index = static_cast<std::size_t>(phase);
  return index < names.size() ? names[index] : "unknown";
}

std::vector<std::string> item_kinds() {
  std::vector<std::string> kinds{"decision", "step", "checkpoint"};
  for (const auto* choice : {pb::Message::descriptor()->FindOneofByName("body"),
                             pb::Event::descriptor()->FindOneofByName("kind")}) {
    for (int field = 0; field < choice->field_count(); ++field) {
      kinds.emplace_back(choice->field(field)->name());
    }
  }
  kinds.emplace_back(unknown_kind);
  return kinds;
}

ProcessLog::ProcessLog(const model::History& history, ProcessId process, const std::string& name,
                       const record::LogFiles& files)
    : name_(name),
      reader_(files.folder, name, files.parts),
      outside_(process >= 0 && !history.starts_inside(static_cast<model::AgentId>(process))) {
  item_.process = process;
}

bool ProcessLog::advance(bool growing) {
  while (const auto entry = growing ? reader_.poll() : reader_.next()) {
    item_.channel = entry->channel;
    item_.time_ns = entry->time_ns;
    item_.size = entry->bytes.size();
    if (entry->starts_life) {
      item_.clock = 0;
    }
    if (decode(*entry)) {
      return true;
    }
    if (!std::exchange(warned_, true)) {
      record::warn("the log of " + name_ + " has records that cannot be decoded; they are left out");
    }
  }
  return false;
}

void ProcessLog::move_to(std::uint64_t step, pb::Phase phase) {
  position_.Clear();
  position_.set_step(step);
  position_.set_phase(phase);
}

bool ProcessLog::decode(const record::Entry& entry) {
  if (item_.is_message()) {
    return decode_message(entry);
  }
  if (entry.channel == record::Channel::event) {
    return decode_event(entry);
  }
  if (entry.channel == record::Channel::decision && record::parse(entry, item_.decision)) {
    item_.kind = "decision";
    item_.tag = position_ = item_.decision.tag();
    return true;
  }
  if (entry.channel == record::Channel::step && record::parse(entry, item_.step)) {
    item_.kind = "step";
    outside_ = item_.step.outside();
    move_to(item_.step.step(), pb::PHASE_CLOSING);
    item_.tag = position_;
    if (!item_.step.last()) {
      move_to(item_.step.step() + 1, pb::PHASE_OPENING);
    }
    return true;
  }
  item_.kind = "checkpoint";
  item_.tag = position_;
  return entry.channel == record::Channel::checkpoint && record::parse(entry, item_.checkpoint);
}

bool ProcessLog::decode_message(const record::Entry& entry) {
  if (!record::parse(entry, item_.message)) {
    return false;
  }
  const pb::Message& message = item_.message;
  item_.size = std::max<std::size_t>(item_.size, message.stored_by_sender());
  item_.kind = kind_of_case<pb::Message>(message.body_case());
  item_.tag = message.has_tag() ? message.tag() : position_;
  item_.clock =
      entry.channel == record::Channel::sent ? message.clock() : std::max(item_.clock, message.clock());
  if (entry.channel == record::Channel::sent && item_.tag.step() >= position_.step()) {
    position_ = item_.tag;
  } else if (outside_ && !measurements_have_steps_ && message.sender() == proto::coordinator_id &&
             item_.tag.step() > position_.step()) {
    move_to(item_.tag.step(), pb::PHASE_OPENING);
  }
  return true;
}

bool ProcessLog::decode_event(const record::Entry& entry) {
  if (!record::parse(entry, item_.event)) {
    return false;
  }
  item_.kind = kind_of_case<pb::Event>(item_.event.kind_case());
  if (item_.event.measurement().has_step()) {
    measurements_have_steps_ = true;
    move_to(item_.event.measurement().step(), pb::PHASE_OPENING);
  } else if (item_.event.has_resume()) {
    move_to(item_.event.resume().step(), pb::PHASE_OPENING);
    item_.clock = std::max(item_.clock, item_.event.resume().clock());
  }
  item_.tag = position_;
  return true;
}

}  // namespace dempc::analysis
