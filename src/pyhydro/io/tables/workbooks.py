"""The sheets of a workbook, as rows of text that say what the cells show."""

from __future__ import annotations

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyhydro.common import limits
from pyhydro.common.checks import choice
from pyhydro.errors import InputError
from pyhydro.io.files import LOOKALIKES

_FEW_CELLS = 200_000
_PERCENT_FORMAT = re.compile(rb'numFmtId="(9|10)"|formatCode="[^"]*%')
_CORNER = re.compile(rb'(?:<c r="|<dimension ref="\w+:)([A-Z]+)(\d+)"')

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""


def too_large(path: Path, limit: str) -> InputError:
    return InputError(
        f"{path} is past the limit of {limit} for a table; keep only the columns and the times "
        "that you need, or every tenth reading of a sensor"
    )


def read_workbook(path: Path, sheet: str | None) -> dict[str, list[Row]]:
    """Without empty rows and empty sheets."""
    from python_calamine import CalamineWorkbook

    try:
        needs_formats, is_sparse = _survey(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        wanted = names if sheet is None else [choice(sheet, names, (), f"sheet of {path}")]
        if is_sparse:
            found = _rows_by_openpyxl(path, wanted)
        else:
            sheets = (book.get_sheet_by_name(name, load_merged_cells=False) for name in wanted)
            grids = {sheet.name: _grid(path, sheet) for sheet in sheets}
            if needs_formats:
                _show_errors_and_percentages(path, grids)
            found = {n: [r for r in enumerate(grid, 1) if any(r[1])] for n, grid in grids.items()}
    except InputError:
        raise
    except Exception as error:  # calamine, openpyxl and zipfile each have errors of their own
        raise InputError(f"{path} is not a readable workbook ({error}); save it again") from None
    if not any(found.values()):
        raise InputError(f"{path} is empty")
    return {name: rows for name, rows in found.items() if rows}


def _survey(path: Path) -> tuple[bool, bool]:
    """Whether the formats of cells are needed, and whether a sheet is almost all empty.

    Calamine is fast, but gives an error as an empty cell and 12% as 0.12, and it fills the whole
    rectangle up to the farthest cell.
    """
    needs_formats = is_sparse = False
    if not zipfile.is_zipfile(path):
        return needs_formats, is_sparse
    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > limits.UNPACKED_BYTES:
            raise too_large(path, f"{limits.UNPACKED_BYTES // limits.MB} MB unpacked")
        for name in archive.namelist():
            if name == "xl/styles.xml":
                needs_formats |= bool(_PERCENT_FORMAT.search(archive.read(name)))
            elif re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                xml = archive.read(name)
                needs_formats |= b' t="e"' in xml
                is_sparse |= _area(xml) > max(_FEW_CELLS, 20 * xml.count(b"<c "))
    return needs_formats, is_sparse


def _area(xml: bytes) -> int:
    """In cells, by the sheet's stated size and by its last cell."""
    last = max(xml.rfind(b'<c r="'), 0)
    corners = _CORNER.findall(xml[:2000] + xml[last : last + 30]) or [(b"A", b"1")]
    widths = (sum(26**k * (c - 64) for k, c in enumerate(own[::-1])) for own, _ in corners)
    return max(widths) * max(int(row) for _, row in corners)


def _rows_by_openpyxl(path: Path, names: list[str]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    with _opened(path) as book:
        for sheet in (sheet for sheet in book.worksheets if sheet.title in names):
            sheet.reset_dimensions()
            rows = ((n, list(map(_shown, row))) for n, row in enumerate(sheet.rows, 1) if row)
            found[sheet.title] = [row for row in rows if any(row[1])]
    return found


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        yield openpyxl.load_workbook(file, read_only=True, data_only=True)


def _show_errors_and_percentages(path: Path, grids: dict[str, list[list[str]]]) -> None:
    with _opened(path) as book:
        for name, grid in ((name, grid) for name, grid in grids.items() if grid):
            cells = book[name].iter_rows(1, len(grid), 1, len(grid[0]))
            for texts, row in zip(grid, cells, strict=False):
                for index, cell in enumerate(row):
                    if cell.data_type == "e" or _is_percent(cell):
                        texts[index] = _shown(cell)


def _shown(cell: Any) -> str:
    if _is_percent(cell):
        return _text(float(f"{100 * cell.value:.15g}")) + "%"
    return "" if cell.value is None else _text(cell.value)


def _is_percent(cell: Any) -> bool:
    """A sign in quotation marks, or after a backslash, is only a label."""
    is_number = isinstance(cell.value, int | float)
    return is_number and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)


def _grid(path: Path, sheet: Any) -> list[list[str]]:
    if sheet.total_height * sheet.total_width > limits.WORKBOOK_CELLS:
        raise too_large(path, f"{limits.WORKBOOK_CELLS:,} cells")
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
