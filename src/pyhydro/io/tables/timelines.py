"""The times of a series in a table: dates, or a column of elapsed times."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.dates import read_moments
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.unit_names import PRESSURES, unit_size
from pyhydro.units import DAY, LENGTH, TIME, Dimension, Units

_TIME_WORDS = "t time elapsed seconds minutes"
_COUNTERS = {"day days doy": DAY, "hour hours": 3600.0}
# In "theta 10 cm" and "VWC (10-20 cm)" the length is the place of a sensor.
_PLACE = re.compile(r"(?i)(?<![a-z\d.])\d[\d.]*[ _]?(cm|mm|m|in)[)\]]?$")


class Timeline(NamedTuple):
    seconds: Floats
    is_dated: bool
    """Then they count from the start of the calendar."""
    others: list[Column]
    """The columns that are left."""


def read_timeline(table: Table, units: Units | None) -> Timeline:
    """Elapsed times that state no unit are in `units`."""
    timed = [column for column in table.columns if column.has(_TIME_WORDS)]
    moments = read_moments(table)
    has_elapsed = any(c.is_numeric and c.dimension == TIME for c in timed)
    if moments and not has_elapsed:
        return Timeline(moments.seconds, True, [c for c in table.columns if c not in moments[1]])
    dates = moments.columns if moments else []
    clock = next(c for c in (*timed, *table.columns) if c not in dates)
    counted = [size for words, size in _COUNTERS.items() if clock.has(words)]
    if counted and clock.unit is None:
        seconds = table.numbers(clock) * counted[0]
    else:
        seconds = in_units(table, clock, TIME, units)
    return Timeline(seconds, False, [c for c in table.columns if c is not clock and c not in dates])


def stated_unit(column: Column) -> str | None:
    named = next((word for word in column.words if word in PRESSURES), None)
    is_place = _PLACE.search(column.header) and not column.typed_units
    return named if is_place else column.unit or named


def in_units(table: Table, column: Column, dimension: Dimension, units: Units | None) -> Floats:
    """In cm and seconds. A column that states no unit is in `units`."""
    text = stated_unit(column)
    example = (units or Units()).label(dimension) or "%"
    if dimension == LENGTH and (text == "pf" or (text is None and column.has("pf"))):
        return -(10 ** np.minimum(table.numbers(column), 9))
    if text is None and units is None:
        raise table.error(f"column {column.header!r} states no unit; add one, such as ({example})")
    unit = (units.size(dimension), dimension) if units and text is None else unit_size(text or "")
    if unit is None or unit[1] != dimension:
        raise table.error(
            f"the unit of column {column.header!r} does not suit the quantity, which needs one "
            f"such as {example}; correct the header or the quantity"
        )
    return table.numbers(column) * unit[0]


def require_rising(table: Table, seconds: Floats) -> None:
    for row in np.flatnonzero(np.isnan(seconds))[:1].tolist():
        raise table.error("this row has no time; give it one, or remove the row", row)
    for row in np.flatnonzero(np.diff(seconds) <= 0)[:1].tolist():
        raise table.error(
            f"this time is not after that of line {table.lines[row]}; put the rows in order, and "
            "keep one for each time",
            row + 1,
        )
