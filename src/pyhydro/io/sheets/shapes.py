"""How much a series of readings looks like infiltration.

Under one head, water enters about as S sqrt(t) + A t, with neither term negative (Philip, 1957).
Real soils depart from that by a few percent, and a column that is misread by most of itself.
"""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import Floats, Mask

LEAST_RISES = 4
"""With fewer, two terms fit anything."""
# A logger's readings are summed into this many groups, to rise above their noise.
_GROUPS = 24


def trend(values: Floats) -> float:
    """1 or -1, as most moves go. A logger's are taken over several readings."""
    lag = 1 + values.size // 500
    moves = values[lag:] - values[:-lag]
    return float(np.sign(np.sign(moves).sum() or moves.sum()) or 1.0)


def misfit(time: Floats, rises: Floats, new_stage: Mask, resolution: float = 0.0) -> float:
    """The part of the rises that the two terms leave over, from 0 to 1; NaN if they are too few.

    All have an entry for each reading, and a rise is NaN if it is not known. The first of a stage
    is left out, since contact sand and unrecorded water spoil it. The readings may be rounded to
    `resolution`.
    """
    shares, counts = [], []
    restarts = np.diff(time, prepend=time[0]) < 0
    for rows in np.split(np.arange(time.size), np.flatnonzero(new_stage | restarts)):
        if rows.size < 3:
            continue
        origin = 0.0 if rows[0] == 0 or restarts[rows[0]] else time[rows[0] - 1]
        since = np.maximum(time[rows] - origin, 0)
        terms = np.column_stack([np.diff(np.sqrt(since)), np.diff(since), rises[rows[1:]]])
        terms = terms[(since[:-1] > 0) & ~np.isnan(terms[:, 2])]
        if len(terms) > _GROUPS:
            terms = np.add.reduceat(terms, np.arange(_GROUPS) * len(terms) // _GROUPS)
        if len(terms) >= 3:
            whole = terms[:, 2] @ terms[:, 2]
            left = _unexplained(terms[:, :2], terms[:, 2]) - len(terms) * resolution**2 / 4
            shares.append(max(left, 0) / whole if whole else 1.0)
            counts.append(len(terms))
    return (
        float(np.sqrt(np.average(shares, weights=counts))) if sum(counts) >= LEAST_RISES else np.nan
    )


def _unexplained(terms: Floats, rises: Floats) -> float:
    """The least sum of squares with no negative coefficient."""
    left = [rises]
    for columns in ([0], [1], [0, 1]):
        coefficients = np.linalg.lstsq(terms[:, columns], rises)[0]
        left += [rises - terms[:, columns] @ coefficients] if coefficients.min() >= 0 else []
    return float(min(part @ part for part in left))


def speed_up(time: Floats, rises: Floats, new_stage: Mask) -> float:
    """In the first stage, the rate of the last third of the rises over that of the first third."""
    end = next(iter(np.flatnonzero(new_stage[1:]) + 1), time.size)
    steps, rises = np.diff(time[:end]), rises[1:end]
    usable = (time[: end - 1] > 0) & (steps > 0) & ~np.isnan(rises)
    steps, rises, third = steps[usable], rises[usable], int(usable.sum()) // 3
    if steps.size < LEAST_RISES or rises[:third].sum() <= 0:
        return 1.0
    early, late = (
        rises[part].sum() / steps[part].sum() for part in (slice(third), slice(-third, None))
    )
    return float(late / early)
