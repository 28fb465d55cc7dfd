#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "model/history.hpp"
#include "record/log_format.hpp"
#include "record/log_reader.hpp"

namespace dempc::analysis {

/// An agent's place in the scenario, or proto::coordinator_id.
using ProcessId = std::int32_t;

/// The process's name, or `#N` if the scenario has none of that number.
std::string process_name(const model::Scenario& scenario, std::int64_t process);

std::string_view phase_name(pb::Phase phase);

/// Every value that LogItem::kind can take.
std::vector<std::string> item_kinds();

/// One decoded record of a log. Of the five bodies, only the channel's is valid.
struct LogItem {
  ProcessId process = 0;
  record::Channel channel = record::Channel::sent;
  std::string_view kind;      ///< `proposal`, `decision`, `measurement`, ...
  std::uint64_t time_ns = 0;  ///< by the process's own wall clock
  std::uint64_t clock = 0;    ///< the process's Lamport clock
  std::size_t size = 0;       ///< bytes
  pb::Tag tag;                ///< the record's own, or else where the process then stood

  pb::Message message;
  pb::Event event;
  pb::Decision decision;
  pb::Step step;
  pb::Checkpoint checkpoint;

  [[nodiscard]] bool is_message() const {
    return channel == record::Channel::sent || channel == record::Channel::received;
  }
  /// Marks the passing of time, and neither work nor the end of a wait.
  [[nodiscard]] bool is_pulse() const {
    return kind == "tick" || kind == "heartbeat" || kind == "members" ||
           (kind == "arrive" && message.arrive().heartbeat());
  }
};

/// Decodes one process's log.
class ProcessLog {
 public:
  ProcessLog(const model::History& history, ProcessId process, const std::string& name,
             const record::LogFiles& files);

  /// Moves to the next record, if there is one. `growing` is for a log that is still being written.
  bool advance(bool growing = false);

  [[nodiscard]] const LogItem& item() const { return item_; }
  [[nodiscard]] bool closed() const { return reader_.closed(); }

 private:
  bool decode(const record::Entry& entry);
  bool decode_message(const record::Entry& entry);
  bool decode_event(const record::Entry& entry);
  void move_to(std::uint64_t step, pb::Phase phase);

  std::string name_;
  record::LogReader reader_;
  LogItem item_;
  pb::Tag position_;
  bool outside_;  ///< of the fleet
  /// In older logs they have none. The step of an agent that is outside is then guessed from the
  /// coordinator's messages.
  bool measurements_have_steps_ = false;
  bool warned_ = false;
};

}  // namespace dempc::analysis
