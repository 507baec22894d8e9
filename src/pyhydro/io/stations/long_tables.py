"""Tables with one value in each row, and columns that say what it is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyhydro.errors import InputError
from pyhydro.io.stations.keys import written
from pyhydro.io.stations.moments import Moments
from pyhydro.io.stations.units import read_unit
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.table import Table

_VALUES = "value values val valor valeur wert messwert result"
_VARIABLES = "variable parameter element measurement datatype quantity property"
# A column of more numbers than this holds readings, and not depths or numbers of plots.
_MOST_NUMBERS = 30
_UNITS = "unit units uom unidad unite einheit"


def widened(table: Table, moments: Moments) -> Table | None:
    """With a column for each variable, and a row for each time. None if it is no long table."""
    others = [own for own in table.columns if own not in moments.columns]
    value = next((own for own in others if own.has(_VALUES) and own.is_numeric), None)
    variable = next((own for own in others if own.has(_VARIABLES) and not own.is_numeric), None)
    unit = next((own for own in others if own.has(_UNITS) and _holds_units(own)), None)
    if value is None or not (variable or unit):
        return None
    names = variable.cells if variable else [value.header] * len(value.cells)
    _, firsts, places = np.unique(moments.seconds, return_index=True, return_inverse=True)
    rows: dict[str, dict[int, int]] = {}
    for row, (name, place) in enumerate(zip(names, places.tolist(), strict=True)):
        if (earlier := rows.setdefault(name, {}).setdefault(place, row)) != row:
            raise repeated_time(table, [own for own in others if own is not value], earlier, row)
    columns = []
    for name, own in rows.items():
        units = {unit.cells[row] for row in own.values()} - {""} if unit else set()
        if unit and len(units) > 1:
            key = written("where", {unit.header: min(units)})
            raise table.error(f"{name!r} comes in several units; choose one, as in {key}")
        cells = [value.cells[own[k]] if k in own else "" for k in range(firsts.size)]
        legend = f"({units.pop() if units else value.bracketed or ''})"
        columns.append(Column(name, cells, above=(value.header,), legend=legend))
    dated = table.only(firsts.tolist(), moments.columns)
    return replace(dated, columns=[*dated.columns, *columns], header=())


def _holds_units(column: Column) -> bool:
    """Of measure, since a column called "unit" may also name plots."""
    return any(map(read_unit, set(column.cells) - {"1"}))


def labels_between(columns: Sequence[Column], first: int, second: int) -> list[Column]:
    """Those that tell these two rows apart, and have few enough values to be names."""
    differing = (own for own in columns if own.cells[first] != own.cells[second])
    few = (own for own in differing if 3 * len(set(own.cells)) <= len(own.cells))
    return [own for own in few if not own.is_numeric or len(set(own.cells)) <= _MOST_NUMBERS]


def repeated_time(table: Table, columns: Sequence[Column], first: int, second: int) -> InputError:
    problem = f"this time is not after that of line {table.lines[first]}"
    labels = sorted(labels_between(columns, first, second), key=lambda own: len(set(own.cells)))
    if not labels:
        return table.error(f"{problem}; put the rows in order, and keep one for each time", second)
    key = written("where", {labels[0].header: labels[0].cells[first]})
    cure = f"if the table holds several series, choose one, as in {key}"
    return table.error(f"{problem}; {cure}. Else put the rows in order", second)
