#pragma once

#include <optional>
#include <string>

#include "coordinator/client.hpp"

namespace dempc::coordinator {

/// Nothing if no answer comes in time.
std::optional<pb::Status> try_status(Client& client, proto::Seconds patience);

/// Throws std::runtime_error if there is no answer.
pb::Status ask_status(Client& client);

/// A table for a person.
std::string status_table(const pb::Status& status);

/// The same as one line of JSON.
std::string status_json(const pb::Status& status);

}  // namespace dempc::coordinator
