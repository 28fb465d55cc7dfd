#pragma once

#include <cstdint>
#include <vector>

#include "model/local_model.hpp"

/// Gathers one agent's local model from the patterns of the neighbourhoods that it is in.
namespace dempc::model {

/// What a local model is built for.
struct ModelRequest {
  const Scenario& scenario;  ///< the topology's revision
  const Topology& topology;
  AgentId agent;
  const ParameterChanges& changes;
};

using ModelKey = std::vector<std::uint64_t>;

/// Equal for two requests only if their models are, and far cheaper than one of those.
ModelKey key_of(const ModelRequest& request);

LocalModel build_model(const ModelRequest& request);

/// As LocalModels::integrators.
std::vector<std::size_t> find_integrators(const ModelRequest& request);

}  // namespace dempc::model
