"""A logger's long record as the means of neighbouring readings, so that a fit of it stays quick."""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import Floats

# For the whole record, and at least for each stretch between two of its events.
_BINS, _LEAST_BINS = 500, 10


def binned(time: Floats, value: Floats, ends: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """No bin holds readings from both sides of the end of a stage, or of an offset."""
    # Of several readings at the time of an offset, the last comes after it. It could not show that
    # once the others have moved.
    is_last_repeat = (np.diff(time, prepend=-1.0) == 0) & (np.diff(time, append=np.inf) > 0)
    kept = ~(is_last_repeat & np.isin(time, offsets))
    time, value = time[kept], value[kept]

    starts = np.append(0.0, ends)
    firsts = _firsts_of_bins(time, np.append(starts, offsets))
    counts = np.diff(firsts, append=time.size)
    # Water enters with the root of time at first, so the mean reading belongs to the mean root.
    origin = starts[np.maximum(starts.searchsorted(time) - 1, 0)]
    roots, means = (np.add.reduceat(v, firsts) / counts for v in (np.sqrt(time - origin), value))
    return np.clip(origin[firsts] + roots**2, time[firsts], time[firsts + counts - 1]), means


def _firsts_of_bins(time: Floats, events: Floats) -> np.ndarray:
    """Bins are even in a measure that is half the time and half the count of readings.

    At a steady pace they then hold equal numbers, whose means have equal errors. Where the pace
    changes, neither its quick part nor its slow part is lost.
    """
    measure = (time / time[-1] + time.searchsorted(time) / time.size) / 2
    cuts = np.union1d(time.searchsorted(events, "right"), [0, time.size])
    firsts = []
    for first, own in zip(cuts[:-1], np.split(measure, cuts[1:-1]), strict=True):
        count = max(round(_BINS * (own[-1] - own[0])), _LEAST_BINS)
        firsts.append(first + own.searchsorted(np.linspace(own[0], own[-1], count, endpoint=False)))
    return np.unique(np.concatenate(firsts))
