// The cases of edge_flux.hpp for four edges at once: of one mesh, or of four columns.
#pragma once

#include "flow/edge_flux.hpp"

namespace pyhydro {

/// What the flow needs of the soil at one end.
struct LaneEnd {
  Lanes head, potential, conductivity, slope;
};

/// Per unit conductance, with its derivatives by the heads.
struct LaneFlux {
  Lanes flow, by_upper, by_lower;
};

inline LaneFlux where(const LaneMask& mask, const LaneFlux& a, const LaneFlux& b) {
  return {where(mask, a.flow, b.flow), where(mask, a.by_upper, b.by_upper),
          where(mask, a.by_lower, b.by_lower)};
}

/// The rarer cases are worked only if a lane needs them.
inline LaneFlux lane_flux(const LaneEnd& upper, const LaneEnd& lower, const LaneEnd& saturated,
                          const Lanes& drop) {
  using namespace edge_law;
  const Lanes half = 0.5 * drop, gravity = drop * upper.conductivity;
  const Lanes from = capillary_potential(upper, drop), to = capillary_potential(lower, drop);
  const LaneFlux mean{gravity + from - to, upper.conductivity + half * upper.slope,
                      half * lower.slope - lower.conductivity};
  const LaneMask against = lower.head > upper.head;
  const LaneMask gravity_only = from < to, full_above = upper.head >= saturated.head;
  LaneFlux flux = mean;
  if (any((gravity_only | full_above) & !against)) {
    const Lanes full = capillary_potential(saturated, drop);
    flux = where(gravity_only, {gravity, drop * upper.slope, {}}, mean);
    flux = where(full_above & (lower.head < saturated.head) & (to > full),
                 {gravity + from - full, mean.by_upper, {}}, flux);
  }
  if (!any(against)) return flux;

  const Lanes pull = upper.potential - lower.potential, rise = lower.head - upper.head;
  const Lanes inverse = 1.0 / rise, factor = 1.0 - drop * inverse;
  const Lanes by_head = pull * inverse * drop * inverse;
  LaneFlux opposed = where(
      is_resolved(pull, lower.potential),
      {pull * factor, factor * upper.conductivity - by_head, by_head - factor * lower.conductivity},
      mean);
  const Lanes drive = drop - kLeastFelt * rise, felt = kLeastFelt * upper.conductivity;
  opposed = where((drive > 0.0) & (opposed.flow > drive * upper.conductivity),
                  {drive * upper.conductivity, drive * upper.slope + felt, -felt}, opposed);
  return where(against, opposed, flux);
}

}  // namespace pyhydro
