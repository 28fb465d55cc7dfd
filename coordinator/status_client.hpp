#pragma once

#include <string>

#include "proto/directory.pb.h"
#include "proto/endpoint.hpp"
#include "proto/keys.hpp"

namespace dempc::coordinator {

/// Asks a live coordinator about its fleet. Throws if it does not answer within a few seconds.
pb::Status ask_status(const proto::Endpoint& coordinator, const proto::Security& security);

/// A table for a person.
std::string status_table(const pb::Status& status);

/// The same as one line of JSON.
std::string status_json(const pb::Status& status);

}  // namespace dempc::coordinator
