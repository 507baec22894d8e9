"""A field sheet as one running clock, one cumulative curve and a list of stages."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyhydro.common import limits
from pyhydro.common.checks import Floats, Mask, choice
from pyhydro.forward.conditions import OFF
from pyhydro.io.sheets.binning import binned
from pyhydro.io.sheets.clocks import Times, read_times
from pyhydro.io.sheets.falling_heads import (
    Supply,
    falling_levels,
    first_depth,
    require_refills,
    supplied_rows,
    with_courses,
)
from pyhydro.io.sheets.heads import read_heads
from pyhydro.io.sheets.meaning import find_meaning
from pyhydro.io.sheets.options import SheetOptions
from pyhydro.io.sheets.order import true_order
from pyhydro.io.sheets.roles import Roles, find_roles, names_increments
from pyhydro.io.sheets.saturo import is_saturo_run, read_saturo
from pyhydro.io.sheets.sprinklers import entered_under_rain, for_runoff, rain_rate
from pyhydro.io.sheets.water import Water, read_water
from pyhydro.io.tables.cells import to_float
from pyhydro.io.tables.choices import Choice
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.table import Table

# A first reading is late after this many of the steps that follow it, unless that is a negligible
# fraction of the run.
_LATE_STEPS, _NEGLIGIBLE = 4.0, 0.002


@dataclass(frozen=True, eq=False)
class Record:
    """In cm and seconds, from a start at time zero."""

    quantity: str
    time: Floats
    value: Floats
    offsets: Floats
    """The times at which an unknown amount of water went unrecorded."""
    stages: Sequence[tuple[float, Supply]]
    notes: list[str]
    """How the sheet was understood."""
    options: SheetOptions | None = None
    """With the sizes, if the file itself gives them."""


def supply_text(supply: Supply) -> str:
    if isinstance(supply, dict) and "rain" in supply:
        return f"rain of {36000 * supply['rain']:.4g} mm/h"
    if isinstance(supply, dict):
        return f"{supply['head'][0]:.3g} to {supply['head'][-1]:.3g} cm"
    return OFF if supply is None else f"{supply:g} cm"


class _Arranged(NamedTuple):
    """The rows that have a time, in their true order."""

    table: Table
    roles: Roles
    times: Times
    increments: bool
    notes: list[str]


def _arranged(table: Table, options: SheetOptions) -> _Arranged:
    table, roles = timed_rows(table, find_roles(table, options), options)
    times = read_times(table, roles, options.time_unit)
    if (
        times.seconds.size > 2
        and np.all(np.diff(times.seconds) < 0)
        and options.times != "intervals"
    ):
        found = _arranged(table.only(range(len(table.lines))[::-1]), options)
        return found._replace(notes=["the rows are read from the last to the first"])
    intervals, increments = find_meaning(table, roles, options, times)
    if intervals:
        return _Arranged(table, roles, times.summed(), increments, [])
    order = true_order(table, roles, options, times.seconds, not increments)
    if order is None:
        return _Arranged(table, roles, times, increments, [])
    rows, note = order
    table = table.only(rows)
    roles = find_roles(table, options)
    return _Arranged(table, roles, read_times(table, roles, options.time_unit), increments, [note])


def read_record(table: Table, options: SheetOptions) -> Record:
    if is_saturo_run(table, options):
        own = read_saturo(table, options)
        return Record(
            "infiltration", own.time, own.depth, np.zeros(1), own.stages, own.notes, own.options
        )
    options = for_runoff(table, find_roles(table, options), options)
    passed = [(line, text) for line, text in table.passed if text]
    table, roles, times, increments, of_order = _arranged(table, options)
    from_start = times.seconds - (0.0 if times.from_zero else times.seconds[0])
    water = read_water(table, roles, options, from_start, increments)
    levels = falling_levels(table, roles, options, water)
    if levels is not None:
        heads = supplied_rows(times.seconds.size, water, levels)
    else:
        heads, of_heads = read_heads(table, roles, options, times.seconds, water)
    _require_below_rim(table, options, heads, water, levels)
    times = times._replace(from_zero=_counts_from_zero(table, options, times, water))
    time, restarts = _running_clock(table, times, options)
    stages: Sequence[tuple[float, Supply]] = _stages(table, time, heads)
    rows = water.rows
    read = time[rows]
    if levels is not None:
        require_refills(table, water, read, levels)
        depth, source = first_depth(table, options, read, levels)
        stages = list(with_courses(stages, read, levels, depth))
        of_heads = f"the level, which falls from {depth:.3g} cm{source}"

    restarted = np.diff(np.cumsum(restarts)[rows]) > 0
    paused = np.isnan(heads[rows[1:]]) & (np.diff(read) > 0)
    # Two readings at one moment, either side of a refill, leave nothing unrecorded.
    refilled = water.breaks & (np.diff(read) > 0) & ~paused
    first = (water.first or 0.0) if read[0] > 0 else 0.0
    value = first + np.cumsum([0.0, *np.where(restarted | paused, 0.0, water.rises)])
    if options.rain is not None:
        stages = [(end, {"rain": rain_rate(options)}) for end, _ in stages]
        value = entered_under_rain(table, options, rows, read, value, water.quantity == "volume")
    # Nobody reads the scale as the disc is set down again and its contact fills.
    resumed = [end for end, head in stages[:-1] if head is None and end < read[-1]]
    offsets = np.append(read[:-1][restarted | refilled], resumed)
    if options.apparatus == "borehole" and levels is None:
        # The reservoir also fills the hole, at the start and for each new head.
        offsets = np.append(offsets, [0.0, *(end for end, _ in stages[:-1])])
    # A scale that was set to zero late says nothing of the water before.
    if read[0] > 0 and (water.first is None or (options.time_origin and not water.first)):
        offsets = np.append(0.0, offsets)
    # Of several offsets between two readings, only the sum can be told.
    offsets = np.sort(offsets)
    offsets = offsets[np.unique(read.searchsorted(offsets, "right"), return_index=True)[1]]
    offsets = offsets[offsets < read[-1]]
    if offsets.size > limits.SHEET_BREAKS:
        raise table.error(
            f"the record breaks more than {limits.SHEET_BREAKS} times; check that column "
            f"{roles.water.header!r} is cumulative, and not the water of each interval"
        )

    notes = [f"{table.path.name}: {table.origin}, {rows.size} readings"]
    notes += [f"time: {_name(table, roles, 'time')}, {times.description}"]
    notes += [f"water: {_name(table, roles, 'water')}, {water.description}"]
    notes += ["that is runoff, and the rest of the rain has entered"] * options.runoff
    notes += [f"head: {of_heads}"]
    notes += of_order
    if not times.from_zero:
        notes.append("the run is taken to start at the first row")
    if water.first and read[0] == 0:
        notes.append("the first reading is taken as the zero of the scale")
    for text, marks in (
        ("the clock restarts", restarted),
        ("the reservoir is refilled or the scale restarts", water.breaks & ~restarted),
        ("the supply pauses", paused & ~np.append(False, paused[:-1])),
    ):
        if marks.any():
            notes.append(f"{text} at {table.lines_of(rows[1:][marks].tolist())}")
    if blank := np.setdiff1d(np.arange(rows[0], rows[-1]), rows, assume_unique=True).tolist():
        notes.append(f"there is no reading at {table.lines_of(blank)}")
    if rows.size > limits.SHEET_READINGS and not options.all_readings:
        read, value = binned(read, value, np.array([end for end, _ in stages]), offsets)
        notes.append(
            f"the {rows.size} readings are binned into {read.size} means, none across a change of "
            "head, a pause or a refill; --all-readings keeps each"
        )
    if table.guessed_encoding:
        notes.append(f"text is read as {table.guessed_encoding}; if it is garbled, give --encoding")
    if offsets.size:
        notes.append("the water that went unrecorded is fitted, as an unknown offset each time")
    if unused := [c.header for c in table.columns if c not in roles.used and c.header]:
        notes.append(f"not used: {', '.join(map(repr, unused))}")
    notes += [f"passed over at line {line}: {text[:60]!r}" for line, text in passed[:8]]
    return Record(water.quantity, read, value, offsets, stages, notes)


def _require_below_rim(
    table: Table, options: SheetOptions, heads: Floats, water: Water, levels: Floats | None
) -> None:
    if options.apparatus == "borehole":
        rows, depths = (np.arange(heads.size), heads) if levels is None else (water.rows, levels)
        for row in rows[(depths > (options.borehole or np.inf)) | (depths < 0)][:1].tolist():
            raise table.error(
                "the head is the depth of water in the hole, from zero to its rim; correct it, or "
                "--borehole",
                row,
            )


def timed_rows(table: Table, roles: Roles, options: SheetOptions) -> tuple[Table, Roles]:
    """Rows with neither a time nor a reading belong to something else on the sheet."""
    if roles.time.cells[:1] and Column(roles.time.cells[0], []).words == ["start"]:
        return timed_rows(*_starting_at_zero(table, roles, options), options)
    timed, read = roles.time.filled, roles.water.filled.copy()
    is_summed = options.times == "intervals" or names_increments(roles.time)
    if is_summed and read[:1].any() and not timed[0]:
        # No interval ends at the first reading.
        return timed_rows(*_starting_at_zero(table, roles, options), options)
    filled = min(_filled_rows(roles.time), _filled_rows(roles.water))
    if len(set(roles.water.sample)) == 1:
        filled = min(filled, _end_of(timed))
    read[filled:] = False
    for row in np.flatnonzero(read & ~timed)[:1].tolist() if options.pour_volume is None else ():
        raise table.error("this reading has no time; fill it in, or remove the row", row)
    # A printed form has times that the run did not reach.
    end = _end_of(read) or read.size
    if options.final_theta is not None and roles.head is not None:
        end = filled
    rows = np.flatnonzero(timed[:end])
    if rows.size == timed.size:
        return table, roles
    table = table.only(rows.tolist())
    return table, find_roles(table, options)


def _end_of(marks: Mask) -> int:
    """The row after the last that is marked."""
    return int(np.flatnonzero(marks).max(initial=-1)) + 1


def _starting_at_zero(table: Table, roles: Roles, options: SheetOptions) -> tuple[Table, Roles]:
    zero = re.sub(r"\d", "0", roles.time.sample[-1]) if roles.time.sample else "0"
    column = replace(roles.time, cells=[zero, *roles.time.cells[1:]])
    table = replace(table, columns=[column if c is roles.time else c for c in table.columns])
    return table, find_roles(table, options)


def _filled_rows(column: Column) -> int:
    """A template shows zeros in the rows that were not used, far from where the readings ended."""
    upward = (None if ":" in c else to_float(c.replace(",", "."), ".") for c in column.cells[::-1])
    end, has_zeros = len(column.cells), False
    last: list[float] = []
    for value in upward:
        if value or (last and value is not None):
            last.insert(0, value)
        elif not last:
            end, has_zeros = end - 1, has_zeros or value == 0
        if len(last) == 4:
            break
    steps = np.diff(last)
    is_steady = len(last) == 4 and (steps.min() >= 0 or steps.max() <= 0) and steps.any()
    if has_zeros and is_steady and abs(last[-1]) > 3 * np.abs(steps).max():
        return len(column.cells) if names_increments(column) else end
    return len(column.cells)


def _counts_from_zero(table: Table, options: SheetOptions, times: Times, water: Water) -> bool:
    """A logger may have been started long before the supply, or a scale first read long after."""
    if options.time_origin is not None:
        where = choice(options.time_origin, ("zero", "first-row"), ("--time-origin",), "origin")
        return where == "zero"
    read = times.seconds[water.rows]
    steps, first = np.diff(read[:6]), times.seconds[0]
    if options.runoff or not times.from_zero or water.first or first <= _NEGLIGIBLE * read.max():
        return times.from_zero
    # At the pace of the first interval, a cumulative column would have shown some water by then.
    least = water.rises[water.rises > 0].min(initial=np.inf)
    missing = water.first == 0 and 0 < 3 * least * steps[0] < water.rises[0] * first
    if missing or first > _LATE_STEPS * steps.max():
        choices = [
            Choice({"time_origin": "first-row"}, "the supply began then"),
            Choice({"time_origin": "zero"}, "it began at time zero"),
        ]
        problem = f"the first reading is at {first:g} s, and shows no water from before"
        raise table.ambiguous(problem, choices, 0)
    return True


def _running_clock(table: Table, times: Times, options: SheetOptions) -> tuple[Floats, Mask]:
    """And the rows at which the sheet's own clock restarts."""
    time = times.seconds
    restarts = np.diff(time, prepend=time[0]) < 0
    if time[0] < 0:
        raise table.error("the time is negative; count from when the supply began", 0)
    firsts = np.flatnonzero(restarts)
    lengths = np.diff([0, *firsts, time.size])
    for row, before, after in zip(firsts.tolist(), lengths, lengths[1:], strict=False):
        goes_on = time[row] > 0 and row + 1 < time.size and time[row + 1] > time[row - 1]
        was_high = row > 1 and time[row] > time[row - 2] > 0
        is_short = min(before, after) < 3 and options.runs != "one"
        if not times.from_zero or goes_on or was_high or is_short:
            raise table.error(
                "the time goes backwards here; correct it or the one before, or for several runs "
                "in one file use pyhydro batch --by COLUMN",
                row,
            )
    if not times.from_zero:
        return time - time[0], restarts
    return time + np.cumsum(np.where(restarts, np.roll(time, 1), 0.0)), restarts


def _stages(table: Table, time: Floats, heads: Floats) -> list[tuple[float, float | None]]:
    lasting = np.diff(time, prepend=0.0) > 0
    time, heads = time[lasting], np.nan_to_num(heads[lasting], nan=np.inf)
    if np.isinf(heads).all():
        raise table.error("no time passes under any head; check the columns of time and head")
    ends = np.flatnonzero(np.append(heads[1:] != heads[:-1], True))
    if ends.size > limits.SHEET_STAGES:
        raise table.error(
            f"the head changes so often that there are {ends.size} stages, past the limit of "
            f"{limits.SHEET_STAGES}; if it is a sensor's reading, give --round-heads, such as 1"
        )
    return [(float(time[i]), float(heads[i]) if heads[i] < np.inf else None) for i in ends]


def _name(table: Table, roles: Roles, role: str) -> str:
    column = getattr(roles, role)
    return repr(column.header) if column.header else f"column {table.columns.index(column) + 1}"
