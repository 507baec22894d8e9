"""The rows of a text file or a workbook, as lists of text."""

from __future__ import annotations

import csv
import io
import itertools
import re
from pathlib import Path
from typing import NamedTuple

from pyhydro.common import limits
from pyhydro.errors import InputError
from pyhydro.io.files import decoded, require_readable
from pyhydro.io.tables.dates import day_number, moment_text
from pyhydro.io.tables.workbooks import Row, read_workbook, too_large
from pyhydro.units import DAY

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

_UNIT = r"[(\[][^)\]]*[)\]]"
_DATE = r"\d+[-/.]\d+[-/.]\d+ +(?=\d+:)"
_WORD = re.compile(rf'"[^"]*"|(?:{_DATE})?[^\s(\[]+(?: [AaPp][Mm]\b)?(?:\s*{_UNIT})?|{_UNIT}')


class Rows(NamedTuple):
    rows: list[Row]
    """Those that are not empty."""
    separator: str
    """Empty in a workbook."""
    origin: str
    """In words, for the user."""
    sheet: str = ""
    guessed_encoding: str | None = None
    """For text that is not Unicode, and whose encoding was not given."""


def is_workbook(path: Path) -> bool:
    require_readable(path)
    try:
        with path.open("rb") as file:
            return file.read(4) in _WORKBOOK_MARKS
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def read_rows(
    path: Path, sheet: str | None, encoding: str | None = None, words: set[str] | None = None
) -> list[Rows]:
    """Those of a text file, or of each sheet of a workbook that is not empty.

    A search for `words`, in lower case, is spared the rows of a text that has none of them.
    """
    workbook = is_workbook(path)
    if path.stat().st_size > limits.TABLE_BYTES:
        raise too_large(path, f"{limits.TABLE_BYTES // limits.MB} MB")
    if workbook:
        sheets = read_workbook(path, sheet).items()
        return [Rows(rows, "", f"sheet {name!r} of a workbook", name) for name, rows in sheets]
    if path.suffix.lower() in (".xlsx", ".xlsb", ".ods") and b"\0" in path.read_bytes():
        raise InputError(f"{path} is not a readable workbook; save it again")
    if sheet is not None:
        raise InputError(f"{path} is a text file, and has no sheets; leave out --sheet")
    text, guessed = decoded(path, encoding)
    if words and not any(word in text.lower() for word in words):
        return []
    return [_text_rows(path, text)._replace(guessed_encoding=guessed)]


def _text_rows(path: Path, text: str) -> Rows:
    if text.count("\n") > limits.TABLE_ROWS:
        raise too_large(path, f"{limits.TABLE_ROWS:,} rows")
    declared = re.match(r'"?sep=([\t;|,])"?.*', text)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _separator(text)
    if separator == " ":
        rows = [(number, _words(line)) for number, line in enumerate(text.split("\n"), 1)]
    else:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows, line = [], 1
        try:
            for cells in reader:
                rows.append((line, list(map(str.strip, cells))))
                if reader.line_num >= line + limits.LINES_OF_ROW:
                    raise csv.Error(
                        f"a quotation mark is not closed within {limits.LINES_OF_ROW} lines"
                    )
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{path}, line {line}: {error}; correct the row") from None
    filled = [row for row in rows if any(row[1])]
    if filled and filled[0][1][0] == "TOA5":
        filled = _of_campbell(filled)
    if "First day of record" in text[:1000]:
        filled = _of_aquacrop(text) or filled
    return Rows(filled, separator, f"text separated by {_SEPARATORS[separator]}")


def _of_campbell(rows: list[Row]) -> list[Row]:
    """Its loggers write four lines: on themselves, the names, the units, and the statistics."""
    if len(rows) < 5:
        return rows
    pairs = itertools.zip_longest(rows[1][1], rows[2][1], fillvalue="")
    return [(rows[1][0], [f"{name} ({unit})" if unit else name for name, unit in pairs]), *rows[4:]]


def _of_aquacrop(text: str) -> list[Row]:
    """Its daily files give their first date above one column, and no other. Else there are none."""
    form = r".*\n\s*1 +:.*\n\s*(\d+) +:.*\n\s*(\d+) +:.*\n\s*(\d{4}) +:.*\n\s*(.+)\n\s*=+\s*\n"
    head = re.match(form, text)
    if not (head and (first := day_number("-".join(head.group(1, 2, 3)), "dmy"))):
        return []
    lines = enumerate(text[head.end() :].rstrip().split("\n"), head[0].count("\n") + 1)
    rows = [
        (n, [moment_text(DAY * day), line.strip()]) for day, (n, line) in enumerate(lines, first)
    ]
    return [(rows[0][0] - 2, ["date", head[4].strip()]), *rows]


def _separator(text: str) -> str:
    """Judged by the lines near the end that have numbers, since titles come first."""
    lines = [line for line in text[-20_000:].split("\n")[-60:] if line.strip(" \t;,|")]
    lines = [line for line in lines if re.search(r"\d", line)] or lines
    lines = [re.sub(r'"[^"]*"', "x", line.strip(" ")) for line in lines]
    for separator in ";|\t":
        if 2 * sum(separator in line.strip("\t") for line in lines) >= len(lines):
            return separator
    # "1,5 2,5" is two numbers with decimal commas.
    spaced = re.compile(r"[-+\d,eE]+( +[-+\d,eE]+)+")
    commas = sum("," in line and (", " in line or not spaced.fullmatch(line)) for line in lines)
    return "," if 2 * commas >= len(lines) else " "


def _words(line: str) -> list[str]:
    """A unit in brackets stays with its name, and a clock with its date and its half of the day."""
    return [cell.strip('"') for cell in _WORD.findall(line)]
