#pragma once

#include "cli/command.hpp"
#include "proto/endpoint.hpp"

namespace dempc::cli {

/// Where the coordinator is that `--coordinator` or the run folder `DIR` names, or else that of the newest
/// live run.
proto::Endpoint coordinator_of(const Arguments& arguments);

}  // namespace dempc::cli
