"""Ks and sorptivity from the cumulative curve of a single ring under a shallow pond.

All rest on the expansions of Haverkamp, Ross, Smettem and Parlange (1994) for early and for late
times, in the notation of Lassabatere et al. (2006):

    I = S sqrt(t) + (A S² + B Ks) t          until t_max
    I = (A S² + Ks) t + C S² / Ks            at steady state
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats

GAMMA, _BETA = 0.75, 0.6
# K at the initial water content is taken as negligible, which holds where the soil is at most about
# half saturated.
_B, _C = (2 - _BETA) / 3, math.log(1 / _BETA) / (2 * (1 - _BETA))
_LEAST_READINGS = 5

Solution = tuple[float, float]
"""Ks and S."""


class Curve(NamedTuple):
    time: Floats
    depth: Floats
    lateral: float
    """A = gamma / (radius (theta_s - theta_i))."""
    rate: float
    intercept: float
    """With `rate`, the straight line through the last readings."""


def best_steady(curve: Curve) -> Solution | None:
    """From the straight line alone (Bagarello, Di Prima and Iovino, 2014)."""
    if curve.intercept <= 0:
        return None
    squared = curve.rate / (curve.lateral + _C / curve.intercept)
    return _C * squared / curve.intercept, math.sqrt(squared)


def best_slope(curve: Curve) -> Solution | None:
    """With Ks = rate - A S² in the early expansion (Lassabatere et al., 2006)."""
    return _transient(curve, curve.rate, -curve.lateral)


def best_intercept(curve: Curve) -> Solution | None:
    """With Ks = C S² / intercept in it (Yilmaz et al., 2010)."""
    return _transient(curve, 0.0, _C / curve.intercept) if curve.intercept > 0 else None


def two_terms(curve: Curve) -> Solution | None:
    """The early expansion alone, fitted to all readings (Haverkamp et al., 1994)."""
    root, linear = np.linalg.lstsq(np.column_stack([np.sqrt(curve.time), curve.time]), curve.depth)[
        0
    ]
    ks = (linear - curve.lateral * root**2) / _B
    return (float(ks), float(root)) if root > 0 and ks > 0 else None


def _transient(curve: Curve, constant: float, factor: float) -> Solution | None:
    """Ks is `constant` + `factor` S². S is fitted to all the readings that lie before t_max."""
    if curve.time.size < _LEAST_READINGS:
        return None
    root, quadratic = np.sqrt(curve.time), (curve.lateral + _B * factor) * curve.time
    rest = curve.depth - _B * constant * curve.time
    # The derivative of the sum of squares is a cubic in S, with these sums as its coefficients.
    terms = [2 * quadratic**2, 3 * quadratic * root, root**2 - 2 * quadratic * rest, -root * rest]
    cubics = np.cumsum(terms, axis=1)
    for last in np.unique(np.linspace(_LEAST_READINGS - 1, curve.time.size - 1, 200).astype(int))[
        ::-1
    ]:
        sorptivity = float(np.roots(cubics[:, last]).real.max())
        ks = constant + factor * sorptivity**2
        if (
            sorptivity > 0
            and ks > 0
            and curve.time[last] <= (sorptivity / ks / (2 * (1 - _B))) ** 2
        ):
            return ks, sorptivity
    return None
