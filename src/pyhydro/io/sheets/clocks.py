"""The time column of a field sheet: elapsed times or clock times, in seconds."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.io.sheets.roles import Roles, names_increments
from pyhydro.io.tables.cells import CLOCK, EMPTY
from pyhydro.io.tables.choices import Choice
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.dates import day_number, zone_offset
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.unit_names import parse_unit
from pyhydro.units import DAY, TIME

_USUAL = {"s": "seconds", "min": "minutes", "h": "hours"}
_PAIRS = {
    "mm:ss": 1.0,
    "m:s": 1.0,
    "min:s": 1.0,
    "min:sec": 1.0,
    "hh:mm": 60.0,
    "h:mm": 60.0,
    "h:min": 60.0,
}
# Hours and minutes in a workbook may have been typed as minutes and seconds, if that would make a
# likely run: one with steps, and a length, of at least so many seconds.
_LIKELY_STEP, _LIKELY_RUN = 10.0, 180.0
# A longer time that hardly changes from row to row is a clock's.
_LONGEST_INTERVAL = 3 * 3600.0
_RANGE = re.compile(r"[\d.,]+ ?(?:-|\u2013|to) ?([\d.,]+)")


class Times(NamedTuple):
    seconds: Floats
    """NaN for an empty cell."""
    from_zero: bool
    """Whether they count from the start of the run, and not from midnight or some epoch."""
    description: str
    may_be_intervals: bool = False

    def summed(self) -> Times:
        """Taken as intervals."""
        seconds = np.where(np.isnan(self.seconds), np.nan, np.nancumsum(self.seconds))
        return Times(seconds, True, f"{self.description}, each since the row before")


def read_times(table: Table, roles: Roles, unit: str | None) -> Times:
    column = roles.time
    if column.sample and all(map(_RANGE.fullmatch, column.sample)):
        column = replace(column, cells=[_RANGE.sub(r"\1", cell) for cell in column.cells])
    stated = re.sub(r"\s", "", unit or column.bracketed or "").lower().replace(".", ":")
    if stated in _PAIRS and ":" not in "".join(column.cells):
        column = _with_colons(table, column)
    if ":" in "".join(column.cells):
        seconds, description = _clock(table, replace(roles, time=column), stated, unit is not None)
        filled = seconds[~np.isnan(seconds)]
        is_short = description != "clock times" and filled.max() < _LONGEST_INTERVAL
        if description == "clock times" or not (
            _starts_near_zero(filled) or names_increments(column)
        ):
            # A clock begins again at midnight, and one with twelve hours at one o'clock.
            drops = -np.diff(filled, prepend=filled[0])
            at_one = (np.roll(filled, 1) // 3600 == 12) & (filled < 7200) & (drops > 0)
            wraps = np.where(at_one & (filled >= 3600), 0.5, drops > DAY / 2)
            seconds[~np.isnan(seconds)] += DAY * np.cumsum(wraps)
            return Times(seconds, False, description if is_short else "clock times", is_short)
        return Times(seconds, True, description, True)
    text, values = unit or column.unit, table.numbers(column)
    size = parse_unit(text or "")
    if unit is None and _steps_by_sixty(values[~np.isnan(values)]):
        pair, whole = ("hh:mm", "h") if size == (3600, TIME) else ("mm:ss", "min")
        choices = [
            Choice({"time_unit": pair}, "1.30 is one and a half"),
            Choice({"time_unit": whole}, "they are decimals"),
        ]
        raise table.ambiguous(f"the times in {column.header!r} look like a clock's", choices)
    if size is None or size[1] != TIME:
        problem = "states no unit" if text is None else f"is in {text!r}, which is no unit of time"
        if unit is None:
            choices = [Choice({"time_unit": u}, f"they are {name}") for u, name in _USUAL.items()]
            raise table.ambiguous(f"the time column {column.header!r} {problem}", choices)
        cure = "write clock times with colons" if unit and ":" in unit else "give --time-unit"
        raise table.error(f"the time column {column.header!r} {problem}; {cure}")
    seconds = values * size[0]
    if roles.seconds is not None:
        seconds += np.nan_to_num(table.numbers(roles.seconds))
        text = f"{text}, plus the seconds of {roles.seconds.header!r}"
    filled = seconds[~np.isnan(seconds)]
    from_zero = bool(filled.size < 2 or filled[0] <= 3 * np.ptp(filled))
    is_short = filled.max(initial=0.0) < _LONGEST_INTERVAL or names_increments(column)
    return Times(seconds, from_zero, f"in {text}", from_zero or bool(is_short))


def _starts_near_zero(seconds: Floats) -> bool:
    steps = np.diff(seconds[:6])
    return bool(seconds[0] <= min(4 * steps.max(initial=0.0), 3600.0))


def _sixtieths(values: Floats) -> Floats:
    """1.30 as 90, and NaN for what no clock shows."""
    hundredths = np.round(100 * values)
    whole, part = np.divmod(hundredths, 100)
    shown = (np.abs(100 * values - hundredths) < 1e-6) & (part < 60) & (values >= 0)
    return np.where(shown, 60 * whole + part, np.nan)


def _steps_by_sixty(values: Floats) -> bool:
    """Whether the steps are clearly more even when 1.30 is read as 1:30."""
    as_clock = _sixtieths(values)
    clock, decimal = (np.sum(np.abs(np.diff(v, 2)) < 1e-6) for v in (as_clock, values))
    return bool(clock > decimal + 2 and not np.isnan(as_clock).any())


def _with_colons(table: Table, column: Column) -> Column:
    """From times written as 9.40."""
    values = table.numbers(column)
    counts = _sixtieths(values)
    for row in np.flatnonzero(np.isnan(counts) & ~np.isnan(values))[:1].tolist():
        raise table.error(
            f"{column.cells[row]!r} is not a time on a clock; correct it, or give --time-unit", row
        )
    cells = ["" if np.isnan(n) else f"{n // 60:.0f}:{n % 60:02.0f}" for n in counts.tolist()]
    return replace(column, cells=cells)


def _clock(table: Table, roles: Roles, stated: str, by_flag: bool) -> tuple[Floats, str]:
    """`stated` is the unit, from the flag or else the header."""
    rows, matches = [], []
    for row, cell in enumerate(roles.time.cells):
        # A workbook shows midnight as a date alone.
        match = CLOCK.fullmatch(cell) or CLOCK.fullmatch(f"{cell} 0:00:00")
        if match and int(match["second"]) < 60 and int(match["third"] or 0) <= 60:
            rows.append(row)
            matches.append(match)
        elif cell.lower() not in EMPTY:
            raise table.error(f"{cell!r} is not a time like the others; correct it", row)
    dates = [match["date"] or "" for match in matches]
    if roles.date is not None and not any(dates):
        dates = [roles.date.cells[row] for row in rows]
    of_day = any(dates) or any(match["half"] for match in matches) or roles.time.has("clock")

    parts = np.array(
        [[int(m[key] or 0) for m in matches] for key in ("first", "second", "third")]
    ).T
    halves = np.array([(m["half"] or " ").lower() for m in matches])
    parts[:, 0] = np.where(halves == " ", parts[:, 0], parts[:, 0] % 12 + 12 * (halves == "p"))
    fractions = np.array([float((m["fraction"] or "0").replace(",", ".")) for m in matches])
    values = parts @ [3600.0, 60.0, 1.0] + fractions
    paired = np.array([match["third"] is None for match in matches])
    description = "in hours, minutes and seconds"
    if not (paired.any() or parts[:, 2].any() or fractions.any()):
        # A spreadsheet takes 1:30 for an hour and a half, and stores it as 1:30:00.
        paired[:] = _PAIRS.get(stated) == 1
        unsure = table.is_workbook and not (of_day or stated.startswith("h"))
        if not by_flag and (paired.all() or (unsure and _is_likely_run(values / 60))):
            raise table.ambiguous(
                f"the cells of {roles.time.header!r} hold hours and minutes, as a spreadsheet "
                "stores what is typed as 1:30",
                [
                    Choice({"time_unit": "mm:ss"}, "that means 90 seconds"),
                    Choice({"time_unit": "h:mm:ss"}, "it means 90 minutes"),
                ],
            )
    if paired.any():
        pairs = parts[:, 0] * 60.0 + parts[:, 1] + fractions
        size = _pair_size(table, roles, stated, of_day, values, bool(paired.all()))
        values = np.where(paired, size * pairs, values)
        description = "in minutes and seconds" if size == 1 else "in hours and minutes"
    values -= [zone_offset(match["zone"]) for match in matches]
    seconds = np.full(len(roles.time.cells), np.nan)
    seconds[rows] = values + DAY * _days(table, rows, dates)
    return seconds, "clock times" if of_day else description


def _is_likely_run(seconds: Floats) -> bool:
    return bool(
        np.ptp(seconds) >= _LIKELY_RUN
        and np.median(np.diff(seconds)) >= _LIKELY_STEP
        and _starts_near_zero(seconds)
    )


def _pair_size(
    table: Table, roles: Roles, stated: str, of_day: bool, as_hours: Floats, alone: bool
) -> float:
    """The seconds in the second of two parts, as in 12:30."""
    if stated in _PAIRS:
        return _PAIRS[stated]
    is_late = as_hours.max() < DAY and not _starts_near_zero(as_hours / 60)
    steps = np.diff(as_hours)
    goes_on = np.sum(steps < 0) < 2 and np.any(steps > 0) and not names_increments(roles.time)
    if of_day or (is_late and alone and goes_on):
        return 60.0
    choices = [
        Choice({"time_unit": "mm:ss"}, "they are minutes and seconds"),
        Choice({"time_unit": "hh:mm"}, "they are hours and minutes"),
    ]
    raise table.ambiguous(f"the times in {roles.time.header!r} have two parts", choices)


def _days(table: Table, rows: list[int], dates: list[str]) -> Floats:
    """Since the first. Where day and month could be swapped, the shorter run is the one meant."""
    distinct = list(dict.fromkeys(filter(None, dates)))
    if len(distinct) < 2:
        return np.zeros(len(dates))
    readings = [[day_number(text, order) for text in distinct] for order in ("ymd", "dmy", "mdy")]
    possible = [days for days in readings if all(days) and days == sorted(days)]
    if not possible:
        raise table.error(
            f"the dates from {distinct[0]!r} on cannot be read, or do not rise; write them as "
            "2024-05-31, or give elapsed times",
            rows[dates.index(distinct[1])],
        )
    numbers = dict(zip(distinct, min(possible, key=lambda days: days[-1] - days[0]), strict=True))
    days = np.array([numbers.get(text, 0) - numbers[distinct[0]] for text in dates], dtype=float)
    return np.maximum.accumulate(np.maximum(days, 0))
