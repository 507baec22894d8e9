"""Tables of numbers in text files, as people and spreadsheets save them."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhydro._checks import Floats
from pyhydro.errors import InputError
from pyhydro.io.files import read_text

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_EMPTY = {"", "na", "n/a", "#n/a", "-", "--"}
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*(.*?)\s*[)\]}]\s*")
_ARGUMENT = re.compile(r"(?i)(?<=[kaθ])\((h|psi|ψ|theta|θ)\)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    """Empty if the table has no header."""
    cells: list[str]

    @property
    def words(self) -> list[str]:
        """The header in lower case, split at everything but letters, digits and unit signs."""
        return re.findall(r"[^\W_]+(?:[/^][^\W_]+)*|%", _ARGUMENT.sub("", self.header).lower())

    @property
    def bracketed(self) -> str | None:
        """What the header has in brackets, which is a unit."""
        # In K(h) and theta(h) the brackets hold no unit.
        match = _BRACKETED.fullmatch(_ARGUMENT.sub("", self.header))
        return match[2].lower() if match else None


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: list[Column]
    lines: list[int]
    """The line of the file behind each row."""
    separator: str

    def numbers(self, column: Column) -> Floats:
        """The values of a column, with NaN for empty cells."""
        cells = [cell for other in self.columns for cell in other.cells if _NUMBER.fullmatch(cell)]
        with_comma = [cell for cell in cells if "," in cell]
        # A comma is a decimal mark unless it could be separating thousands.
        doubtful = all(_GROUPED.fullmatch(cell) for cell in with_comma) and self.separator != ";"
        doubtful = doubtful or any("." in cell for cell in cells)
        values = np.full(len(column.cells), np.nan)
        for row, cell in enumerate(column.cells):
            if cell.lower() in _EMPTY:
                continue
            if not _NUMBER.fullmatch(cell):
                raise self.error(f"{cell!r} is not a number; correct it, or empty the cell", row)
            if "," in cell and doubtful:
                raise self.error(
                    f"the comma in {cell!r} may mark decimals or thousands; save the table with "
                    "decimal points and no thousands separators",
                    row,
                )
            values[row] = float(cell.replace(",", "."))
        return values

    def error(self, reason: str, row: int | None = None) -> InputError:
        place = "" if row is None else f", line {self.lines[row]}"
        return InputError(f"{self.path}{place}: {reason}")


def read_table(path: Path) -> Table:
    """Titles above the header, empty rows and columns, and ``#`` comments are passed over."""
    lines = [(n, line) for n, line in enumerate(read_text(path).split("\n"), 1) if line.strip()]
    separator = _separator([line for _, line in lines[-20:]])
    try:
        rows = [(n, cells) for n, line in lines if any(cells := _split(line, separator))]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from None
    first = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise InputError(f"{path} has no rows of numbers; it needs at least two columns of them")
    body = [(n, cells) for n, cells in rows[first:] if not cells[0].startswith("#")]
    width = max(len(cells) for _, cells in body)
    header = _header([cells for _, cells in rows[:first]], body[0][1])
    for number, cells in body:
        if header and any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {number}: the row has more cells than the header; if commas mark "
                "decimals, separate the columns with semicolons"
            )
    columns = [
        Column(_cell(header, index), [_cell(cells, index) for _, cells in body])
        for index in range(width)
    ]
    return Table(path, [c for c in columns if any(c.cells)], [n for n, _ in body], separator)


def _separator(lines: list[str]) -> str:
    for separator in "\t;|":
        if 2 * sum(separator in line.strip() for line in lines) >= len(lines):
            return separator
    # "1,5 2,5" is two numbers with decimal commas.
    commas = sum("," in line and not re.search(r"\d +[-+\d]", line) for line in lines)
    return "," if 2 * commas >= len(lines) else " "


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_data(cells: list[str]) -> bool:
    numeric = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    filled = sum(cell.lower() not in _EMPTY for cell in cells)
    return numeric > 0 and 2 * numeric >= filled and not cells[0].startswith("#") and len(cells) > 1


def _header(above: list[list[str]], first_row: list[str]) -> list[str]:
    """The last row above the data that is no mere title, joined with a row of units."""
    needed = min(sum(bool(cell) for cell in first_row), 2)
    cleaned = [cells[1:] if cells[0] == "#" else cells for cells in above]
    wide = [cells for cells in cleaned if sum(bool(cell) for cell in cells) >= needed]
    if len(wide) > 1 and len(wide[-1]) == len(wide[-2]) and all(wide[-2]):
        pairs = zip(*wide[-2:], strict=True)
        return [
            name if _BRACKETED.fullmatch(name) else f"{name} ({unit.strip('()[]')})"
            for name, unit in pairs
        ]
    return wide[-1] if wide else []


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""
