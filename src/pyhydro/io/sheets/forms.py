"""Field forms that spread one quantity over two columns, or put it into remarks.

Each is rewritten as the plain columns that the rest of the reader knows.
"""

from __future__ import annotations

import bisect
import re
from dataclasses import replace

import numpy as np

from pyhydro.io.sheets.options import SheetOptions
from pyhydro.io.sheets.roles import is_clock, names_head, names_infiltrated
from pyhydro.io.tables.cells import EMPTY
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.unit_names import head_size, parse_unit
from pyhydro.units import LENGTH, TIME, VOLUME

_STATED_HEAD = re.compile(
    r"(?P<name>[^\W\d]+0?) ?[=:]? ?(?P<value>-?\d+(?:[.,]\d+)?) ?(?P<unit>[a-zA-Z]+)\b"
)


def in_plain_columns(table: Table, options: SheetOptions) -> Table:
    if options.time_column is None:
        table = _with_one_clock(table)
    if options.water_column is None and options.pour_volume is None:
        table = _with_falls(table)
    if options.time_column is None:
        table = _with_ends_of_intervals(table)
    if options.head_column is None and options.tension_column is None:
        table = _with_stated_heads(table)
    return table


def _swapped(table: Table, old: list[Column], new: Column) -> Table:
    """The others become empty, so that later columns keep their numbers."""
    empty = [""] * len(table.lines)
    columns = [new if c is old[0] else Column("", empty) if c in old else c for c in table.columns]
    return replace(table, columns=columns)


def _pair(columns: list[Column], first: str, second: str) -> list[Column]:
    found = [[column for column in columns if column.has(words)] for words in (first, second)]
    found[0] = [column for column in found[0] if column not in found[1]]
    return [*found[0], *found[1]] if len(found[0]) == len(found[1]) == 1 else []


def _with_one_clock(table: Table) -> Table:
    """From hours, minutes and seconds apart; or from clock times such as 09h40 and 0940."""
    for index, column in enumerate(table.columns):
        three = table.columns[index : index + 3]
        if [parse_unit(c.header) for c in three] == [(3600, TIME), (60, TIME), (1, TIME)]:
            cells = [
                ":".join(cell or "0" for cell in row) if any(row) else ""
                for row in zip(*(c.cells for c in three), strict=True)
            ]
            return _swapped(table, three, Column("time (h:mm:ss)", cells))
        is_packed = column.bracketed in ("hhmm", "mmss")
        pattern = r"(\d\d?)(\d\d)" if is_packed else r"(\d\d?) ?h ?(\d\d)"
        if column.sample and (is_packed or all(re.fullmatch(pattern, c) for c in column.sample)):
            cells = [re.sub(pattern, r"\1:\2", c.zfill(3)) if c else "" for c in column.cells]
            header = "time (mm:ss)" if column.bracketed == "mmss" else "time (hh:mm)"
            return _swapped(table, [column], Column(header, cells))
    return table


def _with_falls(table: Table) -> Table:
    """From levels before and after each refill, or at the start and the end of each interval."""
    levels = [c for c in table.columns if c.dimension in (LENGTH, VOLUME) and c.is_numeric]
    levels = [column for column in levels if not names_head(column)]
    if len(levels) != 2 or levels[0].unit != levels[1].unit or any(map(names_infiltrated, levels)):
        return table
    if pair := _pair(levels, "start before", "end after"):
        is_refilled = any(column.has("refill") for column in pair)
    else:
        pair, is_refilled = _pair(levels, "level reading depth height", "refill"), True
    if not pair or (pair[1].has("added") and not pair[1].has("after")):
        return table
    first, second = (table.numbers(column) for column in pair)
    if is_refilled or np.isnan(first[0] + second[0]):
        # A row with no second level was not refilled.
        left_at = np.where(np.isnan(second), first, second)
        falls = np.append(0.0, left_at[:-1] - first[1:])
    else:
        falls = first - second
    # Water that is added to a level is no level itself.
    if np.nanmax(second) < 0.5 * np.nanmin(first) and is_refilled and not pair[1].has("after"):
        return table
    falls *= np.sign(np.nansum(falls))
    mark = table.decimal_mark(pair[0])
    cells = ["" if np.isnan(fall) else f"{fall + 0.0:.6f}".replace(".", mark) for fall in falls]
    noun = "level" if pair[0].dimension == LENGTH else "volume"
    return _swapped(table, pair, Column(f"change of {noun} ({pair[0].unit})", cells))


def _with_ends_of_intervals(table: Table) -> Table:
    """From the times at which each interval starts and ends. Between two, the water is unknown."""
    times = [c for c in table.columns if is_clock(c) or c.dimension == TIME]
    pair = _pair(times, "start from", "end to")
    waters = [c for c in table.columns if c.is_numeric and c.dimension in (LENGTH, VOLUME)]
    waters = [column for column in waters if not names_head(column)]
    if not pair or len(waters) != 1 or not pair[0].sample or len(set(pair[0].sample)) == 1:
        return table
    (starts, ends), water = (column.cells for column in pair), waters[0]
    is_total = water.has("cumulative cum")
    rows: list[tuple[int, str, str]] = []
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if row and start and start != ends[row - 1] and not is_total:
            rows += [(row, start, ""), (row, start, "0")]
        rows += [(row, start, "0")] * (row == 0) + [(row, end, water.cells[row])]
    places = [table.columns.index(column) for column in (*pair, water)]
    longer = table.only([row for row, _, _ in rows])
    *old, old_water = (longer.columns[place] for place in places)
    header = f"time ({pair[1].unit})" if pair[1].unit else "clock time"
    longer = _swapped(longer, old, Column(header, [time for _, time, _ in rows]))
    header = water.header if is_total else f"{water.header} per interval"
    return _swapped(longer, [old_water], Column(header, [cell for _, _, cell in rows]))


def _with_stated_heads(table: Table) -> Table:
    """From titles and notes such as "tension 6 cm", if they name two heads or more."""
    if any(names_head(column) and column.is_numeric for column in table.columns):
        return table
    remarks = [(0, text) for text in table.titles[-1:]]
    remarks += [(bisect.bisect(table.lines, line), text) for line, text in table.passed]
    for column in (column for column in table.columns if not column.is_numeric):
        # The reading beside a note still ends the interval before.
        remarks += [
            (row + bool(row), cell) for row, cell in enumerate(column.cells) if cell not in EMPTY
        ]
    heads = {row: head for row, text in remarks if (head := _stated_head(text)) is not None}
    if len(set(heads.values())) < 2 or min(heads) > 1:
        return table
    head, cells = heads[min(heads)], []
    mark = next((table.decimal_mark(c) for c in table.columns if c.is_numeric), ".")
    for row in range(len(table.lines)):
        head = heads.get(row, head)
        cells.append(f"{head:.6f}".replace(".", mark))
    return replace(table, columns=[*table.columns, Column("head in the remarks (cm)", cells)])


def _stated_head(text: str) -> float | None:
    for match in _STATED_HEAD.finditer(text):
        name, size = Column(match["name"], []), head_size(match["unit"])
        value = float(match["value"].replace(",", "."))
        if size and name.has("tension suction"):
            return -abs(value) * size
        if size and (names_head(name) or name.has("h")) and value <= 0:
            return value * size
    return None
