#pragma once

#include "model/fleet/equations.hpp"

namespace dempc::model {

/// Writes out the costs, bounds and constraints for the shape of `pattern`. Throws InputError.
void fill_pattern(const Definitions& definitions, Terminal terminal, Pattern& pattern, Budget& budget);

/// Gives an outline to each term that a neighbour may take.
void add_outlines(Pattern& pattern);

/// Whether the term holds an input of any party.
bool holds_an_input(const Definitions& definitions, const Pattern& pattern, const Term& term);

}  // namespace dempc::model
