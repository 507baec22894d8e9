// Where the water of a state has gone.
#pragma once

#include "flow/processes.hpp"

namespace pyhydro {

struct Balances {
  Balance totals;  ///< since time zero
  Balance rates;   ///< at the end of the last step
};

/// Without its storage and its ponds. `inflow` is the net one through all patches.
Balance balance_of(const std::array<double, Accounts::kCount>& accounts, double inflow);

/// The same, where the soil and the ponds have gained whatever has not left.
Balance closed_balance(const std::array<double, Accounts::kCount>& accounts, double inflow);

Balances balances(const Processes& processes, const State& state);

/// The soil's gain in storage less its net inflow, over the water that has moved.
double mass_balance_error(const Medium& medium, const State& state);

}  // namespace pyhydro
