"""The sorptivity of the fitted soil, with its interval."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhydro.common.log import tolerating
from pyhydro.forward.setup import Setup
from pyhydro.inverse.error_model.initial_state import uncertain_runs
from pyhydro.inverse.intervals.bands import Mixture, mixed_limits
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.pickles import Pickled
from pyhydro.soils.base import native
from pyhydro.soils.hysteresis import has_hysteresis, native_curve, on_wetting
from pyhydro.soils.profile import SoilProfile
from pyhydro.soils.sorptivity import sorptivity
from pyhydro.units import LENGTH, TIME, Units

_log = logging.getLogger(__name__)

_STEP = 1e-4
# Parlange's integral is itself good to about this fraction.
_PARLANGE = 0.015


@dataclass(frozen=True)
class Sorptivity(Pickled):
    """The sorptivity that a run measured, as in `FitResult.sorptivity`.

    It belongs to the soil at the surface, for wetting from its initial state to the first head.

    Parameters
    ----------
    run : int
        The run, counting from one.
    head : float
        The first head that was applied, in cm.
    value : float
        The sorptivity, in cm/s^0.5.
    lower, upper : float or None
        Its 95% interval. None where the data give no figure.

    Notes
    -----
    S² is the integral of (theta(head) + theta(h) - 2 theta_i) K(h) over h, from the initial head
    to the applied one (Parlange, 1975, Soil Science 119, 124-127).

    Examples
    --------
    >>> import pyhydro as ph
    >>> (first,) = ph.load("examples/sahel/DISC.IN").fit().sorptivity
    >>> first.head, first.lower < first.value < first.upper
    (-11.5, True)
    """

    run: int
    head: float
    value: float
    lower: float | None
    upper: float | None


def sorptivities(best_fit: BestFit, mixture: Mixture) -> list[Sorptivity]:
    """One for each run that has a source on the surface."""
    found, weights = [], np.array([weight for weight, _ in mixture])
    for index, setup in enumerate(best_fit.forward.setup.runs):
        wetting = setup.first_wetting(best_fit.profile)
        if wetting is None or not math.isfinite(centre := _log_sorptivity(setup, best_fit.profile)):
            continue
        limits = np.array([_limits(setup, index, fit) for _, fit in mixture])[:, :, None]
        ends = [
            math.exp(end[0]) if abs(end[0] - centre) < 30 else None
            for end in mixed_limits(weights, limits, np.array([centre]))
        ]
        found.append(Sorptivity(index + 1, wetting[1], math.exp(centre), *ends))
    return found


def sorptivity_unit(units: Units) -> tuple[float, str]:
    """Its size in cm and seconds, and its name."""
    return units.size(LENGTH) / math.sqrt(units.size(TIME)), f"{units.length}/{units.time}^0.5"


def sorptivity_to_dict(item: Sorptivity, units: Units) -> dict[str, Any]:
    size, unit = sorptivity_unit(units)
    figures = {
        name: v and v / size for name, v in vars(item).items() if name not in ("run", "head")
    }
    return {
        "run": item.run,
        "head": units.express(item.head, LENGTH),
        **figures,
        "unit": unit,
    }


def _log_sorptivity(setup: Setup, profile: SoilProfile) -> float:
    wetting = setup.first_wetting(profile)
    soil = profile.soils[0]
    if wetting and has_hysteresis(soil):
        # The scanning curve is taken as the main wetting curve from the same water content.
        theta = float(native_curve(soil, setup.initial_branch).theta(wetting[0]))
        soil = on_wetting(soil)
        wetting = min(float(native(soil).head(min(theta, soil.theta_s))), wetting[1]), wetting[1]
    value = sorptivity(soil, *wetting) if wetting else 0.0
    return math.log(value) if value > 0 else -math.inf


def _limits(setup: Setup, run: int, fit: BestFit) -> tuple[float, float]:
    """Of ln S. An error in the initial state changes S directly, and also through the fit."""
    space, centre = fit.objective.space, _log_sorptivity(setup, fit.profile)
    if fit.uncertainty is None or not math.isfinite(centre):
        return -math.inf, math.inf
    point, gradient = space.encode(fit.profile), np.zeros(len(space.names))
    for column in range(point.size):
        step = _STEP if point[column] + _STEP <= space.upper[column] else -_STEP
        with tolerating(_log, "a slope of the sorptivity is left out"):
            moved = space.decode(point + step * (np.arange(point.size) == column))
            gradient[column] = (_log_sorptivity(setup, moved) - centre) / step
    direct = np.zeros(0)
    if fit.initial_response is not None:
        runs = uncertain_runs(fit.forward, fit.profile)
        direct = np.array(
            [
                (_log_sorptivity(other, fit.profile) - centre) / sds * (i == run)
                for i, other, sds in runs
            ]
        )
    if not np.isfinite(np.append(gradient, direct)).all():
        return -math.inf, math.inf
    width = math.hypot(fit.uncertainty.half_width(gradient, direct), _PARLANGE)
    ends = [
        centre - width,
        centre + width,
        *(_log_sorptivity(setup, other) for other in fit.plausible),
    ]
    return min(ends), max(ends)
