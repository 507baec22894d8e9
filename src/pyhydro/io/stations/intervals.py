"""The interval that each row of weather stands for, and those for which there is no row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, RowIndices
from pyhydro.units import DAY

NO_ROW, DRY = -1, -2
# The water of one tip has gathered within at most this time.
_LONGEST_TIP = 3600.0
_LEAST_TIPS = 20


class Intervals(NamedTuple):
    edges: Floats
    rows: RowIndices
    """For each interval, the index of its row; or `NO_ROW` in a gap, or `DRY` between tips."""

    @property
    def spans(self) -> Floats:
        return np.diff(self.edges)

    def within(self, first: float, last: float) -> Intervals:
        """Those that overlap this time, or else the nearest."""
        start = min(max(int(self.edges.searchsorted(first, "right")) - 1, 0), self.rows.size - 1)
        stop = min(max(int(self.edges.searchsorted(last)), start + 1), self.rows.size)
        return Intervals(self.edges[start : stop + 1], self.rows[start:stop])

    def dry_around(self, first: float, last: float) -> Intervals:
        """Extended to those of these times that are finite."""
        before = [first] * bool(-np.inf < first < self.edges[0])
        after = [last] * bool(self.edges[-1] < last < np.inf)
        rows = np.concatenate([[DRY] * len(before), self.rows, [DRY] * len(after)])
        return Intervals(np.concatenate([before, self.edges, after]), rows.astype(int))


class Spacing(NamedTuple):
    step: float
    """The usual one."""
    is_regular: bool
    """Then a longer step is a gap."""

    @classmethod
    def of(cls, times: Floats, are_days: bool, lone: float) -> Spacing:
        """The step of a `lone` row is given."""
        steps = np.diff(times)
        steps = steps[steps > 0]
        if are_days and steps.min(initial=DAY * 2 if steps.size else DAY) == DAY:
            return cls(DAY, True)
        step = float(np.median(steps)) if steps.size else lone
        return cls(step, 2 * np.isclose(steps, step, rtol=0.01).sum() > max(steps.size, 2))


def intervals_of(
    times: Floats, spacing: Spacing, are_starts: bool, window: tuple[float, float]
) -> Intervals:
    """A gap within the `window` is divided into usual steps."""
    step, edges, rows, done = spacing.step, list[Floats](), list[RowIndices](), 0
    ends = times if not are_starts else np.append(times[1:], times[-1] + step)
    gaps = np.flatnonzero(np.diff(times) > 1.5 * step) if spacing.is_regular else np.zeros(0, int)
    if are_starts:
        ends[gaps] = times[gaps] + step
    for row in gaps.tolist():
        first, last = ends[row], times[row + 1] - step * (not are_starts)
        inner = np.arange(max(first, window[0] // step * step - step), min(last, window[1]), step)
        added = np.append(inner[(inner > first + step / 2) & (inner < last - step / 2)], last)
        edges += [ends[done : row + 1], added]
        rows += [np.arange(done, row + 1), np.full(added.size, NO_ROW)]
        done = row + 1
    beginning = times[0] - step * (not are_starts)
    return Intervals(
        np.concatenate([[beginning], *edges, ends[done:]]),
        np.concatenate([*rows, np.arange(done, times.size)]),
    )


def are_tips(times: Floats, amounts: Floats) -> bool:
    """Whether the rows are the tips of a bucket: at odd times, and nearly all of one size."""
    steps = np.diff(times)
    if amounts.size < _LEAST_TIPS or not (amounts.min() > 0 and steps.min() >= 0):
        return False
    is_single = np.isclose(amounts, amounts.min(), rtol=0.01)
    return bool(is_single.mean() > 0.5 and np.unique(steps).size > _LEAST_TIPS / 4)


def of_tips(times: Floats, amounts: Floats) -> tuple[Intervals, Floats]:
    """With the amount for each row that the intervals name. Tips at one time count together."""
    ends, firsts = np.unique(times, return_index=True)
    sums = np.zeros(times.size)
    sums[firsts] = np.add.reduceat(amounts, firsts)
    steps = np.diff(ends, prepend=ends[0] - min(np.median(np.diff(ends)), _LONGEST_TIP))
    late = np.flatnonzero(steps > _LONGEST_TIP)
    edges = np.append(ends[0] - steps[0], np.insert(ends, late, ends[late] - _LONGEST_TIP))
    return Intervals(edges, np.insert(firsts, late, DRY)), sums
