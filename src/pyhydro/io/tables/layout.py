"""Finding the header and the data among the rows of a file."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path

from pyhydro.errors import InputError
from pyhydro.io.tables.cells import EMPTY, is_comment, is_value
from pyhydro.io.tables.dates import read_stamp
from pyhydro.io.tables.unit_names import looks_like_unit
from pyhydro.io.tables.workbooks import Row

BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*(.*?)\s*[)\]}]\s*", re.DOTALL)
_NO_UNIT = ("()", "nr", "*")
_SUMMARY = re.compile(
    r"(?i)(total|sum|mean|average|avg|median|min|max|count|notes?|suma|soma|somme|summe|media|média|moyenne|mittel)\b.*"
)


def numeric_columns(path: Path, rows: list[Row]) -> set[int]:
    """Judged away from the top, where titles may have numbers too."""
    sample = [c for _, c in rows[len(rows) // 3 :][:300] if not is_comment(c[0])]
    sample = [cells for cells in sample if any(map(is_value, cells))]
    balance: Counter[int] = Counter()
    for cells in sample:
        for index, cell in enumerate(cells):
            balance[index] += 1 if is_value(cell) else -(cell.lower() not in EMPTY)
    numeric = {index for index, lead in balance.items() if lead > 0}
    if not numeric or max(map(len, sample)) < 2:
        raise InputError(f"{path} has no rows of numbers; it needs at least two columns of them")
    return numeric


def _kinds(cells: list[str], numeric: set[int]) -> tuple[int, int]:
    """How many of the numeric columns hold a value here, and how many hold text."""
    filled = [cell for index in numeric if (cell := cell_at(cells, index)).lower() not in EMPTY]
    values = sum(map(is_value, filled))
    return values, len(filled) - values


def find_header(rows: list[Row], numeric: set[int]) -> tuple[int, int, list[str]]:
    """Where the header begins and ends, and its names, joined with any row of units."""
    width = len(rows[len(rows) // 2][1])
    uncommented = [_uncommented(cells, width) for _, cells in rows[:200]]
    kinds = [_kinds(cells, numeric) for cells in uncommented]
    # Data are the first rows in a row to have values and no text. A title may look so by chance.
    plain = [values > 0 and not text for values, text in kinds]
    first = next((i for i in range(len(plain)) if all(plain[i : i + 2])), 0)
    wide = [i for i in range(first) if not kinds[i][0] and kinds[i][1] >= min(len(numeric), 2)]
    wide = wide or [
        i for i in range(first) if not kinds[i][0] and sum(map(bool, uncommented[i])) > 1
    ]
    # A line on the station and its place may be all that stands above the data.
    wide = [i for i in wide if len(rows[i][1]) <= width or sum(map(is_value, rows[i][1])) < 2]
    # So may the first row of data, if its one number is spoilt.
    wide = [i for i in wide if not _is_dated(rows[i][1], rows)]
    if not wide:
        first = next((i for i, (values, text) in enumerate(kinds) if values >= max(text, 1)), first)
        return first, first, []
    last = max(wide, key=lambda i: (kinds[i][1], i))
    if last - 1 in wide and _are_units(uncommented[last], uncommented[last - 1]):
        last -= 1
    names = uncommented[last]
    if last + 1 < first and not kinds[last + 1][0] and _are_units(uncommented[last + 1], names):
        units = [cell_at(uncommented[last + 1], i).strip("()[]") for i in range(len(names))]
        pairs = zip(names, units, strict=True)
        return (
            last,
            last + 2,
            [f"{n} ({u})" if u and not BRACKETED.fullmatch(n) else n for n, u in pairs],
        )
    return last, last + 1, names


def _are_units(cells: list[str], names: list[str]) -> bool:
    filled = [(cell, cell_at(names, index)) for index, cell in enumerate(cells) if cell]
    known = sum(looks_like_unit(cell.strip("()[]")) or cell in _NO_UNIT for cell, _ in filled)
    return all(name for _, name in filled) and 2 * known >= max(len(filled), 1)


def _uncommented(cells: list[str], width: int) -> list[str]:
    """A header may stand behind a comment sign, but numbers there are not data. In a row as wide as
    the data, that sign is the name of a column that counts the rows."""
    if not is_comment(cells[0]) or (cells[0] == "#" and len(cells) == width):
        return cells
    cells = cells[1:] if cells[0] == "#" and len(cells) > 1 else [cells[0].lstrip("# "), *cells[1:]]
    return [""] if any(map(is_value, cells)) else cells


def find_body(
    path: Path, rows: list[Row], numeric: set[int], headers: list[list[str]]
) -> tuple[list[Row], list[tuple[int, str]]]:
    """The rows of data, and the text that was passed over. A repeated header is an empty text.

    `headers` are the row of names and any row of units.
    """
    body: list[Row] = []
    passed, width = [], max(map(len, headers), default=0)
    # Settings may follow the data, or stand before each repeated header.
    settings, are_settings = set(), True
    for number, cells in reversed(rows):
        are_settings = cells in headers or (are_settings and _is_labelled(cells, numeric))
        if are_settings:
            settings.add(number)
    for row in rows:
        number, cells = row
        if is_value(cells[0] or next(filter(None, cells))):
            body.append(row)
            continue
        if is_comment(cells[0]):
            continue
        values, texts = _kinds(cells, numeric)
        is_aside = (number in settings and bool(body)) or _is_summary(cells, numeric)
        if cells in headers:
            passed.append((number, ""))
        elif (values and not is_aside) or (texts == len(numeric) == 1 and _is_dated(cells, rows)):
            body.append((number, cells))
        elif texts > 1 and len(cells) == width and not is_aside:
            raise InputError(
                f"{path}, line {number}: this looks like a second header; remove it, or put a # "
                "before it"
            )
        else:
            passed.append((number, " ".join(filter(None, cells))))
    return body, passed


def _is_dated(cells: list[str], rows: list[Row]) -> bool:
    """Whether it begins with a date, as the other rows do."""
    return bool(read_stamp(cells[0]) and read_stamp(rows[len(rows) // 2][1][0]))


def _is_labelled(cells: list[str], numeric: set[int]) -> bool:
    """Whether it has no value, or a word where the first number should be."""
    first = cell_at(cells, min(numeric))
    is_word = bool(re.match(r"[^\W\d]{2}", first)) and first.lower() not in EMPTY
    return is_word or not _kinds(cells, numeric)[0]


def _is_summary(cells: list[str], numeric: set[int]) -> bool:
    """A total or a mean: it has such a label, and no number in some column."""
    index = next(index for index, cell in enumerate(cells) if cell)
    has_gaps = _kinds(cells, numeric)[0] < len(numeric)
    return has_gaps and bool(_SUMMARY.fullmatch(cells[index]))


def cell_at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""
