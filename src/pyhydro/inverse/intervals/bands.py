"""The fitted retention and conductivity curves, with their 95% bands."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.points import curve_derivatives
from pyhydro.inverse.error_model.curve_draws import CurveDraws, limits_of
from pyhydro.inverse.intervals.former_limits import room_for_macropores, uneven_limits
from pyhydro.inverse.objective.linearization import NORMAL_95, mixture_quantile
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.observations.readings import Points
from pyhydro.pickles import Pickled
from pyhydro.soils.base import Soil, driest, missing_parameters, native
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, NONE, VELOCITY, Units

_ROUND_SUCTIONS = (0, 1, 3, 6, 10, 15, 30, 60, 100, 330, 1000, 3000, 15000)

# A band on ln K that is wider than this is as good as open.
_WIDEST = 100.0
_LEAST_K = 1e-200
# Limits are made to agree over these heads, whichever are asked for.
_REFERENCE_HEADS = np.append(-np.geomspace(0.003, 1e5, 70), 0.0)


@dataclass(frozen=True, eq=False)
class Bands(Pickled):
    """One soil's curves with their 95% limits, as `FitResult.bands` returns them.

    NaN stands where the data give no figure.

    Parameters
    ----------
    head : ndarray
        The pressure heads, in cm.
    theta, theta_lower, theta_upper : ndarray
        The water content at each head and its limits, as volume fractions.
    conductivity, conductivity_lower, conductivity_upper : ndarray
        K at each head and its limits, in cm/s.
    measured : (float, float) or None
        The driest and the wettest head of the experiment, in cm. Beyond them the curves are
        extrapolated.

    Examples
    --------
    >>> import pyhydro as ph
    >>> result = ph.load("examples/sahel/DISC.IN").fit()
    >>> bands = result.bands([-6])
    >>> bool(bands.conductivity_lower < bands.conductivity < bands.conductivity_upper)
    True
    """

    head: Floats
    theta: Floats
    theta_lower: Floats
    theta_upper: Floats
    conductivity: Floats
    conductivity_lower: Floats
    conductivity_upper: Floats
    measured: tuple[float, float] | None


def bands_to_dict(bands: Bands, units: Units) -> dict[str, Any]:
    dimensions = {"head": LENGTH, "measured": LENGTH, "theta": NONE, "conductivity": VELOCITY}
    return {
        f.name: units.express(getattr(bands, f.name), dimensions[f.name.split("_")[0]])
        for f in fields(bands)
    }


def measured_heads(best_fit: BestFit) -> list[Floats]:
    """For each layer, the heads at which it was tested, rising."""
    forward, profile = best_fit.forward, best_fit.profile
    applied = forward.setup.measured_heads(profile, forward.settings)
    points = [item for item in forward.readings if isinstance(item, Points)]
    return [
        np.unique(
            np.concatenate(
                [applied, *(p.head[p.errors.fitted] for p in points if p.layer_in(profile) == i)]
            )
        )
        for i in range(len(profile.soils))
    ]


def usual_heads(measured: Floats) -> Floats:
    """The measured heads and round ones, from wet to dry."""
    return np.union1d(measured, 0.0 - np.array(_ROUND_SUCTIONS))[::-1]


Mixture = Sequence[tuple[float, BestFit]]
"""Fits of several models to the same readings, each with its weight."""


def bands_of(
    best_fit: BestFit,
    mixture: Mixture,
    layer: int,
    heads: Floats,
    measured: Floats,
    former_drift: float | None = None,
) -> Bands:
    """The curves of `best_fit`, with the limits of the `mixture`. With a `former_drift`, they are
    widened as version 0.2 did."""
    # Under a pond the soil is as it is at zero head.
    unponded, reference = (
        np.minimum(heads, 0),
        np.union1d(np.minimum(measured, 0), _REFERENCE_HEADS),
    )
    every = np.union1d(unponded, reference)
    weights = np.array([weight for weight, _ in mixture])
    limits = np.array([_limits(fit, layer, every, former_drift is not None) for _, fit in mixture])
    theta, log_k = curves_of(best_fit.profile.soils[layer], every)
    theta_lower, theta_upper = mixed_limits(weights, limits[:, 0], theta)
    lower, upper = mixed_limits(weights, limits[:, 1], log_k)
    if former_drift and measured.size:
        room = room_for_macropores(every, measured[-1], former_drift)
        upper = log_k + np.hypot(upper - log_k, room)
    lower, upper = _monotonic(lower, upper, every.searchsorted(reference))
    theta_lower, theta_upper = _monotonic(theta_lower, theta_upper, every.searchsorted(reference))
    least = min(_least_theta(fit, layer) for _, fit in mixture)
    chosen = every.searchsorted(unponded)

    def conductivities(logs: Floats) -> Floats:
        return np.exp(np.where(np.abs(logs - log_k) < _WIDEST, logs, np.nan))[chosen]

    def contents(values: Floats) -> Floats:
        return np.where(np.isfinite(values), np.clip(values, least, 1.0), np.nan)[chosen]

    soil = best_fit.profile.soils[layer]
    k = np.full(heads.size, np.nan) if missing_parameters(soil) else soil.conductivity(heads)
    return Bands(
        heads,
        theta[chosen],
        contents(theta_lower),
        contents(theta_upper),
        k,
        np.minimum(conductivities(lower), k),
        np.maximum(conductivities(upper), k) * (k > 0),
        (float(measured[0]), float(measured[-1])) if measured.size else None,
    )


def mixed_limits(weights: Floats, limits: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """The 95% limits of a mixture of normal laws, widened to hold `centre`.

    `limits` holds the lower and the upper limits of each law. If each has a weight of one, the
    result holds them all.
    """
    lower, upper = widest = limits.min((0, 1)), limits.max((0, 1))
    if weights.min() < 1:
        with np.errstate(invalid="ignore"):
            means, widths = limits.mean(axis=1), np.maximum(np.ptp(limits, axis=1), 1e-300)
        ends = [s * mixture_quantile(weights, s * means, widths / (2 * NORMAL_95)) for s in (-1, 1)]
        lower, upper = np.where(np.isfinite(ends), ends, widest)
    return np.minimum(lower, centre), np.maximum(upper, centre)


def curves_of(soil: Soil, heads: Floats) -> Floats:
    """Theta and ln K."""
    k = (
        np.full(heads.size, np.nan)
        if missing_parameters(soil)
        else native(soil).conductivity(heads)
    )
    return np.array([native(soil).theta(heads), np.log(np.maximum(k, _LEAST_K))])


def curve_slopes(profile: SoilProfile, space: ParameterSpace, layer: int, heads: Floats) -> Floats:
    """Of theta and of ln K at each head, by the search coordinates."""
    log_k = curves_of(profile.soils[layer], heads)[1]
    theta, k = (
        curve_derivatives(kind, heads, profile, layer, space.names) * space.slopes(profile)
        for kind in ("retention", "conductivity")
    )
    return np.array(
        [theta, k / np.where(log_k > math.log(_LEAST_K), np.exp(log_k), np.inf)[:, None]]
    )


def _limits(fit: BestFit, layer: int, heads: Floats, is_former: bool) -> Floats:
    """For theta and ln K, the lower and the upper limits by one fit.

    The `heads` rise, and hold the measured ones. The errors of the parameters are carried over to
    first order, and the limits are stretched to hold the other plausible soils and any draws of the
    curves. At one head the first order is too far off, and the draws stand alone.
    """
    drawn = fit.curve_draws.get(layer)
    of_draws = _drawn_limits(drawn, heads) if drawn else np.zeros((2, 0, heads.size))
    if len(fit.forward.setup.supply_heads) == 1 and drawn:
        return of_draws
    curves = curves_of(fit.profile.soils[layer], heads)
    widths = np.full(curves.shape, np.inf)
    if fit.uncertainty is not None:
        slopes = np.vstack(list(curve_slopes(fit.profile, fit.objective.space, layer, heads)))
        widths = fit.uncertainty.of(slopes)[1].reshape(curves.shape)
    below, above = curves - widths, curves + widths
    if is_former and (uneven := uneven_limits(fit)):
        head, distances = uneven
        at = heads.searchsorted(head)
        changes = distances - np.array([-1, 1]) * widths[1, at]
        if np.isfinite(changes).all():
            # Drier heads share a lower limit that is widened, and wetter ones any upper limit.
            below[1] += np.where(heads <= head, min(changes[0], 0), 0)
            below[1, at] = curves[1, at] + distances[0]
            above[1] = np.maximum(above[1] + changes[1] * (heads >= head), curves[1])
    ends = [
        below,
        above,
        *of_draws.swapaxes(0, 1),
        *(curves_of(other.soils[layer], heads) for other in fit.plausible),
    ]
    return np.stack([np.min(ends, axis=0), np.max(ends, axis=0)], axis=1)


def _drawn_limits(drawn: CurveDraws, heads: Floats) -> Floats:
    """The rising `heads` hold all the reference ones."""
    limits, others = np.zeros((2, 2, heads.size)), np.ones(heads.size, dtype=bool)
    reference = heads.searchsorted(_REFERENCE_HEADS)
    limits[..., reference], others[reference] = _at_reference(drawn), False
    limits[..., others] = [limits_of(own) for own in drawn.at(heads[others])]
    return limits


@lru_cache(maxsize=4)
def _at_reference(drawn: CurveDraws) -> Floats:
    """Every band of a fit needs them."""
    return np.array([limits_of(own) for own in drawn.at(_REFERENCE_HEADS)])


def _monotonic(lower: Floats, upper: Floats, reference: Any) -> tuple[Floats, Floats]:
    """Both curves rise with the head, so a limit at one head also holds at all those beyond it.

    No limit passes those at the `reference` indices, so limits from different calls agree too.
    """

    def rising(limits: Floats, places: Any) -> Floats:
        caps = np.append(np.maximum.accumulate(limits[places]), np.inf)
        nearest = places.searchsorted(np.arange(limits.size))
        return np.asarray(np.minimum(np.maximum.accumulate(limits), caps[nearest]))

    return rising(lower, reference), -rising(-upper[::-1], upper.size - 1 - reference[::-1])[::-1]


def _least_theta(fit: BestFit, layer: int) -> float:
    """No soil holds less than a residual water content that is fixed."""
    is_free = any(
        fit.profile.places[name] == (layer, "theta_r") for name in fit.objective.space.names
    )
    return 0.0 if is_free else driest(fit.profile.soils[layer])
