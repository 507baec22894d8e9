"""Dates and times of day in the tables of loggers and weather stations."""

from __future__ import annotations

import calendar
import datetime
import re
from functools import cache
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.io.tables.cells import CLOCK, EMPTY
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.table import Table
from pyhydro.units import DAY

_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_HOURS = ("hour", "hr", "hh", "hora", "heure", "stunde", "uur")
_DATE = re.compile(r"\d{1,4}[-/.*]\w{1,9}[-/.*]\d{1,4}|(19|20)\d\d[01]\d[0-3]\d", re.ASCII)


class Moments(NamedTuple):
    seconds: Floats
    """Since the start of the calendar. NaN for an empty cell."""
    columns: list[Column]
    """Those that they were read from."""


def read_moments(table: Table) -> Moments | None:
    """None unless the table has dates: with or without a time of day, or in three columns."""
    found = _date_cells(table)
    if found is None:
        return None
    cells, columns = found
    clock = next((c for c in table.columns if c not in columns and _holds_clocks(c)), None)
    if clock is not None and not any(":" in cell for cell in cells):
        cells = [f"{d} {t}".strip() for d, t in zip(cells, clock.cells, strict=True)]
        columns = [*columns, clock]
    elif hours := [c for c in table.columns if c.header.lower() in _HOURS and c not in columns]:
        pairs = zip(cells, hours[0].cells, strict=True)
        # An hour may also be written as 1300.
        cells = [f"{d} {h[:-2]}:{h[-2:]}" if len(h) > 2 else f"{d} {h}:00" for d, h in pairs]
        columns = [*columns, hours[0]]
    dates, seconds = [""] * len(cells), np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if cell.lower() not in EMPTY:
            if (parts := _split(cell)) is None:
                raise table.error(f"{cell!r} is not a date like the others; correct it", row)
            dates[row], seconds[row] = parts
    return Moments(seconds + DAY * _day_numbers(table, dates), columns)


def moment_of(given: object) -> float | None:
    """For a date, or its text with the year first."""
    date, seconds = _split(str(given)) or ("", 0.0)
    return DAY * number + seconds if (number := day_number(date, "ymd")) else None


def moment_text(seconds: float) -> str:
    moment = datetime.datetime.min + datetime.timedelta(seconds=round(seconds - DAY))
    return moment.isoformat(" ", "minutes").removesuffix(" 00:00")


def _split(cell: str) -> tuple[str, float] | None:
    cell = re.sub(r"^(\d\d?)\.? ([A-Za-z]{3,9})\.?,? (\d{4})", r"\1-\2-\3", cell)
    cell = re.sub(r"^([A-Za-z]{3,9})\.? (\d\d?),? (\d{4})", r"\2-\1-\3", cell)
    if _DATE.fullmatch(cell):
        return re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cell), 0.0
    match = CLOCK.fullmatch(cell)
    if not match or not match["date"] or int(match["first"]) > 24 or int(match["second"]) > 59:
        return None
    hour = int(match["first"])
    hour = hour % 12 + 12 * (match["half"].lower() == "p") if match["half"] else hour
    seconds = 3600 * hour + 60 * int(match["second"]) + int(match["third"] or 0)
    return match["date"], seconds - zone_offset(match["zone"])


def _holds_clocks(column: Column) -> bool:
    return bool(column.sample) and all(map(CLOCK.fullmatch, column.sample))


def _of_serials(table: Table, column: Column) -> list[str] | None:
    """A spreadsheet's dates, if they were saved as its count of days, from 1950 to 2100."""
    days = (
        table.numbers_if_any(column) if column.has("date timestamp") and not column.unit else None
    )
    if days is None or not np.all((days > 18263) & (days < 73051)):
        return None
    origin = datetime.date(1899, 12, 30).toordinal()
    return [moment_text(60 * round(1440 * (origin + day))) for day in days]


def _date_cells(table: Table) -> tuple[list[str], list[Column]] | None:
    for column in table.columns:
        if (cells := _of_serials(table, column)) is not None:
            return cells, [column]
        sample = column.sample
        is_plain_number = all(map(str.isdecimal, sample)) and not column.has("date day")
        dates = sum(_split(cell) is not None for cell in sample)
        if 2 * dates > len(sample) and not is_plain_number:
            return column.cells, [column]
    names = ("year yr yyyy jahr annee", "month mo monat mois mes", "day dy dd tag jour dia")
    parts = [next((c for c in table.columns if c.header.lower() in n.split()), None) for n in names]
    found = [column for column in parts if column]
    if len(found) < len(names):
        return None
    return ["-".join(row) for row in zip(*(c.cells for c in found), strict=True)], found


def _day_numbers(table: Table, dates: list[str]) -> Floats:
    """Where day and month could be swapped, the order in which the dates jump least is meant."""
    distinct = list(dict.fromkeys(filter(None, dates)))
    readings = [[day_number(text, order) for text in distinct] for order in ("ymd", "dmy", "mdy")]
    days = min(readings, key=lambda own: (own.count(0), np.abs(np.diff(own)).sum()))
    if 0 in days:
        wrong = distinct[days.index(0)]
        raise table.error(f"{wrong!r} is no date; write it as 2024-05-31", dates.index(wrong))
    numbers = dict(zip(distinct, days, strict=True))
    return np.array([numbers.get(text, 0) for text in dates], dtype=float)


def day_number(text: str, order: str) -> int:
    """Zero unless it is a date in that order."""
    try:
        words = re.split(r"[-/.* ]", text.lower())
        part = {k: _MONTHS.get(w[:3]) or int(w) for k, w in zip(order, words, strict=True)}
        return datetime.date(part["y"] + 2000 * (part["y"] < 100), part["m"], part["d"]).toordinal()
    except ValueError:
        return 0


@cache
def zone_offset(text: str | None) -> float:
    digits = re.sub(r"\D", "", text or "")
    seconds = 3600.0 * int(digits[:2] or 0) + 60.0 * int(digits[2:] or 0)
    return -seconds if text and text.startswith("-") else seconds
