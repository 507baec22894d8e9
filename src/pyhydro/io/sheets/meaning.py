"""What the columns of time and water mean: elapsed times or intervals, totals or increments.

The plain reading is the one that the headers suggest. It stands if it looks like infiltration.
Another takes its place only if that alone does, and between the two the user is asked.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, Mask, choice
from pyhydro.io.sheets.clocks import Times
from pyhydro.io.sheets.options import SheetOptions
from pyhydro.io.sheets.roles import (
    Roles,
    is_rate,
    names_increments,
    names_reservoir,
    names_totals,
)
from pyhydro.io.sheets.shapes import misfit, speed_up, trend
from pyhydro.io.tables.choices import Choice
from pyhydro.io.tables.table import Table

WATER_KINDS = ("cumulative", "reservoir", "increments", "rates", "level")

# Limits on the misfit. Below the first a reading is plausible, and below the second it is possible.
# Above the third it is in doubt, above the fourth implausible, and above the last impossible.
_PLAUSIBLE, _POSSIBLE = 0.15, 0.35
_IN_DOUBT, _IMPLAUSIBLE, _IMPOSSIBLE = 0.22, 0.4, 0.7
# Times that could be intervals are in doubt if, taken as elapsed, the water speeds up this much: in
# equal pours into a ring, otherwise in a ring, and under a disc, where repellent soils do so.
_SPEED_UPS = (1.15, 1.5, 3.0)
# Another column confirms a reading if their rates keep one ratio within this fraction.
_SAME_RATES = 0.03


class Meaning(NamedTuple):
    intervals: bool
    increments: bool


@dataclass(frozen=True, eq=False)
class _Evidence:
    """Arrays have an entry for each row with a reading."""

    table: Table
    roles: Roles
    options: SheetOptions
    times: Times
    rows: np.ndarray
    values: Floats

    @cached_property
    def new_stage(self) -> Mask:
        """A logged head wavers, and a head that is written once repeats."""
        head = self.table.numbers_if_any(self.roles.head)
        marks = np.zeros(self.rows.size, dtype=bool)
        if head is not None:
            filled = np.flatnonzero(~np.isnan(head[self.rows]))
            read = head[self.rows][filled]
            marks[filled[1:]] = np.abs(np.diff(read)) > 0.1 * np.abs(read[1:])
        return marks

    def time(self, intervals: bool) -> Floats:
        times = self.times.summed() if intervals else self.times
        return np.asarray(times.seconds[self.rows] - (0.0 if times.from_zero else times.seconds[0]))

    def rises(self, increments: bool) -> Floats:
        """NaN where a total was refilled or set to zero, which happens seldom and by much."""
        if increments:
            return self.values
        moves = trend(self.values) * np.diff(self.values, prepend=np.nan)
        back = moves < -2 * np.median(np.abs(moves[1:]))
        return np.where(back, np.nan, moves) if back.sum() <= moves.size / 5 else moves

    def misfit(self, meaning: Meaning) -> float:
        moves = np.abs(np.diff(self.values))
        is_coarse = not meaning.increments and moves.any() and not moves.all()
        resolution = moves[moves > 0].min() if is_coarse else 0.0
        time, rises = self.time(meaning.intervals), self.rises(meaning.increments)
        return misfit(time, rises, self.new_stage, float(resolution))

    def is_confirmed(self, meaning: Meaning) -> bool:
        """By a column of rates, or by one of totals that is not used."""
        steps = np.diff(self.time(meaning.intervals), prepend=np.nan)
        for column in self.table.columns:
            if column in self.roles.used or not (is_rate(column) or names_totals(column)):
                continue
            if (other := self.table.numbers_if_any(column)) is None or column.has("time"):
                continue
            other = other[self.rows]
            theirs = other * steps if is_rate(column) else np.diff(other, prepend=np.nan)
            both = np.flatnonzero((theirs > 0) & ~np.isnan(self.rises(meaning.increments)))
            ratios = self.rises(meaning.increments)[both] / theirs[both]
            if both.size > 3 and np.std(ratios) < _SAME_RATES * np.mean(ratios):
                return True
        return False

    @property
    def may_be_increments(self) -> bool:
        """No water has entered at time zero, and none comes back."""
        at_start = self.times.seconds[self.rows] == 0
        is_empty = self.values.min() < -0.1 * self.values.max() or not self.values.any()
        return not (self.values[at_start].any() or is_empty)

    @property
    def cannot_be_totals(self) -> bool:
        """They never change, or go back as often as on, or fall though they start from nothing."""
        values, moves = self.values, np.diff(self.values[int(self.values[0] == 0) :])
        from_empty = values[0] == values.min() == 0 and trend(values) < 0
        reversals = min(np.sum(moves > 0), np.sum(moves < 0))
        wanders = abs(moves.sum()) < 0.5 * np.abs(moves).sum() and reversals > moves.size / 4
        return bool(from_empty or not moves.any() or (wanders and values.size < 60))

    @property
    def cannot_be_elapsed(self) -> bool:
        """The clock stands still or slips back again and again, while water enters."""
        seconds = self.times.seconds[self.rows]
        steps, moves = np.diff(seconds), trend(self.values) * np.diff(self.values)
        stands = (steps == 0) & ((moves > 0) | self.may_be_increments)
        stands &= (seconds[1:] > 0) & ~self.new_stage[1:] & (moves >= -np.abs(self.values[1:]) / 2)
        slips = (steps < 0) & (seconds[1:] > 0.5 * seconds[:-1])
        forward = steps[steps > 0]
        is_coarse_clock = forward.size > 3 and np.ptp(forward) == 0 and steps.min() >= 0
        count = stands.sum() + slips.sum()
        return bool(count >= max(2, 0.15 * steps.size) and not is_coarse_clock)


def find_meaning(table: Table, roles: Roles, options: SheetOptions, times: Times) -> Meaning:
    values = table.numbers(roles.water)
    rows = np.flatnonzero(~np.isnan(values))
    if rows.size < 3:
        raise table.error(f"column {roles.water.header!r} needs three readings or more; add some")
    seen = _Evidence(table, roles, options, times, rows, values[rows])
    if options.times is not None:
        kind = choice(options.times, ("elapsed", "intervals"), ("--times",), "kind")
        return Meaning(kind == "intervals", _are_increments(seen, kind == "intervals"))
    intervals = times.may_be_intervals and (names_increments(roles.time) or seen.cannot_be_elapsed)
    plain = Meaning(intervals, _are_increments(seen, intervals))
    return _with_times_checked(seen, plain) if times.may_be_intervals else plain


def _are_increments(seen: _Evidence, intervals: bool) -> bool:
    options, column = seen.options, seen.roles.water
    if options.water is not None:
        return choice(options.water, WATER_KINDS, ("--water",), "kind") in ("increments", "rates")
    if options.pour_volume is not None or is_rate(column):
        return True
    if not seen.may_be_increments:
        return False
    if seen.values[0] == 0 and not np.ptp(seen.values[1:]):
        return True
    meanings = [Meaning(intervals, False), Meaning(intervals, True)]
    confirmed = [seen.is_confirmed(meaning) for meaning in meanings]
    if confirmed[0] != confirmed[1]:
        return confirmed[1]
    as_totals, as_increments = map(seen.misfit, meanings)
    moves = np.diff(seen.values)
    if names_increments(column) or column.has("step"):
        is_contradicted = moves.min() >= 0 < moves.max() and _beats(as_totals, as_increments)
        return _ask_water(seen) if is_contradicted else True
    is_named = names_totals(column) or names_reservoir(column)
    if seen.cannot_be_totals or (column.has("added poured pour pours") and moves.min() < 0):
        if is_named and not (_beats(as_increments, as_totals) or not np.ptp(seen.values)):
            return False
        return _ask_water(seen) if is_named or as_increments > _POSSIBLE else True
    # A reservoir is read as the supply opens. Increments, too, fall and then level off.
    is_falling = trend(seen.values) < 0 and not names_reservoir(column)
    stalls = (
        is_falling and np.mean(moves >= 0) > 0.3 and np.ptp(seen.values) > 0.2 * seen.values.max()
    )
    if not (_beats(as_increments, as_totals) or (stalls and as_increments < _POSSIBLE)):
        return False
    is_clear = as_totals > _IMPOSSIBLE or (as_totals > _IMPLAUSIBLE and as_increments < _PLAUSIBLE)
    if moves.min() > 0 or (moves.min() == 0 and not is_clear):
        return False
    return True if is_clear and not is_named and moves.min() < 0 else _ask_water(seen)


def _beats(other: float, plain: float) -> bool:
    return other < _POSSIBLE and plain > max(_IN_DOUBT, 2 * other)


def _ask_water(seen: _Evidence) -> bool:
    column, values = seen.roles.water, seen.values
    unit = f" {column.unit}" if column.unit else ""
    total = np.nansum(np.maximum(seen.rises(False), 0))
    choices = [
        Choice(
            {"water": "increments"},
            f"each is the water of one interval ({values.sum():.4g}{unit} in all)",
        )
    ]
    if total and (trend(values) < 0 or names_reservoir(column)):
        choices += [Choice({"water": "reservoir"}, f"a reservoir was read ({total:.4g}{unit})")]
    elif total:
        total += values[0]
        choices += [Choice({"water": "cumulative"}, f"they are totals ({total:.4g}{unit})")]
    raise seen.table.ambiguous(f"it is not clear what column {column.header!r} holds", choices)


def _with_times_checked(seen: _Evidence, plain: Meaning) -> Meaning:
    other, column = plain._replace(intervals=not plain.intervals), seen.roles.time
    if is_rate(seen.roles.water) or (seen.is_confirmed(plain) and not seen.is_confirmed(other)):
        return plain
    own, others = seen.misfit(plain), seen.misfit(other)
    seconds = seen.times.seconds[seen.rows]
    steps, in_pours = np.diff(seconds), _in_pours(seen, plain)
    # Nobody lengthens each interval by the same amount, but a soil does so for equal pours.
    is_timetable = np.ptp(steps) <= 0.05 * steps.max() and steps.min() > 0 and not in_pours
    if plain.intervals and not names_increments(column):
        return _ask_times(seen, steps.min() >= 0) if own > _POSSIBLE else plain
    if plain.intervals:
        is_contradicted = steps.min() > 0 and others < _POSSIBLE and own > max(0.1, 2 * others)
        return _ask_times(seen) if is_contradicted or is_timetable else plain
    if is_timetable or not others < _PLAUSIBLE:
        return plain
    if np.any((steps <= 0) & (seconds[1:] > 0.8 * seconds[:-1])) and not own < max(2 * others, 0.1):
        return _ask_times(seen)
    is_ponded, from_zero = seen.options.is_ponded, seconds[0] == 0
    if names_totals(column) or (from_zero and not is_ponded) or own <= others:
        return plain
    limit = _SPEED_UPS[2 if not is_ponded else 0 if in_pours and not from_zero else 1]
    faster = speed_up(seen.time(False), seen.rises(plain.increments), seen.new_stage)
    return _ask_times(seen) if faster > limit else plain


def _in_pours(seen: _Evidence, meaning: Meaning) -> bool:
    rises = seen.rises(meaning.increments)[1:]
    return bool(np.nanstd(rises) <= 0.02 * np.nanmean(rises))


def _ask_times(seen: _Evidence, may_be_elapsed: bool = True) -> Meaning:
    lasted = [seen.time(intervals).max() for intervals in (False, True)]
    choices = [
        Choice({"times": "intervals"}, f"each counts from the row before ({lasted[1]:g} s in all)"),
        Choice({"times": "elapsed"}, f"they count from the start ({lasted[0]:g} s)"),
    ]
    raise seen.table.ambiguous(
        f"it is not clear what the times in {seen.roles.time.header!r} count from"
        + ", and some may be mistyped" * (not may_be_elapsed),
        choices[: 1 + may_be_elapsed],
    )
