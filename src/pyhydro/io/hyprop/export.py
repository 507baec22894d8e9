"""The settings, raw tensions and raw weights in an export, as text or as a workbook."""

from __future__ import annotations

import itertools
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.io.stations.moments import read_moments
from pyhydro.io.stations.units import unit_of
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.layout import cell_at
from pyhydro.io.tables.reading import TableFormat, table_of
from pyhydro.io.tables.rows import Rows, read_rows
from pyhydro.io.tables.table import Table
from pyhydro.units import LENGTH, VOLUME, Dimension


class Export(NamedTuple):
    """In cm, g, and seconds since the start of the calendar."""

    path: Path
    settings: dict[str, tuple[str, int]]
    """Each with its line, under its name in lower case."""
    time: Floats
    heads: Floats
    """A row for the upper tensiometer, and one for the lower."""
    weighed: Floats
    net_weight: Floats

    def text(self, start: str) -> tuple[str, int]:
        return next((own for name, own in self.settings.items() if name.startswith(start)), ("", 0))

    def number(self, start: str) -> float | None:
        """None if it is missing or zero."""
        cell, line = self.text(start)
        try:
            value = float(cell.replace(",", ".") or 0)
        except ValueError:
            value = -1.0
        if value < 0 or math.isinf(value):
            raise InputError(f"{self.path}, line {line}: {cell!r} is no size or weight; correct it")
        return value if value > 0 else None

    def required(self, start: str) -> float:
        if (value := self.number(start)) is None:
            raise InputError(f"{self.path} does not give the {start}; export it with its settings")
        return value


def read_export(path: Path, stated: TableFormat) -> Export:
    sources = read_rows(path, None, stated.encoding)
    settings: dict[str, tuple[str, int]] = {}
    for line, cells in (row for source in sources for row in source.rows[:200]):
        # A heading may have the name of the setting below it.
        if re.match(r"[A-Za-z]", cells[0]) and cell_at(cells, 1):
            settings.setdefault(cells[0].lower(), (cells[1], line))
    tensions, time = _series(path, sources, stated, ["tension top", "tension bottom"])
    weights, weighed = _series(path, sources, stated, ["net weight"])
    heads = np.array([0.0 - _in_cm(tensions, c, LENGTH) for c in tensions.columns[1:]])
    net = _in_cm(weights, weights.columns[1], VOLUME)
    read, known = ~np.isnan(heads).any(axis=0), ~np.isnan(net)
    for table, count in ((tensions, read.sum()), (weights, known.sum())):
        if count < 3:
            raise table.error("there are fewer than three readings; export the whole run", -1)
    return Export(path, settings, time[read], heads[:, read], weighed[known], net[known])


def _in_cm(table: Table, column: Column, dimension: Dimension) -> Floats:
    unit = unit_of(column, [dimension])
    if unit is None or unit.dimension != dimension:
        raise table.error(f"column {column.header!r} lacks its unit; export it again")
    return table.numbers(column) * unit.size


def _series(
    path: Path, sources: list[Rows], stated: TableFormat, names: list[str]
) -> tuple[Table, Floats]:
    """The first table with these columns, which is the raw one, and its times."""
    for source in sources:
        for index, (_, header) in enumerate(source.rows):
            labels = [cell.lower().split(" [")[0] for cell in header]
            if not set(names) <= set(labels) or "date / time" not in labels:
                continue
            columns = [labels.index(name) for name in names]
            dates = [k for k, label in enumerate(labels) if label == "date / time"]
            clock = max((k for k in dates if k < min(columns)), default=dates[0])
            rows = (
                (n, [cell_at(own, k) for k in (clock, *columns)])
                for n, own in source.rows[index + 1 :]
            )
            body = list(itertools.takewhile(lambda row: row[1][0][:1].isdigit(), rows))
            table = table_of(
                path, source, stated, [], [header[k] for k in (clock, *columns)], body, []
            )
            moments = read_moments(table) if len(table.columns) > len(names) else None
            if moments is None:
                line = source.rows[index][0]
                raise InputError(
                    f"{path}, line {line}: no dated readings follow; export them again"
                )
            for row in np.flatnonzero(~(np.diff(moments.seconds) > 0))[:1].tolist():
                raise table.error("this time is not after the one before; export it again", row + 1)
            return table, moments.seconds
    last = sources[-1].rows[-1][0]
    raise InputError(f"{path}, line {last}: the file ends without the {names[0]}s; export it whole")
