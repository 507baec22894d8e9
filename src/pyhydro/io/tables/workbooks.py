"""The sheets of a workbook, as rows of text that say what the cells show."""

from __future__ import annotations

import datetime
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from pyhydro.common.checks import choice
from pyhydro.errors import InputError
from pyhydro.io.files import LOOKALIKES

_MAX_UNPACKED = 300_000_000
_MAX_CELLS = 20_000_000

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""


def too_large(path: Path, limit: str) -> InputError:
    return InputError(f"{path} is past the limit of {limit} for a table; keep every tenth reading")


def read_workbook(path: Path, sheet: str | None) -> dict[str, list[Row]]:
    """Without empty rows and empty sheets."""
    from python_calamine import CalamineWorkbook

    try:
        needs_formats = _needs_formats(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        wanted = names if sheet is None else [choice(sheet, names, (), f"sheet of {path}")]
        grids = {name: _grid(path, book.get_sheet_by_name(name)) for name in wanted}
        if needs_formats:
            _show_errors_and_percentages(path, grids)
    except InputError:
        raise
    except Exception as error:  # calamine, openpyxl and zipfile each have errors of their own
        raise InputError(f"{path} is not a readable workbook ({error}); save it again") from None
    found = {name: [r for r in enumerate(grid, 1) if any(r[1])] for name, grid in grids.items()}
    if not any(found.values()):
        raise InputError(f"{path} is empty")
    return {name: rows for name, rows in found.items() if rows}


def _needs_formats(path: Path) -> bool:
    """Calamine is fast, but gives an error as an empty cell, and 12% as 0.12."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > _MAX_UNPACKED:
            raise too_large(path, f"{_MAX_UNPACKED // 10**6} MB unpacked")
        signs = {r"xl/styles\.xml": rb'numFmtId="(9|10)"|formatCode="[^"]*%'}
        signs[r"xl/worksheets/[^/]*\.xml"] = rb' t="e"'
        return any(
            re.fullmatch(part, name) and re.search(sign, archive.read(name))
            for name in archive.namelist()
            for part, sign in signs.items()
        )


def _show_errors_and_percentages(path: Path, grids: dict[str, list[list[str]]]) -> None:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for name, grid in ((name, grid) for name, grid in grids.items() if grid):
            cells = book[name].iter_rows(1, len(grid), 1, len(grid[0]))
            for texts, row in zip(grid, cells, strict=False):
                for index, cell in enumerate(row):
                    if cell.data_type == "e":
                        texts[index] = str(cell.value)
                    elif isinstance(cell.value, int | float) and _is_percent(cell.number_format):
                        texts[index] = _text(float(f"{100 * cell.value:.15g}")) + "%"


def _is_percent(number_format: str) -> bool:
    """A sign in quotation marks, or after a backslash, is only a label."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _grid(path: Path, sheet: Any) -> list[list[str]]:
    if sheet.total_height * sheet.total_width > _MAX_CELLS:
        raise too_large(path, f"{_MAX_CELLS:,} cells")
    return [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return (
            str(int(cell))
            if cell.is_integer()
            else re.sub(r"^(-?\d+\.\d{3})$", r"\g<1>0", repr(cell))
        )
    return str(cell).translate(LOOKALIKES).strip()
