"""From a file to its tables. Every command reads its tables through this."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pyhydro.common.checks import choice
from pyhydro.errors import InputError
from pyhydro.io.tables.blocks import find_blocks
from pyhydro.io.tables.cells import decimal_marks, is_comment, is_value
from pyhydro.io.tables.choices import Choice
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.layout import cell_at, find_body, find_header, numeric_columns
from pyhydro.io.tables.rows import Rows, read_rows
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.workbooks import Row

_DECIMALS = {"point": ".", "comma": ","}
_DITTOS = {'"', "''", "\u3003", "idem", "id.", "ditto", "dito"}
# Fewer rows than this, beside a longer table, are settings or notes.
_LEAST_ROWS = 3


@dataclass(frozen=True)
class TableFormat:
    """What the user says of a file, where its contents leave that open."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


UNSTATED = TableFormat()


def read_tables(path: Path, stated: TableFormat = UNSTATED) -> list[Table]:
    """Every table of numbers on every sheet. Titles, remarks and ``#`` comments are passed over."""
    tables, faults = [], []
    for source in read_rows(path, stated.sheet, stated.encoding):
        for rows in find_blocks(source.rows):
            try:
                numeric = numeric_columns(path, rows)
                top, first, header = find_header(rows, numeric)
                headers = [cells for _, cells in rows[top:first]]
                body, passed = find_body(path, rows[first:], numeric, headers)
                tables.append(table_of(path, source, stated, rows[:top], header, body, passed))
            except InputError as error:
                faults.append((sum(sum(map(is_value, cells)) > 1 for _, cells in rows), error))
    # A fault matters unless it is in a block of settings or notes.
    size, fault = max(faults, key=lambda pair: pair[0], default=(0, None))
    if fault and (not tables or size >= max(_LEAST_ROWS, max(len(t.lines) for t in tables) / 2)):
        raise fault
    return tables


def only_table(tables: list[Table]) -> Table:
    """The longest. Any other may only be as short as a block of settings."""
    tables = sorted(tables, key=lambda table: -len(table.lines))
    first, *others = tables[:1] + [table for table in tables[1:] if len(table.lines) >= _LEAST_ROWS]
    if any(table.sheet != first.sheet for table in others):
        sheets = dict.fromkeys(table.sheet for table in (first, *others))
        choices = [Choice({"sheet": name}, "that is the one") for name in sheets]
        raise first.ambiguous("several sheets hold tables", choices)
    for table in others:
        raise table.error("a second table begins here; keep one table to a file", 0)
    return first


def read_keyed(path: Path, keys: set[str] | None, stated: TableFormat = UNSTATED) -> Table | None:
    """A table of text has no numbers to show where it begins. Its header is the row that has one
    of `keys`, in lower case; or without keys, the first that is as wide as any."""
    for source in read_rows(path, stated.sheet, stated.encoding, keys):
        rows = [row for row in source.rows if not is_comment(row[1][0])]
        widest = max((sum(map(bool, cells)) for _, cells in rows[:50]), default=0)
        for top, (_, cells) in enumerate(rows[:50]):
            if keys & {c.lower() for c in cells} if keys else sum(map(bool, cells)) == widest:
                return table_of(path, source, stated, rows[:top], cells, rows[top + 1 :], [])
    return None


def table_of(
    path: Path,
    source: Rows,
    stated: TableFormat,
    above: list[Row],
    header: list[str],
    body: list[Row],
    passed: list[tuple[int, str]],
) -> Table:
    for number, cells in body:
        if len(cells) > len(header) > 0 and any(map(is_value, cells[len(header) :])):
            raise InputError(
                f"{path}, line {number}: the row has more cells than the header; name every "
                "column, and if commas mark decimals, separate the columns with semicolons"
            )
    width = max([len(header), *(len(cells) for _, cells in body)])
    names = [cell_at(above[-1][1], index) if above else "" for index in range(width)]
    groups: Iterable[str] = itertools.accumulate(names, lambda before, name: name or before)
    stack = [cells for _, cells in above[-2:] if 2 * sum(map(bool, cells)) > width]
    columns = [
        Column(
            cell_at(header, index),
            _without_dittos(body, index),
            group,
            tuple(cell_at(cells, index) for cells in stack),
        )
        for index, group in enumerate(groups)
    ]
    filled = [column for column in columns if any(column.cells)]
    decimal = stated.decimal and choice(stated.decimal, _DECIMALS, ("--decimal",), "decimal mark")
    return Table(
        path,
        filled,
        [number for number, _ in body],
        source.origin,
        [" ".join(filter(None, cells)).lstrip("# ") for _, cells in above],
        passed,
        source.separator,
        _DECIMALS.get(decimal or ""),
        {mark for column in filled for mark in decimal_marks(column.cells)},
        header,
        source.sheet,
        source.guessed_encoding,
    )


def _without_dittos(body: list[Row], index: int) -> list[str]:
    column = [cells[index] if index < len(cells) else "" for _, cells in body]
    for row in () if _DITTOS.isdisjoint(column) else range(1, len(column)):
        column[row] = column[row - (column[row] in _DITTOS)]
    return column
