"""Tables with a row for each sample, and a column of water contents for each head."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from pyhydro.io.laboratory.columns import is_by_weight, role_of
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.groups import NAMES
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.unit_names import head_size
from pyhydro.io.tables.vocabulary import plain

_NUMBER = r"\d+(?:[.,]\d+)?"
_PF = re.compile(rf"pf[ _=]*({_NUMBER})")
_WITH_UNIT = re.compile(rf"(?<![\d/.,])(?<!\d-)({_NUMBER})[ _]?([a-z]+)(?![a-z\d/])")
_SATURATED = re.compile(r"(?i)saturat\w+|saturaci.n|satura..o|s.ttigung|sat\.?")
_LEAST_HEADS = 4


def in_long_form(table: Table) -> Table:
    """Any other table stays as it is, but for a head that is written as a word."""
    heads = {column: found for column in table.columns if (found := _head_in(column)) is not None}
    others = [column for column in table.columns if column not in heads]
    if len(heads) < _LEAST_HEADS or any(role_of(column) == "head" for column in others):
        return replace(table, columns=[_with_zero_heads(column) for column in table.columns])
    for column in filter(is_by_weight, heads):
        raise table.error(f"column {column.header!r} is by weight; multiply by the bulk density")
    for column in (column for column in heads if role_of(column) == "k"):
        raise table.error(f"{column.header!r} is K; give it a table with a row for each head")
    count, mark = len(table.lines), table.decimal_mark(next(iter(heads)))
    label = next((c for c in others if c.has(NAMES) or not c.is_numeric), None)
    names = label.cells if label else [str(row + 1) for row in range(count)]
    unit = " (%)" if any("%" in column.header for column in heads) else ""
    columns = [
        Column("sample", [name for name in names for _ in heads]),
        Column("suction (cm)", [f"{h:.6f}".replace(".", mark) for h in heads.values()] * count),
        Column(f"theta{unit}", [column.cells[row] for row in range(count) for column in heads]),
    ]
    lines = [line for line in table.lines for _ in heads]
    return replace(table, columns=columns, lines=lines, header=[c.header for c in columns])


def _head_in(column: Column) -> float | None:
    """The suction in cm."""
    header = plain(column.header)
    if match := _PF.search(header):
        return math.pow(10, min(float(match[1].replace(",", ".")), 9))
    match = _WITH_UNIT.search(header)
    size = match and head_size(match[2])
    return float(match[1].replace(",", ".")) * size if match and size else None


def _with_zero_heads(column: Column) -> Column:
    if role_of(column) != "head" or column.has("pf"):
        return column
    return replace(column, cells=["0" if _SATURATED.fullmatch(c) else c for c in column.cells])
