"""How version 0.2 widened the limits of K. Its saved results and pickles keep those limits.

A run at one head measures the inflow q = K (1 + x), where x is the part that capillarity draws.
The errors of ln q and ln x are nearly normal. So K can hardly lie above q, and it may lie far
below.
"""

from __future__ import annotations

import math

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.points import curve_derivatives
from pyhydro.inverse.objective.linearization import NORMAL_95
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.observations.readings import Cumulative

_LEAST_CAPILLARY_PART = 0.02
# An exact curve seems to fix x, but only among soils near the fitted one. This is the least 95%
# half-width of ln x that is believed.
_LEAST_WIDTH = 1.1
# Soils without structure draw far more by capillarity than the priors expect, and one head cannot
# show it. The error of ln x is this much larger on that side, up to this length in cm.
_STRUCTURELESS = 1.7
_LONGEST_CAPILLARY_LENGTH = 100.0
# The sd of ln K one unit of ln(suction) past the wettest head, in a run that drifts by this much or
# more; and the suction in cm at which the largest pores drain.
_UNSEEN_MACROPORES, _USUAL_DRIFT, _LARGEST_PORES = 0.5, 0.03, 0.3


def room_for_macropores(heads: Floats, wettest: float, drift: float) -> Floats:
    """By how much ln K may rise beyond what any model predicts."""
    suctions = np.maximum(-heads, 0) + _LARGEST_PORES
    beyond = np.maximum(np.log((max(-wettest, 0) + _LARGEST_PORES) / suctions), 0)
    return np.asarray(
        NORMAL_95 * _UNSEEN_MACROPORES * min(drift / _USUAL_DRIFT, 1) * np.sqrt(beyond)
    )


def uneven_limits(fit: BestFit) -> tuple[float, Floats] | None:
    """The head, and how far the two limits of ln K lie from its estimate there.

    None unless `fit` is a field estimate from cumulative readings at one head.
    """
    forward, profile, space = fit.forward, fit.profile, fit.objective.space
    setup, item = forward.setup, forward.readings[0]
    is_one_run = len(setup.runs) == len(setup.supply_heads) == len(profile.soils) == 1
    if not (fit.errors_are_learned and fit.uncertainty and is_one_run and setup.source_area):
        return None
    if not isinstance(item, Cumulative) or any(o.count > 1 for o in forward.readings[1:]):
        return None
    (head,), last = setup.supply_heads, item.count - 1
    k, area = float(profile.soils[0].conductivity(head)), setup.source_area
    # The mean inflow of the whole run is never below K.
    size = (item.time[last] - setup.start) * (1.0 if item.quantity == "infiltration" else area)
    q = fit.prediction.values[last] / size
    if not q > k * (1 + _LEAST_CAPILLARY_PART) > 0:
        return None
    slopes = space.slopes(profile)
    by_q = fit.prediction.jacobian[last] / size * slopes
    by_k = curve_derivatives("conductivity", np.array([head]), profile, 0, space.names)[0] * slopes
    widths = fit.uncertainty.of(np.array([by_q / q, (by_q - by_k) / (q - k) - by_k / k]))[1]
    most, least, likely = (q / k - 1) * np.exp(
        np.array([_STRUCTURELESS, -1, 0.5]) * np.clip(widths[1], _LEAST_WIDTH, 30)
    )
    # Wooding's x at steady state. A run that is far from steady may show a larger one.
    steady = 4 * _LONGEST_CAPILLARY_LENGTH / math.sqrt(math.pi * area)
    x = np.array([min(most, max(steady, likely)), least])
    return min(head, 0.0), np.array([-1, 1]) * np.hypot(np.log(q / k / (1 + x)), widths[0])
