#pragma once

#include "model/fleet/equations.hpp"
#include "model/topology.hpp"

namespace dempc::model {

/// Sets the method if the scenario names none, and refuses one that cannot serve it. Needs the patterns.
void choose_method(Scenario& scenario);

/// Adds the peers that the method's own messages need, and with `joint` the tree. Needs the topology.
void connect_for_method(const Scenario& scenario, Topology& topology);

/// Refuses a fleet that is too large or too dense for its method, unless another can take its place.
void check_method(Scenario& scenario, const Topology& topology);

}  // namespace dempc::model
