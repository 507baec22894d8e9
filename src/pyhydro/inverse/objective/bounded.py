"""Linear least squares within bounds, for a few unknowns.

SciPy has this too, but its optimizers take longer to import than a field sheet takes to fit.
"""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import Floats


def bounded_least_squares(matrix: Floats, target: Floats, low: Floats, high: Floats) -> Floats:
    """The x between `low` and `high` that brings ``matrix @ x`` nearest to `target`.

    Unknowns are held at a bound when they reach it, and set free when they pull away from it.
    """
    unbounded = np.linalg.lstsq(matrix, target)[0]
    point = np.clip(unbounded, low, high)
    held = point != unbounded
    # Rounding could set one free and hold it again without end.
    for _ in range(10 * point.size if held.any() else 0):
        step = np.zeros(point.size)
        step[~held] = np.linalg.lstsq(matrix[:, ~held], target - matrix @ point)[0]
        ahead = np.where(step > 0, high, low)
        room = np.divide(ahead - point, step, out=np.full(step.size, np.inf), where=step != 0)
        first = room.argmin()
        point = np.clip(point + min(room[first], 1.0) * step, low, high)
        if room[first] < 1:
            point[first], held[first] = ahead[first], True
            continue
        inward = ((point == low) * 1.0 - (point == high)) * held
        pulls = inward * ((target - matrix @ point) @ matrix)
        if pulls.max() <= 0:
            break
        held[pulls.argmax()] = False
    return np.asarray(point)
