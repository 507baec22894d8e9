"""Sheets of a ring whose water was left to fall, so that the level is the head.

The fit is given that head, and not the pour. Under a pour, a trial soil may take all the water too
soon. Its flat record then passes for slow flow, and the search can end at far too high a ks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats, positive
from pyhydro.io.sheets.options import SheetOptions
from pyhydro.io.sheets.roles import Roles
from pyhydro.io.sheets.water import Water
from pyhydro.io.tables.choices import Choice
from pyhydro.io.tables.table import Table

Supply = float | dict[str, Any] | None
"""A head, the times and heads of one that varies, a rate of rain, or a pause."""

# A ruler may be misread by this fraction of the first depth.
_SLACK = 0.05
# The head is drawn through about so many readings, and through those beside a refill.
_KNOTS = 16
# Further knots, as roots of the time over that of the second reading.
_ROOTS = np.array([0.25, 0.5, 0.75])


def falling_levels(
    table: Table, roles: Roles, options: SheetOptions, water: Water
) -> Floats | None:
    """The depth of water on the soil at each reading, or None under a head that is held."""
    levels = water.levels
    if levels is None and options.pour is None:
        return None
    if options.head is not None or options.tension is not None:
        raise table.error("a falling level is the head itself; leave out --head and --tension")
    if roles.head is not None:
        problem = f"column {roles.head.header!r} gives a head, but the level is one too"
        ignored = Choice({"ignore_column": [roles.head.header]}, "the level is the head")
        raise table.ambiguous(problem, [ignored])
    wrong = "the level is negative; give the depth of water on the soil"
    if levels is None:
        area = math.pi * (options.source_radius or math.inf) ** 2
        entered = (water.first or 0.0) + np.cumsum([0.0, *water.rises])
        entered /= area if water.quantity == "volume" else 1.0
        levels = positive(options.pour, ("--pour",)) - entered
        wrong = "more has entered than was poured; correct --pour, in cm"
    for row in water.rows[levels < -_SLACK * levels.max()][:1].tolist():
        raise table.error(wrong, row)
    return np.asarray(levels.clip(0))


def require_refills(table: Table, water: Water, time: Floats, levels: Floats) -> None:
    """A rise is no refill if the next reading undoes it, and far faster than the level falls."""
    moves, steps = np.diff(levels), np.diff(time)
    falls = -moves / np.where(steps > 0, steps, np.inf)
    for k in np.flatnonzero((moves[:-1] > _SLACK * np.ptp(levels)) & (steps[:-1] > 0)).tolist():
        around = np.append(falls[max(k - 1, 0) : k], falls[k + 2 : k + 3])
        if around.size and levels[k + 2] < levels[k] and falls[k + 1] > 2 * around.max():
            raise table.error(
                "the level rises here without a refill; correct it, or empty the cell",
                int(water.rows[k + 1]),
            )


def supplied_rows(count: int, water: Water, levels: Floats) -> Floats:
    """For each row zero, or NaN if the ring has been empty since the reading before."""
    is_empty = np.append(False, (levels[1:] == 0) & (levels[:-1] == 0))
    ending = water.rows.searchsorted(np.arange(count)).clip(max=levels.size - 1)
    return np.where(is_empty[ending], np.nan, 0.0)


def first_depth(
    table: Table, options: SheetOptions, time: Floats, levels: Floats
) -> tuple[float, str]:
    """And how it is known. Before a late first reading, the level fell with the root of time."""
    if options.pour is not None:
        depth = positive(options.pour, ("--pour",))
        if depth < (1 - _SLACK) * levels[0] or (time[0] == 0 and depth > (1 + _SLACK) * levels[0]):
            raise table.error(f"the first level is {levels[0]:g} cm; correct --pour, in cm")
        return depth, ", as given"
    roots, fall = np.sqrt(time[:2]), max(levels[0] - levels[1], 0.0)
    if time[0] == 0 or roots[1] <= roots[0]:
        return float(levels[0]), ""
    depth = float(f"{levels[0] + fall * roots[0] / (roots[1] - roots[0]):.4g}")
    return depth, " by the first two readings; --pour gives the true depth"


def with_courses(
    stages: Sequence[tuple[float, Supply]], time: Floats, levels: Floats, depth: float
) -> Iterator[tuple[float, Supply]]:
    """Each stage with a supply follows the levels, and is cut where they jump."""
    if time[0] > 0:
        time, levels = np.append(0.0, time), np.append(depth, levels)
    moves, begin = np.diff(levels), 0.0
    jumps = time[1:][(np.diff(time) == 0) & (moves > _SLACK * depth)].tolist()
    for end in sorted({*(own for own in jumps if own > 0), *(end for end, _ in stages)}):
        first, last = time.searchsorted(begin, "right") - 1, time.searchsorted(end)
        rows = np.arange(first, min(last + 1, time.size))
        refills = rows[:-1][moves[rows[:-1]] > _SLACK * depth]
        knots = rows[np.round(np.linspace(0, 1, _KNOTS) ** 2 * (rows.size - 1)).astype(int)]
        knots = np.unique([*(knots if rows.size > _KNOTS else rows), *refills, *(refills + 1)])
        knots = knots[np.diff(time[knots], append=np.inf) > 0]
        is_paused = next(own is None for until, own in stages if until >= end)
        times, heads = time[knots], levels[knots]
        if begin == 0:
            times, heads = _with_first_fall(times, heads)
        yield (
            (begin := end),
            None if is_paused else {"time": times.tolist(), "head": heads.tolist()},
        )


def _with_first_fall(time: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """With knots before the second reading, on Philip's two terms through the first three."""
    falls = levels[0] - levels[1:3]
    if time.size < 3 or not _SLACK * levels[0] < falls[0] <= falls[1]:
        return time, levels
    ratio = time[2] / time[1]
    sorbed = np.clip((ratio - falls[1] / falls[0]) / (ratio - math.sqrt(ratio)), 0, 1)
    between = levels[0] - falls[0] * (sorbed * _ROOTS + (1 - sorbed) * _ROOTS**2)
    return np.insert(time, 1, time[1] * _ROOTS**2), np.insert(levels, 1, between)
