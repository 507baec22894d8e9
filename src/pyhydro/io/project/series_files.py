"""A set of readings from a table that a project file names."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, suggestion
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.reading import read_table
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.unit_names import unit_size
from pyhydro.units import TIME, Dimension, Units

_TIME_WORDS = "t time elapsed seconds minutes"


class TimedValues(NamedTuple):
    time: Floats
    value: Floats
    lines: list[int]


def read_readings(path: Path, name: str | None, dimension: Dimension, units: Units) -> TimedValues:
    """Times and values in cm and seconds. Columns that state no unit are in `units`.

    `name` picks the column of values where there are several. Rows with no value are left out.
    """
    table = read_table(path)
    timed = [column for column in table.columns if column.has(_TIME_WORDS)]
    clock = timed[0] if timed else table.columns[0]
    others = [column for column in table.columns if column is not clock]
    headers = [column.header for column in others]
    if name is not None:
        others = [column for column in others if column.header.lower() == name.lower()]
        if not others:
            raise table.error(f"there is no column {name!r}; {suggestion(name, headers)}")
    if len(others) != 1:
        raise table.error(
            f"expected a column of times and one of values, but found {len(table.columns)} "
            'columns; name the values in the project file, with column = "HEADER"'
        )
    time = _in_units(table, clock, TIME, units)
    value = _in_units(table, others[0], dimension, units)
    kept = ~np.isnan(value)
    if np.isnan(time[kept]).any():
        raise table.error("this reading has no time", int(np.argmax(kept & np.isnan(time))))
    return TimedValues(time[kept], value[kept], np.array(table.lines)[kept].tolist())


def _in_units(table: Table, column: Column, dimension: Dimension, units: Units) -> Floats:
    text = column.unit
    unit = (units.size(dimension), dimension) if text is None else unit_size(text)
    if unit is None or unit[1] != dimension:
        raise table.error(
            f"the unit of column {column.header!r} does not suit the quantity, which needs one "
            f"such as {units.label(dimension) or '%'}; correct the header or the quantity"
        )
    return table.numbers(column) * unit[0]
