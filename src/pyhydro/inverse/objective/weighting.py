"""How much each set of readings counts in the objective."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse.objective.covariance import Covariance, Independent, stated_covariance
from pyhydro.observations.readings import Readings

SCHEMES = ("auto", "variance", "mean", "equal")

# Until the scatter of a set is known, its errors together count as this fraction of its spread.
_FIRST_GUESS = 0.02


def error_scales(
    sets: Sequence[Readings], readings: Sequence[Floats], scheme: str
) -> list[Covariance]:
    """For each set, the matrix whose inverse weights its fitted `readings`.

    Stated errors always do (Šimůnek and van Genuchten, 1996, eq. 14). Without them, `scheme` gives
    a weight of one over n times the variance (DISC's eq. 9), the ratio of means (eq. 28 and 29), or
    one. "auto" is a first guess at the real errors, for use beside stated ones.
    """
    sizes = [abs(float(np.mean(values))) if values.size else 0.0 for values in readings]
    contents = (s for s, o in zip(sizes, sets, strict=True) if "theta" in o.quantity and s)
    reference = next(contents, next((size for size in sizes if size), 1.0))
    scales = []
    for item, values, size in zip(sets, readings, sizes, strict=True):
        variance = 1.0
        if scheme == "mean" and size:
            variance = size / reference
        elif scheme == "variance" and values.size:
            variance = values.size * (_spread(values) or 1.0)
        elif scheme == "auto" and values.size:
            guess = values.size * (_spread(values) or size**2 or 1.0) * _FIRST_GUESS**2
            variance = item.usual_sd**2 if item.usual_sd else guess
        scales.append(stated_covariance(item.errors) or Independent(np.full(values.size, variance)))
    return scales


def _spread(values: Floats) -> float:
    """The variance, or zero for one reading or equal ones, for which eq. 9 is undefined."""
    spread = float(np.var(values))
    return spread if spread > 1e-24 * float(np.mean(values**2)) else 0.0
