#pragma once

#include "model/fleet/equations.hpp"

namespace dempc::model {

/// Sets the method if the scenario names none, and refuses one that cannot serve it. Needs the patterns.
void choose_method(Scenario& scenario);

/// Adds the peers that the method's own messages need, and with `joint` the tree. Needs the topology.
void connect_for_method(Scenario& scenario);

}  // namespace dempc::model
