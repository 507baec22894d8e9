"""A few sentences on what the readings decided, and what came from elsewhere."""

from __future__ import annotations

import math
from collections.abc import Mapping

from pyhydro.common.words import listed
from pyhydro.inverse.field.estimate import FieldEstimate
from pyhydro.inverse.intervals.bands import Bands
from pyhydro.inverse.intervals.basis import BY_PRIOR, BY_READINGS
from pyhydro.inverse.objective.parameters import has_prior
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.units import LENGTH, Units

# K is measured where its band spans less than this factor.
_MEASURED = 3.0


def field_notes(
    estimate: FieldEstimate,
    prior_fractions: Mapping[str, float],
    applied: Bands | None,
    units: Units,
) -> list[str]:
    fractions, beyond = dict(prior_fractions), []
    # Under a pond, Ks is K at the applied head. Under tension, no reading shows the largest pores.
    if applied is not None and fractions.pop("ks", None) is not None and applied.head[-1] < 0:
        wettest = f"{units.express(applied.head[-1], LENGTH):g} {units.length}"
        beyond = [
            f"Ks lies beyond the wettest head, {wettest}, and follows from the curve's shape."
        ]
    by_readings = [name for name, part in fractions.items() if part < BY_READINGS]
    by_prior = [name for name, part in fractions.items() if part > BY_PRIOR]
    both = [name for name in fractions if name not in by_readings + by_prior]
    if applied is not None:
        is_narrow = applied.conductivity_upper < _MEASURED * applied.conductivity_lower
        if applied.head.size == 1 and not is_narrow.all():
            both.insert(0, "K at the applied head")
        elif is_narrow.any():
            heads = listed([f"{head:g}" for head in units.express(applied.head[is_narrow], LENGTH)])
            by_readings.insert(0, f"K at {heads} {units.length}")
        by_readings = by_readings or ["the rate of inflow"]
    sentences = [
        f"{opening} {listed(names)}."
        for opening, names in (
            ("The readings decided", by_readings),
            ("Readings and priors together gave", both),
            ("The priors for field soils gave", by_prior),
        )
        if names
    ]
    notes = [" ".join(sentences + beyond)] if sentences else []
    if (drift := max(item.drift for item in estimate.best.discrepancies)) >= 0.02:
        notes.append(
            f"The flow departs from the model by about {drift:.0%}, which the intervals allow for."
        )
    if estimate.best.fit.forward.setup.is_season:
        notes.append(
            "In a season, the readings of ten days count as one, and each sensor has an offset. "
            "The limits of held-out readings allow for another year's plants and weather."
        )
    if any(own.is_bypassed for own in estimate.mixture[-1][1].curve_draws.values()):
        notes.append(
            "The water entered as if the soil had next to no air to fill, as when it bypasses the "
            "matrix. So the retention curve is that of the prior."
        )
    if estimate.best is estimate.two_modes:
        verdict = (
            "readings clearly need"
            if estimate.needs_two_modes
            else "readings do not prove it, but most soils have"
            if estimate.is_untested
            else "readings slightly favour, but do not prove,"
        )
        notes.append(
            f"The {verdict} two modes of pores, a matrix and macropores. K, theta and the "
            "fitted readings are those of that (Durner) soil. The van Genuchten parameters are the "
            "nearest single curve to it."
        )
    return notes


def plain_notes(fit: BestFit) -> list[str]:
    space = fit.objective.space
    guided = [p.name for p in space.scalars if has_prior(p.estimate)]
    held = [n for n in fit.profile.places if n not in space.names and not n.endswith("anisotropy")]
    held = [name for name in held if math.isfinite(fit.profile.value(name))]
    source = f"with priors on {listed(guided)}" if guided else "without priors"
    exact = f" and the fixed {listed(held)}" if held else ""
    return [f"This is least squares {source}. The intervals take the model{exact} as exact."]
