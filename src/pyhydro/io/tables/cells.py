"""What a single cell of a table may hold: nothing, a number, or a clock time."""

from __future__ import annotations

import re
from collections.abc import Sequence

from pyhydro.io.tables.unit_names import unit_size

EMPTY = frozenset(
    {"", "na", "n/a", "#n/a", "-", "--", "---", "\u2013", "\u2014", "null", "none", "nan"}
    | {"n.a.", "nd", "n.d.", "n/d", "s/d", "missing", "?", "."}
)
MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -6999.0, -7999.0, -9999.0)
MISSING_CODES_OF_EITHER_SIGN = (999.9, 6999.0, 7999.0, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0)

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PLAIN = rf"[+-]?(?:\d+[.,]?\d*|[.,]\d+){_EXPONENT}"
_GROUPED = r"[+-]?[1-9]\d{0,2}(?P<group>[,. '\u2019])\d{3}(?:(?P=group)\d{3})*(?:[.,]\d*)?"
NUMBER = re.compile(f"{_PLAIN}|{_GROUPED}", re.ASCII)
# A number whose one mark could separate decimals or thousands.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_TWICE_THE_OTHER = {".": re.compile(r",\d*,").search, ",": re.compile(r"\.\d*\.").search}

_WITH_UNIT = re.compile(rf"(?P<number>{_PLAIN}) ?(?P<unit>[^\d\s.,:+-].{{0,15}})")
_DURATION = re.compile(
    r"(?i)(?:(\d+) ?h ?)?(?:(\d+) ?(?:min|mn|m|') ?)?(?:(\d+) ?(?:s|sec|\"|''))?"
)

CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.*]\w{1,9}[-/.*]\d{1,4}),?[ T]+)?"
    r"(?P<first>\d{1,4}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?(?P<fraction>[.,]\d+)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|[+-]\d\d:?\d\d)?",
    re.IGNORECASE | re.ASCII,
)


def is_comment(cell: str) -> bool:
    """A spreadsheet's errors, such as #DIV/0!, start with the same sign."""
    return cell.startswith("#") and not re.fullmatch(r"#[A-Z/0#]+[!?]?", cell)


def is_value(cell: str) -> bool:
    return bool(
        NUMBER.fullmatch(cell) or (":" in cell and CLOCK.fullmatch(cell)) or without_unit(cell)[1]
    )


def without_unit(cell: str) -> tuple[str, str | None]:
    """The number and the unit of a cell such as ``8.4 mL`` or ``1 min 30 s``."""
    if NUMBER.fullmatch(cell) or not cell.lstrip("+-.,")[:1].isdigit():
        return cell, None
    match = _WITH_UNIT.fullmatch(cell)
    if match and unit_size(match["unit"]):
        return match["number"], match["unit"].lower()
    if match := _DURATION.fullmatch(cell):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        return str(3600 * hours + 60 * minutes + seconds), "s"
    return cell, None


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """The marks that some number shows to be decimal ones."""
    text = "\n".join(cells)
    possible = {mark for mark, twice in _TWICE_THE_OTHER.items() if mark in text or twice(text)}
    marks: set[str] = set()
    for cell in cells:
        if marks == possible:
            break
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0:
            continue
        mark = cell[last]
        # A mark that comes twice separates thousands, so the other is the decimal one.
        mark = mark if cell.count(mark) == 1 else ",."[mark == ","]
        if mark not in marks and NUMBER.fullmatch(cell) and not _EITHER.fullmatch(cell):
            marks.add(mark)
    return marks


def could_be_either(cell: str) -> bool:
    return bool(_EITHER.fullmatch(cell))


def plain_floats(cells: Sequence[str], decimal: str) -> list[float] | None:
    """As `to_float` but many times quicker, if all are numbers with no mark for thousands."""
    if not re.fullmatch(rf"[-+0-9eE{decimal}]*", "".join(cells)):
        return None
    try:
        return list(map(float, cells if decimal == "." else (c.replace(",", ".") for c in cells)))
    except ValueError:
        return None


def to_float(cell: str, decimal: str) -> float | None:
    """None unless the cell is a number with that decimal mark."""
    match = NUMBER.fullmatch(cell)
    if match is None:
        return None
    other = ",."[decimal == ","]
    if match["group"] and match["group"] != decimal:
        cell = cell.replace(match["group"], "")
    elif _EITHER.fullmatch(cell):
        cell = cell.replace(other, "")
    if other in cell or cell.count(decimal) > 1:
        return None
    return float(cell.replace(decimal, "."))
