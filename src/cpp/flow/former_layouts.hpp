// What the saved states of layouts 1 and 2 lack.
#pragma once

#include "flow/saved_state.hpp"

namespace pyhydro {

/// Whether the state belongs to this mesh and these soils. Their checksum cannot tell, since it
/// covers the last bit of every volume.
bool suits(const Medium& medium, const State& state);

/// Those layouts count all water that stands on the soil as infiltrated, but for the
/// `initial_ponds`. This moves it to the block of the pond.
void separate_ponds(const Processes& processes, double initial_ponds, Snapshot& snapshot);

}  // namespace pyhydro
