"""A soil's curves as a table, for programs that lack its model."""

from __future__ import annotations

import numpy as np

from pyhydro.exports.nearest import LEAST_K, Curves, Difference
from pyhydro.soils.base import Soil
from pyhydro.soils.description import WILTING_POINT

# From so wet that only a cusp of K is left, to oven-dry. In cm.
_SUCTIONS = np.geomspace(1e-4, 1e7, 4001)
# Rows are chosen for their error where K is above the first of these, in cm/s, and down to the
# second, in cm.
_NOTICEABLE_K, _DRIEST_CHECKED = 1e-11, -1.05 * WILTING_POINT
# Rows for each e-fold of suction: drier soil still gets some, and a corner does not get them all.
_DENSITIES = (1.5, 100.0)


def tabulated(soil: Soil, count: int) -> Curves:
    """Rows from wet to dry, placed so that straight lines between them are equally far off. The
    first is at the air entry, if there is one."""
    fine = Curves.of(soil, -_SUCTIONS)
    is_saturated = fine.conductivity >= soil.ks * (1 - 1e-4)
    is_saturated &= fine.theta >= soil.theta_s - 1e-6
    suctions = _SUCTIONS[max(int(is_saturated.sum()) - 1, 0) :].copy()
    if suctions[0] < (entry := -float(soil.head(soil.theta_s))) < suctions[1]:
        suctions[0] = entry
    fine, logs = Curves.of(soil, -suctions), np.log(suctions)
    # A line misses a curve by an eighth of its curvature times the square of its step.
    curvatures = [
        np.abs(np.gradient(np.gradient(own, suctions), suctions)) * suctions**2 / (own + least)
        for own, least in ((fine.theta, 0.01), (fine.conductivity, _NOTICEABLE_K))
    ]
    density = np.sqrt(np.max(curvatures, axis=0)) * (suctions < _DRIEST_CHECKED)
    density[:3] = density[3]  # the corner at an air entry is the first row
    density *= count / (np.trapezoid(density, logs) + 1e-9)
    places = np.cumsum(np.clip(density, *_DENSITIES))
    rows = np.interp(np.linspace(places[0], places[-1], count), places, logs)
    return Curves.of(soil, -np.array([float(f"{own:.5g}") for own in np.exp(rows)]))


def error_of_lines(soil: Soil, table: Curves) -> Difference:
    """Of straight lines between the rows, down to the wilting point."""
    heads = -_SUCTIONS[(-table.heads[0] <= _SUCTIONS) & (_SUCTIONS <= -WILTING_POINT)]
    lines = (np.interp(-heads, -table.heads, own) for own in table[1:])
    exact = Curves.of(soil, heads)
    return Difference.between(Curves(heads, *lines), exact, exact.conductivity > LEAST_K)
