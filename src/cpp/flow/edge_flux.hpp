// Darcy's law along one edge, per unit conductance.
//
// The flow is (Phi_upper - Phi_lower) + drop * K, with Phi the Kirchhoff potential, and everything
// turns on the choice of K. The mean of both ends is second order, but where K changes faster than
// 2 / drop per unit of Phi it makes a wetter lower node draw more water, and Newton's method fails.
// That happens on every mesh next to saturation when n < 2. The upper end alone is safe, but first
// order. So the flow is written as gravity at the upper end's K, plus a capillary part that is
// second order and is never allowed to change sign. docs/explanation/method.md has the derivation.
#pragma once

#include "soil/table.hpp"

namespace pyhydro {

/// Partial derivatives of a flow by the state at one end.
struct Partials {
  double potential = 0.0;
  double conductivity = 0.0;
  double head = -0.0;  ///< with the other two held; adding a negative zero costs nothing

  double total(const Sample& s) const {
    return head + potential * s.conductivity + conductivity * s.slope;
  }
};

struct EdgeFlux {
  double flow = 0.0;  ///< from the upper end to the lower
  Partials upper;
  Partials lower;
  Partials saturated;  ///< by the soil's saturated state, which matters for parameter derivatives
};

namespace edge_law {

// Below this relative difference in potential, its quotient by head is mostly rounding error.
inline constexpr double kResolved = 1e-6;
// The least fraction of the opposing head that counts. Without it, a closed body of saturated soil
// under a coarse cell would have no equation for its pressure, and with much less, Newton's
// method would overshoot.
inline constexpr double kLeastFelt = 0.5;

// The capillary part of the flow at the mean K is the difference of this between the ends.
template <class End, class T>
T capillary_potential(const End& s, const T& drop) {
  return s.potential - 0.5 * drop * s.conductivity;
}

template <class T>
auto is_resolved(const T& pull, const T& potential) {
  return -pull > kResolved * absolute(potential);
}

/// The lower end is no wetter than the upper, so capillarity can only add to gravity.
template <class Use>
void assisted(const Sample& upper, const Sample& lower, const Sample& saturated, double drop,
              Use& use) {
  const double gravity = drop * upper.conductivity, half = 0.5 * drop;
  const double from = capillary_potential(upper, drop), to = capillary_potential(lower, drop);
  // Pressure above saturation drives flow on any mesh. That stretch is counted on its own, or the
  // dip of the capillary potential at the cusp of K would cancel it.
  if (upper.head >= saturated.head && lower.head < saturated.head) {
    const double full = capillary_potential(saturated, drop);
    if (to > full) return use(EdgeFlux{gravity + from - full, {1.0, half}, {}, {-1.0, half}});
  }
  if (from < to) return use(EdgeFlux{gravity, {0.0, drop}, {}, {}});
  use(EdgeFlux{gravity + from - to, {1.0, half}, {-1.0, half}, {}});
}

/// The lower end is the wetter, so capillarity works against gravity.
template <class Use>
void opposed(const Sample& upper, const Sample& lower, double drop, Use& use) {
  const double pull = upper.potential - lower.potential, rise = lower.head - upper.head;
  const auto limited = [&](const EdgeFlux& flux) {
    const double drive = drop - kLeastFelt * rise, felt = kLeastFelt * upper.conductivity;
    if (drive <= 0.0 || flux.flow <= drive * upper.conductivity) return use(flux);
    use(EdgeFlux{drive * upper.conductivity, {0.0, drive, felt}, {0.0, 0.0, -felt}, {}});
  };
  if (is_resolved(pull, lower.potential)) {
    // With K as the mean over head, the flow vanishes exactly in hydrostatic equilibrium.
    const double inverse = 1.0 / rise, factor = 1.0 - drop * inverse;
    const double by_head = pull * inverse * drop * inverse;
    return limited({pull * factor, {factor, 0.0, -by_head}, {-factor, 0.0, by_head}, {}});
  }
  const double half = 0.5 * drop;
  limited({pull + half * (upper.conductivity + lower.conductivity), {1.0, half}, {-1.0, half}, {}});
}

}  // namespace edge_law

/// Calls `use` with the EdgeFlux. Were it returned, all cases would meet in memory; this way each
/// is compiled into the caller with its own constants, which halves the cost of an edge.
template <class Use>
void with_edge_flux(const Sample& upper, const Sample& lower, const Sample& saturated, double drop,
                    Use&& use) {
  lower.head > upper.head ? edge_law::opposed(upper, lower, drop, use)
                          : edge_law::assisted(upper, lower, saturated, drop, use);
}

}  // namespace pyhydro
