"""The export of METER's SATURO, a ring that is held at two pressures in turn."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.io.sheets.options import SheetOptions
from pyhydro.io.tables.cells import to_float
from pyhydro.io.tables.choices import flag
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.rows import read_rows
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.unit_names import head_size, unit_size

_COLUMNS = ("time", "pressure", "flux", "volume")
# The instrument leaves out so many seconds after each change of pressure.
_SETTLING = 120.0
# Pressures that differ by less than the first, in cm, are one. A hold whose mean is within the
# second fraction of that of the last cycle gets the head of that.
_LEAST_STEP, _SAME_HOLD = 1.0, 0.05
_LEAST_HOLD = 3
_OF_SHEETS = ("head", "time_column", "water_column", "head_column", "water")


class Saturo(NamedTuple):
    """In cm and seconds."""

    time: Floats
    depth: Floats
    """The water that has entered by each time."""
    stages: list[tuple[float, float]]
    options: SheetOptions
    """The user's, with the sizes that the file gives."""
    notes: list[str]


def saturo_columns(table: Table) -> list[Column] | None:
    """Those of its raw data, in the order of `_COLUMNS`. None for any other table."""
    found = [next((c for c in table.columns if c.words == [word]), None) for word in _COLUMNS]
    columns = [column for column in found if column]
    is_own = any(c.words in (["record", "id"], ["water", "level"]) for c in table.columns)
    # Other rings log a volume for each record, where a SATURO's is a flow.
    return columns if is_own and all(found) and "/" in (columns[-1].unit or "") else None


def is_saturo_run(table: Table, options: SheetOptions) -> bool:
    """A user who names a column or a head has the table read like any other sheet."""
    given = (getattr(options, name) is not None for name in _OF_SHEETS)
    return saturo_columns(table) is not None and not any(given)


def read_saturo(table: Table, options: SheetOptions) -> Saturo:
    columns, settings = saturo_columns(table), _settings(table, options)
    assert columns is not None
    for name in ("tension", "pour", "rain", "borehole", "core", "mini_disk"):
        if getattr(options, name) not in (None, False):
            raise table.error(f"a SATURO's file says how it was run; leave out {flag(name)}")
    values = np.array([table.numbers(column) * _size(table, column) for column in columns])
    for row in np.flatnonzero(np.isnan(values).any(axis=0))[:1].tolist():
        raise table.error(
            "a cell of this record is empty; export the test again, or remove the row", row
        )
    time, pressure, flux, flow = values
    for row in np.flatnonzero(np.diff(time, prepend=0.0) <= 0)[:1].tolist():
        raise table.error("the time does not rise here; keep one test to a file", row)
    if not flux.sum() > 0 < flow.sum():
        raise table.error("no water entered; check the pump, and repeat the test")

    area = float(flow.sum() / flux.sum())
    notes = [f"{table.path.name}: a SATURO's export, {time.size} records"]
    notes.append(
        f"water: {columns[2].header!r}, summed; what filled the ring is fitted as an offset"
    )
    notes.append(f"head: {columns[1].header!r}, which includes the water, as the mean of each hold")
    if options.source_radius is None:
        options = replace(options, radius=round(math.sqrt(area / math.pi), 3))
        notes.append(f"the ring's area is {area:.4g} cm², which is the volume over the flux")
    if options.insertion is None:
        if "insertion depth" not in settings:
            raise table.error("the file does not say how deep the ring was; give --insertion")
        options = replace(options, insertion=settings["insertion depth"])
    if ks := settings.get("kfs"):
        error = f" ± {settings['kfs error']:.2g}" if "kfs error" in settings else ""
        notes.append(f"the instrument's own Kfs is {ks:.4g}{error} cm/s")
    depth = np.cumsum(flux * np.diff(time, prepend=0.0))
    return Saturo(time, depth, _holds(time, pressure), options, notes)


def _size(table: Table, column: Column) -> float:
    unit = unit_size(column.unit or "")
    size = head_size(column.unit or "") if column.has("pressure") else unit and unit[0]
    if not size:
        raise table.error(f"column {column.header!r} states no known unit; export the test again")
    return size


def _settings(table: Table, options: SheetOptions) -> dict[str, float]:
    """Every pair of a name and a number in the file, in cm and seconds."""
    found = {}
    for source in read_rows(table.path, None, options.encoding):
        for _, cells in source.rows:
            name, cell, *_ = [*filter(None, cells), "", ""]
            column, value = Column(name, []), to_float(cell.replace(",", "."), ".")
            if value is not None and (unit := unit_size(column.bracketed or "")):
                found[" ".join(column.words)] = value * unit[0]
    return found


def _holds(time: Floats, pressure: Floats) -> list[tuple[float, float]]:
    """By the measured pressure, since a test may be stopped early or fail to reach its setting."""
    low, high = np.percentile(pressure, [10, 90])
    is_high = (pressure > (low + high) / 2) & (high - low >= _LEAST_STEP)
    starts = [0]
    for row in range(1, time.size - 1):
        if np.all(is_high[row : row + _LEAST_HOLD] != is_high[starts[-1]]):
            starts.append(row)
    holds = []
    for first, after in itertools.pairwise([*starts, time.size]):
        is_settled = time[first:after] > (time[first - 1] if first else 0.0) + _SETTLING
        mean = pressure[first:after][is_settled if is_settled.any() else slice(None)].mean()
        holds.append((float(time[after - 1]), round(max(float(mean), 0.0), 2)))
    last = [head for _, head in holds[-2:]]
    return [
        (end, next((own for own in last if math.isclose(own, head, rel_tol=_SAME_HOLD)), head))
        for end, head in holds
    ]
