"""Gauges that give the rain since midnight, or since they were set up, and not that of each row."""

from __future__ import annotations

import re

import numpy as np

from pyhydro.common.checks import Floats, Mask
from pyhydro.units import DAY

TOTALS = ("running", "each-row")

_NAMED = re.compile(r"(?i)[ck]um|(?<![a-z])acc?(?![a-z])")
# So many equal readings after a rain are no chance, nor are so many falls at one hour.
_LEAST_REPEATS, _LEAST_FALLS = 4, 3


def amounts_if_running(
    header: str, values: Floats, clock: Floats, stated: str | None, by_shape: bool
) -> Floats | None:
    """What each row adds to a running total, or None if this is none.

    `clock` gives the seconds since some midnight. NaN stays NaN, and the next row makes up for it.
    """
    known = ~np.isnan(values)
    if stated == "each-row" or known.sum() < 2:
        return None
    totals, time = values[known], clock[known]
    is_sure = stated == "running" or bool(_NAMED.search(header))
    if not (is_sure or by_shape):
        return None
    restarts = _daily_restarts(totals, time, is_sure)
    if restarts is None and not (is_sure or _only_grows(totals)):
        return None
    if restarts is None:
        restarts = np.append(False, totals[1:] < totals[:-1] / 2)
    # A gauge that weighs its water also shows small falls, which are no rain on the way back.
    parts = np.split(totals, np.flatnonzero(restarts))
    highest = np.concatenate([np.maximum.accumulate(part) for part in parts])
    amounts = values.copy()
    amounts[known] = np.where(restarts, totals, np.diff(highest, prepend=totals[0]))
    return amounts


def could_be_running(values: Floats, clock: Floats) -> bool:
    """A short record may never fall within a day, and yet not show enough to be sure."""
    totals, time = values[~np.isnan(values)], clock[~np.isnan(values)]
    is_within = np.diff(time // DAY) + np.diff(-(-time // DAY)) == 0
    changes = np.diff(totals)[is_within]
    return bool(changes.size and changes.min() >= 0 < changes.max() and _repeats(totals))


def _repeats(totals: Floats) -> int:
    return int(np.sum((np.diff(totals) == 0) & (totals[1:] > 0)))


def _only_grows(totals: Floats) -> bool:
    changes = np.diff(totals)
    rises = int(np.sum(changes > 0))
    return bool(
        changes.min() >= 0 and rises >= 3 and _repeats(totals) >= max(_LEAST_REPEATS, rises)
    )


def _daily_restarts(totals: Floats, time: Floats, is_sure: bool) -> Mask | None:
    """The first row of each day, if the total falls only at one hour, and rises at others."""
    changes, step = np.diff(totals), float(np.median(np.diff(time)))
    falls = time[1:][changes < 0] % DAY
    if not falls.size or step > DAY / 3:
        return None
    hours, counts = np.unique(falls, return_counts=True)
    hour = hours[np.argmax(counts)]
    days = (time - hour) // DAY
    is_new = np.diff(days) > 0
    rises = time[1:][(changes > 0) & ~is_new] % DAY
    # Irrigation on a timer stops at one hour too, but it also starts at one.
    is_usual = hour <= step or (falls.size >= _LEAST_FALLS and np.unique(rises).size > 2)
    is_shown = is_usual and rises.size and _repeats(totals) >= _LEAST_REPEATS
    if np.any((changes < 0) & ~is_new) or not (is_sure or is_shown):
        return None
    return np.append((time[0] - hour) % DAY < step, is_new)
