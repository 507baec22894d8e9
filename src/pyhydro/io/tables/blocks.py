"""Cutting a sheet into its tables, which may stand above and beside each other.

A table is known by a row of names that stands directly on a row of values.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from pyhydro.io.tables.cells import EMPTY, is_comment, is_value, to_float
from pyhydro.io.tables.layout import BRACKETED, cell_at
from pyhydro.io.tables.unit_names import looks_like_unit
from pyhydro.io.tables.workbooks import Row


class _Header(NamedTuple):
    row: int
    columns: set[int]
    """Those that have a name above a value."""


def find_blocks(rows: list[Row]) -> list[list[Row]]:
    """The rows of each table with the titles above it, and without what stands beside it."""
    headers: list[_Header] = []
    ends: list[int] = []
    # For each column, the table that it now belongs to.
    owners: dict[int, int] = {}
    starts: list[int] = []
    for index in _possible_headers(rows):
        columns = _named_values(rows[max(index - 1, 0)][1], rows[index][1], _below(rows, index))
        above = {owners[column] for column in columns if column in owners}
        if len(columns) < 2 or any(_goes_on(rows, headers[k], index, columns) for k in above):
            continue
        start = index
        while start and len(_values(rows[start - 1][1], columns)) < 2:
            start -= 1
        for k in above:
            ends[k] = min(ends[k], max(start, headers[k].row + 2))
        owners = {c: k for c, k in owners.items() if k not in above}
        owners |= dict.fromkeys(columns, len(headers))
        starts.append(max([start, *(ends[k] for k in above)]) if above or start > 2 else 0)
        headers.append(_Header(index, columns))
        ends.append(len(rows))
    blocks = [
        _without_neighbours(rows[start:end], header.row - start, header.columns)
        for header, start, end in zip(headers, starts, ends, strict=True)
    ]
    return [rows[: starts[0]], *blocks] if blocks and starts[0] else blocks or [rows]


def _possible_headers(rows: list[Row]) -> Iterator[int]:
    """A quick sieve: a row among values is no header, unless two more cells stand beside it."""
    is_under_value = False
    for index, (_, cells) in enumerate(rows[:-1]):
        begins_with_value = is_value(cells[0])
        has_neighbour = "" in cells and sum(map(bool, cells[cells.index("") :])) > 1
        if has_neighbour or not (begins_with_value and is_under_value):
            yield index
        is_under_value = begins_with_value


def _below(rows: list[Row], index: int) -> list[str]:
    """The next row. If it has numbers alone, the one after fills its gaps."""
    first, *others = (cells for _, cells in rows[index + 1 : index + 3])
    if all(first) or not others or not all(is_value(cell) for cell in first if cell):
        return first
    return [own or other for own, other in itertools.zip_longest(first, others[0], fillvalue="")]


def _is_name(cell: str) -> bool:
    return cell.lower() not in EMPTY and not is_value(cell)


def _values(cells: list[str], columns: set[int]) -> set[int]:
    return {column for column in columns if is_value(cell_at(cells, column))}


def _named_values(above: list[str], names: list[str], below: list[str]) -> set[int]:
    """The columns with a name above a value, within stretches of names that hold no value.

    A row of units may have gaps, which the row of names `above` it fills.
    """
    if is_comment(names[0]) or (all(names) and any(map(is_value, names))):
        return set()
    if not any(map(is_value, above)) and any(looks_like_unit(c.strip("()[]")) for c in names if c):
        names = [own or name for own, name in itertools.zip_longest(names, above, fillvalue="")]
    found: set[int] = set()
    for stretch in _stretches({index for index, cell in enumerate(names) if cell}):
        if not _values(names, stretch):
            found |= {c for c in _values(below, stretch) if _is_name(names[c])}
    return found


def _stretches(columns: set[int]) -> list[set[int]]:
    stretches: list[set[int]] = []
    for column in sorted(columns):
        if column - 1 not in columns:
            stretches.append(set())
        stretches[-1].add(column)
    return stretches


def _goes_on(rows: list[Row], header: _Header, index: int, columns: set[int]) -> bool:
    """Whether the names at `index` only repeat `header`, or are a remark among its rows."""
    names, before, after = (rows[i][1] for i in (index, index - 1, index + 1))
    if all(cell_at(names, c) == cell_at(rows[header.row][1], c) for c in header.columns | columns):
        return True
    if _values(after, header.columns) - columns:
        return True
    first = min(columns)
    last, following = (
        to_float(cell_at(cells, first).replace(",", "."), ".") for cells in (before, after)
    )
    has_units = any(BRACKETED.fullmatch(names[column]) for column in columns)
    rises = last is not None and following is not None and following > last
    return rises and not has_units and index > header.row + 2


def _without_neighbours(rows: list[Row], header: int, columns: set[int]) -> list[Row]:
    """An empty column parts a table from a neighbour, unless that has its header in line too."""
    named = columns | {index for index, cell in enumerate(rows[header][1]) if cell}
    width = max(len(cells) for _, cells in rows)
    if len(named) == width:
        return rows
    filled = set(named)
    for _, cells in rows[header + 1 :]:
        if any(cell_at(cells, column) for column in columns):
            filled.update(index for index, cell in enumerate(cells) if cell)
    kept = set()
    for stretch in _stretches(filled):
        is_labelled = stretch <= named and not _values(rows[header][1], stretch)
        kept |= stretch if stretch & columns or is_labelled else set()
    cut = [
        (line, [cell if index in kept else "" for index, cell in enumerate(cells)])
        for line, cells in rows[header:]
    ]
    # A neighbour that began earlier has its own rows above this header.
    is_later = all(_values(cells, filled - kept) for _, cells in rows[header - 1 : header + 1])
    above = [] if is_later else rows[:header]
    return above + [row for row in cut if any(row[1])]
