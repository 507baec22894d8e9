"""A table in a file: its columns, their numbers, and errors that name a line."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pyhydro.common.checks import Floats, Mask, suggestion
from pyhydro.errors import InputError
from pyhydro.io.tables.cells import (
    EMPTY,
    MISSING_CODES,
    MISSING_CODES_OF_EITHER_SIGN,
    NUMBER,
    could_be_either,
    decimal_marks,
    plain_floats,
    to_float,
    without_unit,
)
from pyhydro.io.tables.choices import AmbiguousTable, Choice
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.unit_names import unit_size

# A code for a missing value is this many times larger than any value of its sign.
_APART = 8.0


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: list[Column]
    lines: list[int]
    """The line of the file behind each row."""
    origin: str
    titles: list[str]
    """The rows above the header."""
    passed: list[tuple[int, str]]
    """The remarks below it, with their lines. That of a repeated header is empty."""
    _separator: str
    _decimal: str | None
    """The mark that the user named."""
    _marks: set[str]
    """Those that the numbers of the whole table show."""
    header: Sequence[str] = ()
    """With the names of empty columns too."""
    sheet: str = ""
    guessed_encoding: str | None = None

    @cached_property
    def _known_marks(self) -> dict[Column, str]:
        return {}

    @cached_property
    def _known_numbers(self) -> dict[Column, Floats]:
        return {}

    @property
    def is_workbook(self) -> bool:
        return not self._separator

    def find(self, name: str) -> Column | None:
        """By its header in any case, with or without its unit; or by its number, from one."""
        wanted = name.strip().lower()
        for key in (str, lambda header: re.split(r"\s*[(\[]", header)[0]) if wanted else ():
            found = [column for column in self.columns if key(column.header.lower()) == wanted]
            if len(found) == 1:
                return found[0]
        is_number = wanted.isdecimal() and 1 <= int(wanted) <= len(self.columns)
        return self.columns[int(wanted) - 1] if is_number else None

    def named(self, name: str, flag: str) -> Column:
        if column := self.find(name):
            return column
        hint = suggestion(name, [column.header for column in self.columns if column.header])
        raise self.error(f"{flag}: no single column is called {name!r}; give its number, or {hint}")

    def only(self, rows: Sequence[int], columns: Sequence[Column] | None = None) -> Table:
        kept = [replace(c, cells=[c.cells[row] for row in rows]) for c in columns or self.columns]
        return replace(self, columns=kept, lines=[self.lines[row] for row in rows], passed=[])

    def ignoring(self, names: Sequence[str]) -> Table:
        """These columns become empty, so that the others keep their numbers."""
        ignored = [self.named(name, "--ignore-column") for name in names]
        columns = [Column("", [""] * len(c.cells)) if c in ignored else c for c in self.columns]
        return replace(self, columns=columns)

    def decimal_mark(self, column: Column) -> str:
        if column not in self._known_marks:
            bare = (
                [without_unit(c)[0] for c in column.cells] if column.typed_units else column.cells
            )
            self._known_marks[column] = self._find_mark(
                replace(column, cells=bare), bool(column.typed_units)
            )
        return self._known_marks[column]

    def _find_mark(self, column: Column, is_text: bool) -> str:
        """By the column's own numbers, then by the table's, then by its separator."""
        if self._decimal:
            return self._decimal
        # A workbook's real numbers say nothing about those that were typed as text.
        own = decimal_marks(column.cells)
        for marks in () if self.is_workbook and not is_text else (own, self._marks):
            if len(marks) == 1:
                return next(iter(marks))
        hundreds = any(len(cell) == 3 and cell.isdecimal() for cell in column.cells)
        if hundreds and not own and self._separator == ",":
            return "."
        # Semicolons go with decimal commas, and other separators with points.
        doubtful = ".," if hundreds or self.is_workbook else ",."[self._separator == ";"]
        for row, cell in enumerate(column.cells):
            if could_be_either(cell) and cell[-4] in doubtful:
                examples = {"point": "2.5", "comma": "2,5"}
                raise self.ambiguous(
                    f"the mark in {cell!r} may separate decimals or thousands",
                    [Choice({"decimal": m}, f"two and a half is {v}") for m, v in examples.items()],
                    row,
                )
        counts = Counter(mark for cell in column.cells if own for mark in decimal_marks([cell]))
        return counts.most_common(1)[0][0] if counts else ".,"[self._separator == ";"]

    def numbers(self, column: Column) -> Floats:
        """The values of a column in its unit, with NaN for empty cells and codes such as -999."""
        if column not in self._known_numbers:
            values = self._plain_numbers(column)
            if values is None:
                values = np.array([self.number(column, row) for row in range(len(column.cells))])
            self._known_numbers[column] = np.where(_are_codes(values), np.nan, values)
        return self._known_numbers[column].copy()

    def _plain_numbers(self, column: Column) -> Floats | None:
        """All at once, as a logger's long columns need. None if any cell needs a closer look."""
        cells = list(itertools.compress(column.cells, column.filled.tolist()))
        found = plain_floats(cells, self.decimal_mark(column))
        if found is None:
            return None
        values = np.full(len(column.cells), np.nan)
        values[column.filled] = found
        return None if np.isinf(values).any() else values

    def numbers_if_any(self, column: Column | None) -> Floats | None:
        """None for a column that has faults. It suits one that is only compared with another."""
        try:
            return self.numbers(column) if column and column.is_numeric else None
        except InputError:
            return None

    def number(self, column: Column, row: int) -> float:
        cell, typed = column.cells[row], None
        if column.typed_units:
            cell, typed = without_unit(cell)
        value = self._number(cell, self.decimal_mark(column), row)
        if not column.typed_units or not value or math.isnan(value):
            return value
        if typed is None:
            is_fraction = column.typed_units == ["%"] and value < 1
            if is_fraction and column.unit == "%" and not column.bracketed:
                return 100 * value
            if column.bracketed or len(column.typed_units) == 1:
                return value
            raise self.error(f"{cell!r} has no unit, and the others have several; add it", row)
        own, wanted = unit_size(typed), unit_size(column.unit or "")
        if not (own and wanted and own[1] == wanted[1]):
            raise self.error(
                f"the unit in {column.cells[row]!r} does not suit {column.unit!r}; correct it", row
            )
        return value * own[0] / wanted[0]

    def _number(self, cell: str, decimal: str, row: int) -> float:
        value = to_float(cell, decimal)
        if value is not None and math.isfinite(value):
            return value
        if cell.lower() in EMPTY:
            return math.nan
        if value is None and NUMBER.fullmatch(cell):
            raise self.error(f"{cell!r} has another decimal mark than the rest; correct it", row)
        if re.fullmatch(r"#.*[!?]|Err:\d+", cell):
            raise self.error(
                f"{cell!r} is not a number; correct its formula, or empty the cell", row
            )
        raise self.error(f"{cell!r} is not a number; correct it, or empty the cell", row)

    def error(self, reason: str, row: int | None = None) -> InputError:
        place = "" if row is None else f", line {self.lines[row]}"
        return InputError(f"{self.path}{place}: {reason}")

    def ambiguous(
        self, problem: str, choices: Sequence[Choice], row: int | None = None
    ) -> InputError:
        return AmbiguousTable.of(str(self.error(problem, row)), choices)

    def lines_of(self, rows: Sequence[int]) -> str:
        listed = ", ".join(str(self.lines[row]) for row in rows[:8])
        return f"line {listed}{' and others' * (len(rows) > 8)}"


def _are_codes(values: Floats) -> Mask:
    """A head of -999 cm is real among others of its kind. So is a last reading of 9999."""
    coded = np.isin(values, MISSING_CODES) | np.isin(np.abs(values), MISSING_CODES_OF_EITHER_SIGN)
    rest = values[~coded & ~np.isnan(values)]
    nearest = np.where(values < 0, -rest.min(initial=0.0), rest.max(initial=0.0))
    apart = np.abs(values) > _APART * nearest
    apart[-1:] &= (values[-1:] < 0) & ((nearest[-1:] == 0) | (values[-1:] < -999))
    return np.asarray(coded & apart)
