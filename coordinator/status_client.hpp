#pragma once

#include <optional>
#include <string>

#include "proto/clock.hpp"
#include "proto/directory.pb.h"
#include "proto/endpoint.hpp"
#include "proto/keys.hpp"

namespace dempc::coordinator {

/// Asks a live coordinator about its fleet. Throws if it does not answer within a few seconds.
pb::Status ask_status(const proto::Endpoint& coordinator, const proto::Security& security);

/// The same with the keys of `holder`. Nothing if there is no answer in time.
std::optional<pb::Status> try_status(const proto::Endpoint& coordinator, const proto::Security& security,
                                     const std::string& holder, proto::Seconds longest_wait);

/// A table for a person.
std::string status_table(const pb::Status& status);

/// The same as one line of JSON.
std::string status_json(const pb::Status& status);

}  // namespace dempc::coordinator
