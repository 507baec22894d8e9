// Where the water of a state has gone.
#pragma once

#include "flow/processes.hpp"

namespace pyhydro {

struct Balances {
  Balance totals;  ///< since time zero
  Balance rates;   ///< at the end of the last step
};

Balances balances(const Processes& processes, const State& state);

/// The soil's gain in storage less its net inflow, over the water that has moved.
double mass_balance_error(const Medium& medium, const State& state);

}  // namespace pyhydro
