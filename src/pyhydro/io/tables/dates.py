"""The cells that hold a date, with or without a time of day and a time zone."""

from __future__ import annotations

import calendar
import datetime
import re
from functools import cache
from typing import NamedTuple

from pyhydro.io.tables.cells import CLOCK
from pyhydro.units import moment_at

ORDERS = {"year-first": "ymd", "day-first": "dmy", "month-first": "mdy"}

_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_DATE = re.compile(r"\d{1,4}[-/.*]\w{1,9}[-/.*]\d{1,4}", re.ASCII)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[ T:]?([012]\d):?(\d\d)?:?(\d\d)?)?", re.ASCII
)
_ORDINAL = re.compile(r"((?:19|20)\d\d)-([0-3]\d\d)\b", re.ASCII)
# As in POSIX, a year of two digits from this one on belongs to the last century.
_PIVOT = 69


class Stamp(NamedTuple):
    date: str
    """Three parts, in an order that is yet to be found."""
    clock: float | None = None
    """In seconds since midnight."""
    zone: float | None = None
    """The seconds by which that clock is ahead of UTC."""


def read_stamp(cell: str) -> Stamp | None:
    """None unless the cell holds a date."""
    match = CLOCK.fullmatch(cell)
    if not match:
        cell = _plainly(cell)
        if _DATE.fullmatch(cell):
            return Stamp(cell)
        match = CLOCK.fullmatch(cell)
    if not match or not match["date"] or int(match["first"]) > 24 or int(match["second"]) > 59:
        return None
    hour = int(match["first"])
    hour = hour % 12 + 12 * (match["half"].lower() == "p") if match["half"] else hour
    clock = 3600.0 * hour + 60 * int(match["second"]) + int(match["third"] or 0)
    return Stamp(match["date"], clock, zone_offset(match["zone"]) if match["zone"] else None)


def _plainly(cell: str) -> str:
    """With a mark between the three parts of its date, and with its zone as a number."""
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second = compact.groups()
        return f"{year}-{month}-{day}" + f" {hour}:{minute or 0}:{second or 0}" * bool(hour)
    if ordinal := _ORDINAL.match(cell):
        return date_of_ordinal(ordinal[1], ordinal[2]) + cell[ordinal.end() :]
    cell = re.sub(r"^(\d\d?)\.? ([A-Za-z]{3,9})\.?,? (\d{4})", r"\1-\2-\3", cell)
    cell = re.sub(r"^([A-Za-z]{3,9})\.? (\d\d?),? (\d{4})", r"\2-\1-\3", cell)
    cell = re.sub(r"(?i) ?(gmt|utc)(?=[+-])", "", re.sub(r"(?i)gmt$", "Z", cell))
    return re.sub(r"(:\d\d ?[+-]\d\d)$", r"\1:00", cell)


def date_of_ordinal(year: str, day: str) -> str:
    """From the day of the year. If there is no such day, the result is no valid date."""
    try:
        date = datetime.date(int(year), 1, 1) + datetime.timedelta(int(day) - 1)
    except (ValueError, OverflowError):
        return f"{year}-00-{day}"
    return date.isoformat() if date.year == int(year) else f"{year}-00-{day}"


def day_number(text: str, order: str) -> int:
    """Since the start of the calendar. Zero unless it is a date in that order."""
    try:
        words = dict(zip(order, re.split(r"[-/.* ]", text.lower()), strict=True))
        year, month = int(words["y"]), _MONTHS.get(words["m"][:3]) or int(words["m"])
        year += 0 if year >= 100 else 1900 if year >= _PIVOT else 2000
        return datetime.date(year, month, int(words["d"])).toordinal()
    except ValueError:
        return 0


def moment_text(seconds: float) -> str:
    return moment_at(seconds).isoformat(" ", "minutes").removesuffix(" 00:00")


@cache
def zone_offset(text: str | None) -> float:
    hours, minutes = re.findall(r"(\d\d?)?:?(\d\d)?$", text or "")[0]
    seconds = 3600.0 * int(hours or 0) + 60.0 * int(minutes or 0)
    return -seconds if text and text.startswith("-") else seconds
