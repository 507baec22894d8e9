"""Whether laboratory points can support a fit at all, with the likely cause if they cannot."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.observations.readings import Readings, fitted_points

_KEY = ("observations",)

# A smaller fall in water content is within the error of weighing a sample.
_FLAT = 0.002


def check_points(readings: Sequence[Readings], space: ParameterSpace) -> None:
    (heads, theta), (k_heads, k) = (
        fitted_points(readings, "retention"),
        fitted_points(readings, "conductivity"),
    )
    conductive = [p.name for p in space.scalars if p.spec.conductive]
    if conductive and not k.size:
        raise InputError(
            "retention points say nothing about it; hold it fixed, or add conductivity points",
            ("soil", conductive[0]),
        )
    distinct, k_distinct = (np.unique(np.minimum(h, 0)).size for h in (heads, k_heads))
    if distinct + k_distinct < len(space.scalars):
        raise InputError(
            f"points at {distinct + k_distinct} different heads cannot determine "
            f"{len(space.scalars)} free parameters; add points, or hold some parameters fixed",
            _KEY,
        )
    if distinct > 1 and len(conductive) < len(space.scalars):
        fall = _fall(heads, theta)
        if np.ptp(theta) < _FLAT or abs(fall) < _FLAT / 2:
            raise InputError(
                "the retention curve is flat, so it has no shape to fit; add points at higher "
                "suctions, where the soil drains",
                _KEY,
            )
        if fall < 0:
            raise InputError(
                "the water content rises with suction; check that the columns are in the same "
                "order and not swapped",
                _KEY,
            )
    if k_distinct > 1 and _fall(k_heads, np.log10(k)) < -0.5:
        raise InputError(
            "the conductivity rises with suction; check that the columns are in the same order",
            _KEY,
        )


def _fall(heads: Floats, values: Floats) -> float:
    """The mean of the wetter half of the heads, less that of the drier half."""
    levels, index = np.unique(np.minimum(heads, 0), return_inverse=True)
    means = np.bincount(index, values) / np.bincount(index)
    half = levels.size // 2
    return float(means[-half:].mean() - means[:half].mean())
