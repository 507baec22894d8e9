"""The settings, raw readings and evaluated points in an export, as text or as a workbook."""

from __future__ import annotations

import itertools
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.io.stations.moments import read_moments
from pyhydro.io.stations.units import unit_of
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.dates import ORDERS, day_number, read_stamp
from pyhydro.io.tables.layout import cell_at
from pyhydro.io.tables.reading import TableFormat, table_of
from pyhydro.io.tables.rows import Rows, read_rows
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.unit_names import head_size
from pyhydro.units import DAY, LENGTH, VOLUME, Dimension

_SIGN = re.compile(rb"Tension [Bb]ottom \[")


class Points(NamedTuple):
    """As HYPROP-FIT has evaluated them, in cm and seconds."""

    head: Floats
    value: Floats
    weight: Floats
    """NaN for those from the run itself. Others were added, as from a dew-point meter."""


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
    retention: Points
    conductivity: Points

    def text(self, start: str) -> tuple[str, int]:
        return next((own for name, own in self.settings.items() if name.startswith(start)), ("", 0))

    def number(self, start: str) -> float | None:
        """None if it is missing or zero."""
        return self.signed(start, least=0.0) or None

    def signed(self, start: str, least: float = -math.inf) -> float:
        """Zero if it is missing."""
        cell, line = self.text(start)
        try:
            value = float(cell.replace(",", ".") or 0)
        except ValueError:
            value = math.inf
        if value < least or math.isinf(value):
            raise InputError(f"{self.path}, line {line}: {cell!r} is no size or weight; correct it")
        return 0.0 if math.isnan(value) else value

    def moment(self, name: str) -> float | None:
        """That of a setting, which lies within the run in the order that its dates have."""
        cell, line = self.settings.get(name, ("", 0))
        stamp = read_stamp(cell)
        if stamp is None:
            if cell:
                raise InputError(f"{self.path}, line {line}: {cell!r} is no time; correct it")
            return None
        days = (day_number(stamp.date, order) for order in ORDERS.values())
        moments = [DAY * day + (stamp.clock or 0.0) for day in days]
        return min(moments, key=lambda own: abs(own - np.clip(own, *self.time[[0, -1]])))

    def required(self, start: str) -> float:
        if (value := self.number(start)) is None:
            raise InputError(f"{self.path} does not give the {start}; export it with its settings")
        return value


def is_hyprop(path: Path) -> bool:
    """By the header of its tensions, without reading the whole of a long table."""
    with suppress(zipfile.BadZipFile, KeyError, OSError, zlib.error, RuntimeError):
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as book:
                parts = [n for n in book.namelist() if re.match(r"xl/(shared|worksheets/\w+\.)", n)]
                return any(_SIGN.search(book.open(name).read(300_000)) for name in parts[:20])
        with path.open("rb") as file:
            return bool(_SIGN.search(file.read(40_000).replace(b"\0", b"")))
    return False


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
    head, percent, weight = _points(path, sources, stated, "water content [vol")
    retention = Points(head, percent / 100, weight)
    head, logarithm, weight = _points(path, sources, stated, "log 10 k [cm/d")
    conductivity = Points(head, 10**logarithm / DAY, weight)
    raw = time[read], heads[:, read], weighed[known], net[known]
    return Export(path, settings, *raw, retention, conductivity)


def _tables(sources: list[Rows]) -> Iterator[tuple[Rows, int, list[str]]]:
    """Each row that may be a header, in lower case, with its place."""
    for source in sources:
        for index, (_, header) in enumerate(source.rows):
            if header[0][:1].isalpha():
                yield source, index, [cell.lower() for cell in header]


def _points(path: Path, sources: list[Rows], stated: TableFormat, name: str) -> Floats:
    """Rows of heads, values and weights. Fitted curves have no weights."""
    for source, index, labels in _tables(sources):
        unit = re.fullmatch(r"(pf) \[-\]|[a-z ]*\[(\w+)\]", labels[0])
        size = unit and (unit[1] or head_size(unit[2]))
        if size and cell_at(labels, 1).startswith(name) and cell_at(labels, 2) == "weight [-]":
            rows = ((n, own[:3]) for n, own in source.rows[index + 1 :])
            body = list(itertools.takewhile(lambda row: not row[1][0][:1].isalpha(), rows))
            table = table_of(path, source, stated, [], labels[:3], body, [])
            found = np.full((3, len(body)), np.nan)
            for column in table.columns:
                found[labels.index(column.header)] = table.numbers(column)
            found[0] = (
                -(10 ** found[0].clip(max=9)) if isinstance(size, str) else -size * abs(found[0])
            )
            return np.asarray(found[:, ~np.isnan(found[:2]).any(axis=0) & (found[2] != 0)])
    return np.zeros((3, 0))


def _in_cm(table: Table, column: Column, dimension: Dimension) -> Floats:
    unit = unit_of(column, [dimension])
    if unit is None or unit.dimension != dimension:
        raise table.error(f"column {column.header!r} lacks its unit; export it again")
    return table.numbers(column) * unit.size


def _series(
    path: Path, sources: list[Rows], stated: TableFormat, names: list[str]
) -> tuple[Table, Floats]:
    """The first table with these columns, which is the raw one, and its times."""
    for source, index, header in _tables(sources):
        labels = [cell.split(" [")[0] for cell in header]
        if not set(names) <= set(labels) or "date / time" not in labels:
            continue
        columns = [labels.index(name) for name in names]
        dates = [k for k, label in enumerate(labels) if label == "date / time"]
        columns.insert(0, max((k for k in dates if k < min(columns)), default=dates[0]))
        rows = ((n, [cell_at(own, k) for k in columns]) for n, own in source.rows[index + 1 :])
        body = list(itertools.takewhile(lambda row: row[1][0][:1].isdigit(), rows))
        table = table_of(path, source, stated, [], [header[k] for k in columns], body, [])
        moments = read_moments(table) if len(table.columns) > len(names) else None
        if moments is None:
            line = source.rows[index][0]
            raise InputError(f"{path}, line {line}: no dated readings follow; export them again")
        # A run takes days, and not months.
        seconds = min(moments.orders.values(), key=np.ptp)
        for row in np.flatnonzero(~(np.diff(seconds) >= 0))[:1].tolist():
            raise table.error("this time is not after the one before; export it again", row + 1)
        firsts = np.unique(seconds, return_index=True)[1]
        return table.only(firsts.tolist()), seconds[firsts]
    last = sources[-1].rows[-1][0]
    raise InputError(f"{path}, line {last}: the file ends without the {names[0]}s; export it whole")
