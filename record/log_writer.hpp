#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "model/history.hpp"
#include "proto/message.pb.h"
#include "proto/record.pb.h"

namespace dempc::record {

/// The MCAP channels, and the message type that each holds.
enum class Channel : std::uint8_t {
  sent,        ///< pb::Message
  received,    ///< pb::Message
  event,       ///< pb::Event
  decision,    ///< pb::Decision
  step,        ///< pb::Step
  checkpoint,  ///< pb::Checkpoint
};

enum class LogKind : std::uint8_t {
  log,      ///< `logs/NAME.mcap`: everything; the scenario may switch it off or rotate it
  journal,  ///< `journals/NAME.mcap`: an agent's decisions, steps and checkpoints; never switched off
};

struct WriterOptions {
  bool may_resume = true;  ///< earlier lives of the process may have left files
  bool durable = false;    ///< a flush also survives a power cut
};

/// Writes one process's log or journal. It never overwrites: a restarted process goes on in a new file.
/// It never throws: a file that cannot be written gets one warning on standard error. With an empty
/// `run_folder` it writes nothing. The history must outlive it.
class LogWriter {
 public:
  LogWriter(const std::filesystem::path& run_folder, LogKind kind, const std::string& process,
            const model::History& history, WriterOptions options = {});
  LogWriter(const LogWriter&) = delete;
  LogWriter& operator=(const LogWriter&) = delete;
  ~LogWriter();

  /// Adds a record, stamped with the present time, to the buffer.
  void write(Channel channel, const google::protobuf::MessageLite& message);
  /// The same for a message that is already serialised.
  void write(Channel channel, std::string_view bytes);

  /// After an update of the scenario: a log goes on in a new file, which has that attached.
  void renew();

  /// Hands the buffer to the operating system, so that it survives a kill. False if the file has failed.
  bool flush();

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace dempc::record
