"""Columns that set a flag for each run: in a list of runs, a long table, or a table of sites."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pyhydro.errors import InputError
from pyhydro.io.sheets.options import KINDS, SheetOptions
from pyhydro.io.tables.cells import EMPTY, MISSING_CODES
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.reading import TableFormat, read_keyed
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.unit_names import unit_size
from pyhydro.io.tables.vocabulary import plain
from pyhydro.units import TIME, VELOCITY, Dimension

_ALIASES = {"theta_initial": "initial_theta", "theta_i": "initial_theta", "suction": "tension"}
_ALIASES |= {"theta_final": "final_theta", "theta_f": "final_theta", "thetai": "initial_theta"}
_ALIASES |= {"radio": "radius", "raio": "radius", "rayon": "radius", "textura": "texture"}
_ALIASES |= dict.fromkeys(("diametro", "diametre", "durchmesser"), "diameter")
# By their words in English, in any order.
_TRANSLATED = {
    frozenset(words.split()): name
    for words, name in {
        "moisture start": "initial_theta",
        "content start": "initial_theta",
        "moisture end": "final_theta",
        "content end": "final_theta",
        "bulk density": "bulk_density",
    }.items()
}
_UNIT_SUFFIX = re.compile(r"_(mm_h|cm_h|cm|mm|m|cm2|mm2|m2|pct|percent|g_cm3|cm3_cm3|m3_m3)$")
_SIZES = {
    item.name: Dimension(2 if item.metadata["metavar"] == "CM2" else 1)
    for item in fields(SheetOptions)
    if item.metadata["metavar"] in ("CM", "CM2")
}
# The unit of each flag, in cm and seconds.
_TIMED = {"rain": (0.1 / 3600, VELOCITY), "ponding_time": (1.0, TIME)}
# Settings of one kind: a run's own replaces all of those given for the whole batch.
_ALTERNATIVES = (
    {"radius", "diameter", "mini_disk"},
    {"head", "tension", "pour"},
    {"initial_theta", "initial_head", "initial", "water_table"},
    {"reservoir_area", "reservoir_diameter"},
    {"texture", "sand", "silt", "clay"},
)
# In a long table these columns change from row to row, and the sheet's own reader takes them.
BY_ROW = {"head", "tension", "reservoir_area", "water", "times"}
_MISSING = {f"{code:g}" for code in MISSING_CODES}
_YES_NO = dict.fromkeys(("yes", "true", "1"), True) | dict.fromkeys(("no", "false", "0"), False)


def setting_of(column: Column) -> tuple[str | None, str | None]:
    """The option that a column holds, if any, and its unit."""
    words = re.findall(
        r"[a-z0-9]+", re.split(r"[(\[]", plain(column.header).replace("θ", "theta"))[0]
    )
    name = "_".join(words)
    suffix = _UNIT_SUFFIX.search(name)
    name = name[: suffix.start()] if suffix else name
    name = re.sub(r"^(disc|disk|ring|soil)_", "", name).replace("water_content", "theta")
    telling = frozenset(column.words) - {"water", "soil", "de", "del", "do", "du", "en"}
    name = _TRANSLATED.get(telling, _ALIASES.get(name, name))
    known = KINDS.get(name) in ("float", "str", "bool") and name not in ("run", "runs")
    unit = column.bracketed or next(iter(column.typed_units), suffix[1] if suffix else None)
    return name if known else None, unit


def merged(options: dict[str, Any], table: Table, rows: dict[Column, int]) -> dict[str, Any]:
    own: dict[str, Any] = {}
    for column, row in rows.items():
        (name, unit), cell = setting_of(column), column.cells[row]
        if name is None or cell.lower() in EMPTY or (cell in _MISSING and name != "initial_head"):
            continue
        if KINDS[name] == "float":
            value, size = table.number(column, row), _size(table, column, name, unit)
            own[name] = value * size
            if "theta" in name and name != "theta_sd" and 0 < own[name] < 0.01 and size < 1:
                raise table.error(
                    f"{column.header!r} says percent, but {cell} is a fraction; correct one", row
                )
        elif KINDS[name] == "bool" and cell.lower() not in _YES_NO:
            raise table.error(f"{column.header}: write yes or no, not {cell!r}", row)
        else:
            own[name] = _YES_NO[cell.lower()] if KINDS[name] == "bool" else cell
    stated = {name for name, value in own.items() if value is not False}
    replaced = {name for names in _ALTERNATIVES if names & stated for name in names}
    return {name: value for name, value in options.items() if name not in replaced} | own


def _size(table: Table, column: Column, name: str, unit: str | None) -> float:
    """Without a unit, a setting is in that of its flag."""
    if name in _SIZES or name in _TIMED:
        if not unit:
            return 1.0
        size, (usual, dimension) = unit_size(unit), _TIMED.get(name) or (1.0, _SIZES[name])
        if size is None or size[1] != dimension:
            raise table.error(f"the unit of column {column.header!r} does not suit it; correct it")
        return size[0] / usual
    if name == "bulk_density" and unit in ("kg/m3", "kg/m³", "kg m-3"):
        return 1e-3
    is_content = "theta" in name or name in ("field_capacity", "wilting_point")
    return 0.01 if is_content and re.search("%|pct|percent", unit or "") else 1.0


@dataclass(frozen=True, eq=False)
class SiteSettings:
    """A table with a row for each site, which is joined to the runs by the columns they share."""

    table: Table

    @classmethod
    def read(cls, path: Path, stated: TableFormat) -> SiteSettings:
        table = read_keyed(path, None, replace(stated, sheet=None))
        if table is None or not table.lines:
            raise InputError(f"{path} has no settings; it needs a header, and a row for each site")
        return cls(table)

    @cached_property
    def _indexes(self) -> dict[tuple[Column, ...], dict[tuple[str, ...], list[int]]]:
        return {}

    def row_for(self, name: str, labels: Mapping[str, str]) -> int:
        """Without a shared column, the first is to hold the names of the runs."""
        table, known = self.table, {header.lower(): cell for header, cell in labels.items()}
        shared = [c for c in table.columns if c.header.lower() in known and not setting_of(c)[0]]
        keys = tuple(shared or table.columns[:1])
        if keys not in self._indexes:
            self._indexes[keys] = {}
            for row, cells in enumerate(zip(*(column.cells for column in keys), strict=True)):
                self._indexes[keys].setdefault(tuple(map(_key, cells)), []).append(row)
        wanted = [known[column.header.lower()] for column in shared] or [name]
        rows = self._indexes[keys].get(tuple(map(_key, wanted)), [])
        place = ", ".join(f"{c.header} {cell!r}" for c, cell in zip(keys, wanted, strict=True))
        if len(rows) > 1:
            raise table.error(f"{place} has a second row; keep one", rows[1])
        if not rows:
            raise table.error(f"there is no row for {place}; add one")
        return rows[0]


def _key(cell: str) -> str:
    """A spreadsheet turns 01 into 1."""
    return str(int(cell)) if cell.isdecimal() and len(cell) < 20 else cell.casefold()
