"""Which table of a file holds the series, and which of its rows and columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pyhydro.common.checks import suggestion
from pyhydro.errors import InputError
from pyhydro.io.stations.keys import FileKeys, written
from pyhydro.io.stations.units import is_unit_of_air, read_unit
from pyhydro.io.tables.cells import to_float
from pyhydro.io.tables.choices import AmbiguousTable
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.reading import only_table, read_tables
from pyhydro.io.tables.table import Table

_ASIDE = re.compile(r"(?i)\b(raw|metadata)\b")


@contextmanager
def naming_keys() -> Iterator[None]:
    """The readers of tables advise flags of the command. Here a key does the same."""
    try:
        yield
    except AmbiguousTable as error:
        message = str(error)
        for choice in error.choices:
            keys = ", ".join(written(*pair) for pair in choice.options.items())
            message = message.replace(f"{choice.flags} if", f"{keys} if")
        raise InputError(message) from None
    except InputError as error:
        raise InputError(re.sub(r"--(sheet|encoding)", r"\1", error.reason), error.key) from None


def stated_table(path: Path, keys: FileKeys, headers: Sequence[str] = ()) -> Table:
    """The rows that the `keys` select, without their missing codes. Of several tables it is the one
    with these `headers`, and not one of a logger's raw counts."""
    tables = read_tables(path, keys.format)
    tables = [own for own in tables if all(matching(own, h) for h in headers)] or tables
    tables = _on_sheets(tables, {t.sheet for t in tables if not _ASIDE.search(t.sheet)})
    table = _without_units(_without_count(only_table(tables)))
    for header, value in keys.where.items():
        table = _rows_where(table, one_column(table, header, "where"), value)
    columns = [
        replace(own, cells=_without(keys.missing, own), legend=own.legend or _legend(table, own))
        for own in table.columns
    ]
    return replace(table, columns=columns)


def _on_sheets(tables: list[Table], sheets: set[str]) -> list[Table]:
    return [table for table in tables if table.sheet in sheets] or tables


def _without_count(table: Table) -> Table:
    """Some loggers write the number of rows above the first."""
    first = [own.cells[0] for own in table.columns if own.cells[0]]
    is_count = len(table.columns) > 1 and first == [str(len(table.lines) - 1)]
    return table.only(range(1, len(table.lines))) if is_count else table


def _without_units(table: Table) -> Table:
    """A row of units passes for the first of the data if one of them is such as "0.1 mm"."""
    cells = [own.cells[0] for own in table.columns]
    if len(table.lines) < 2 or cells[0] or not any(" " in c and read_unit(c) for c in cells):
        return table
    table = table.only(range(1, len(table.lines)))
    pairs = zip(table.columns, cells, strict=True)
    return replace(table, columns=[replace(own, legend=f"({unit})") for own, unit in pairs])


def with_units(table: Table, keys: FileKeys) -> Table:
    given: dict[Column, str] = {}
    for header, text in keys.units.items():
        if read_unit(text) is None and text.lower() != "pf" and not is_unit_of_air(text):
            reason = f'{text!r} is no known unit; write one such as "mm", "mm/d", "kPa" or "%"'
            raise InputError(reason, ("units", header))
        given |= dict.fromkeys(
            matching(table, header) or [one_column(table, header, "units")], text
        )
    columns = [replace(own, given_unit=given.get(own)) for own in table.columns]
    return replace(table, columns=columns)


def matching(table: Table, name: str) -> list[Column]:
    """By a header, with or without its unit; by a name above it; or by a number, from one."""
    wanted = _simply(name)
    for names in (
        lambda own: [own.header, *(f"{above} {own.header}" for above in own.above)],
        lambda own: [re.split(r"\s*[(\[]", own.header)[0]],
        lambda own: own.above,
    ):
        if found := [own for own in table.columns if wanted in map(_simply, names(own))]:
            return found * bool(wanted)
    numbered = table.find(name)
    # Between spaces, a date and its clock are one column here and two to the eye.
    is_joined = any(re.search(r"\d \d+:", "".join(own.cells[:1])) for own in table.columns)
    if wanted.isdecimal() and is_joined and not (numbered and numbered.is_numeric):
        earlier = table.find(str(int(wanted) - 1)) if table.origin.endswith("spaces") else None
        numbered = earlier if earlier and earlier.is_numeric else numbered
    return [numbered] if numbered else []


def one_column(table: Table, name: str, key: str) -> Column:
    found = matching(table, name)
    if len(found) > 1:
        raise several_columns(table, found, f"are called {name!r}", key)
    if not found:
        hint = suggestion(name, [name_of(table, own) for own in table.columns])
        raise table.error(f"{key}: there is no column {name!r}; {hint}")
    return found[0]


def several_columns(table: Table, columns: Sequence[Column], that: str, key: str) -> InputError:
    first, *others = (name_of(table, own) for own in columns)
    listed = ", ".join(map(repr, others[:8])) + ", ..." * (len(others) > 8)
    cure = f"name one, as in {written(key, first)}"
    return table.error(f"{len(columns)} columns {that}; {cure}, or else {listed}")


def name_of(table: Table, column: Column) -> str:
    """The plainest that selects it alone."""
    names = [column.header, *(f"{above} {column.header}" for above in column.above)]
    if column not in table.columns:
        return column.header
    number = str(table.columns.index(column) + 1)
    return next((name for name in names if matching(table, name) == [column]), number)


def _simply(name: str) -> str:
    return " ".join(name.lower().split())


def _rows_where(table: Table, column: Column, value: str | float) -> Table:
    """Quotation marks around a cell do not count, nor do the zeros around a number."""
    text = _simply(str(value))
    number = to_float(text, ".")
    cells = {cell: _simply(cell).strip("'") for cell in column.cells}
    equal = {
        cell
        for cell, own in cells.items()
        if own == text or (number is not None and to_float(own.replace(",", "."), ".") == number)
    }
    if not equal:
        hint = suggestion(text, list(cells)[:20])
        raise table.error(f"where: no row has {value!r} in {column.header!r}; {hint}")
    return table.only([row for row, cell in enumerate(column.cells) if cell in equal])


def _without(codes: Sequence[str | float], column: Column) -> list[str]:
    if not codes:
        return column.cells
    found = {c for c in set(column.cells) if {c, to_float(c.replace(",", "."), ".")} & {*codes}}
    return ["" if cell in found else cell for cell in column.cells]


def _legend(table: Table, column: Column) -> str:
    """A line above the table that begins with the column's name, as in "RH = rain (in 0.1 mm)"."""
    start = re.compile(re.escape(column.header) + r"\s+[=:]?\s*(?=\w)")
    found = (start.match(line) for line in table.titles if column.header)
    return next((own.string[own.end() :] for own in found if own), "")
