// Darcy's law along one edge, per unit conductance.
//
// The flow is (Phi_upper - Phi_lower) + drop * K, with Phi the Kirchhoff potential, and everything
// turns on the choice of K. The mean of both ends is second order, but where K changes faster than
// 2 / drop per unit of Phi it makes a wetter lower node draw more water, and Newton's method fails.
// That happens on every mesh next to saturation when n < 2. The upper end alone is safe, but first
// order. So the flow is written as gravity at the upper end's K, plus a capillary part that is
// second order and is never allowed to change sign. docs/method.md has the derivation.
#pragma once

#include <cmath>

#include "soil/table.hpp"

namespace pyhydro {

/// Partial derivatives of a flow by the state at one end.
struct Partials {
  double potential = 0.0;
  double conductivity = 0.0;
  double head = 0.0;  ///< with the other two held

  double total(const Sample& s) const {
    return potential * s.conductivity + conductivity * s.slope + head;
  }
};

struct EdgeFlux {
  double flow = 0.0;  ///< from the upper end to the lower
  Partials upper;
  Partials lower;
  Partials saturated;  ///< by the soil's saturated state, which matters for parameter derivatives
};

inline EdgeFlux edge_flux(const Sample& upper, const Sample& lower, const Sample& saturated,
                          double drop) {
  // Below this relative difference in potential, its quotient by head is mostly rounding error.
  constexpr double kResolved = 1e-6;
  const double gravity = drop * upper.conductivity;
  const double half = 0.5 * drop;
  const EdgeFlux gravity_alone{gravity, {0.0, drop}, {}, {}};
  const double pull = upper.potential - lower.potential;

  if (-pull > kResolved * std::abs(lower.potential) && lower.head > upper.head) {
    // Capillarity opposes gravity. With K as the mean over head, the flow vanishes exactly in
    // hydrostatic equilibrium.
    const double inverse = 1.0 / (lower.head - upper.head);
    const double factor = 1.0 - drop * inverse;
    if (pull * factor >= gravity) return gravity_alone;
    const double by_head = pull * inverse * drop * inverse;
    return {pull * factor, {factor, 0.0, -by_head}, {-factor, 0.0, by_head}, {}};
  }

  // With the mean K, the capillary part is the difference of g = Phi - K drop / 2 between the ends.
  const auto g = [half](const Sample& s) { return s.potential - half * s.conductivity; };
  const double central = g(upper) - g(lower);
  if (pull <= 0.0) {
    if (central > 0.0) return gravity_alone;
    return {gravity + central, {1.0, half}, {-1.0, half}, {}};
  }
  // Capping g at its saturated value removes the dip that the cusp of K puts in it.
  const auto capped = [&](const Sample& s) { return s.head < saturated.head && g(s) > g(saturated); };
  const bool upper_capped = capped(upper), lower_capped = capped(lower);
  const double capillary = g(upper_capped ? saturated : upper) - g(lower_capped ? saturated : lower);
  if (capillary < 0.0) return gravity_alone;
  EdgeFlux flux = gravity_alone;
  flux.flow += capillary;
  const auto add = [half](Partials& end, double sign) {
    end.potential += sign;
    end.conductivity -= sign * half;
  };
  upper_capped ? add(flux.saturated, 1.0) : add(flux.upper, 1.0);
  lower_capped ? add(flux.saturated, -1.0) : add(flux.lower, -1.0);
  return flux;
}

}  // namespace pyhydro
