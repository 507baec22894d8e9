"""The columns that hold the dates of a table, and the moments that they may mean."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.io.stations.keys import written
from pyhydro.io.tables.cells import CLOCK, EMPTY
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.dates import (
    ORDERS,
    date_of_ordinal,
    day_number,
    moment_text,
    read_stamp,
    zone_offset,
)
from pyhydro.io.tables.table import Table
from pyhydro.units import DAY, moment_at

_PARTS = {
    "year": "year yr yyyy yy jahr annee ano jaar",
    "month": "month mo mon mm monat mois mes maand",
    "day": "day dy dd tag jour dia dag",
    "ordinal": "doy yday jday julian julianday jul dayofyear ddd day",
    "hour": "hour hr hh hora heure stunde uur hhmm hrmn hourminute time lsttime utctime",
    "minute": "minute min mi mn",
}
_WHOLE = re.compile(r"\d+(\.0)?")
_YEAR_AND_DAY = re.compile(r"(19|20)?\d\d([0-2]\d\d|3[0-6]\d)")
_ZONE = re.compile(r"(?i)(?<![a-z])(?:gmt|utc)(?![a-z]) ?([+-]\d\d?(?::?\d\d)?)?")
# Spreadsheets count days from 1899-12-30. The others are 1950 and 2100 by that count.
_SERIAL_ORIGIN, _SERIALS = 693594, (18263, 73051)


class Moments(NamedTuple):
    """In seconds since the start of the calendar, as the clock read. NaN for an empty cell."""

    orders: dict[str, Floats]
    """For each order of a date's parts that the rows allow. No two agree."""
    zones: Floats | None
    """For each row, the seconds by which its clock is ahead of UTC, if the table says so."""
    has_clocks: bool
    columns: list[Column]
    """Those that they were read from."""

    @property
    def seconds(self) -> Floats:
        """In any of those orders, for a use to which the order does not matter."""
        return next(iter(self.orders.values()))


def read_moments(table: Table, order: str | None = None) -> Moments | None:
    """None unless the table has dates. `order` is the user's."""
    found = _date_cells(table)
    if found is None:
        return None
    cells, columns = _with_clocks(table, *found)
    distinct = {cell: read_stamp(cell) for cell in set(cells) if cell.lower() not in EMPTY}
    if wrong := [cells.index(cell) for cell, stamp in distinct.items() if stamp is None]:
        row = min(wrong)
        raise table.error(f"{cells[row]!r} is not a date like the others; correct it", row)
    stamps = [distinct.get(cell) for cell in cells]
    clocks = np.array([(own.clock or 0.0) if own else np.nan for own in stamps])
    days = _day_numbers(table, [own.date if own else "" for own in stamps], order)
    days = {n: own for n, own in days.items() if _suits_ordinals(table, own)} or days
    orders = _likeliest({name: clocks + DAY * own for name, own in days.items()})
    zones = np.array([own and own.zone for own in stamps], dtype=float)
    if stated := _ZONE.search(" ".join(column.header for column in columns)):
        zones[np.isnan(zones)] = zone_offset(stated[1])
    has_zones = not np.isnan(zones).all()
    if has_zones:
        for row in np.flatnonzero(np.isnan(zones) & ~np.isnan(clocks))[:1].tolist():
            raise table.error(f"{cells[row]!r} lacks the time zone that others have; add it", row)
    has_clocks = any(own and own.clock is not None for own in distinct.values())
    return Moments(orders, zones if has_zones and has_clocks else None, has_clocks, columns)


def _part(table: Table, name: str, taken: list[Column]) -> Column | None:
    for column in table.columns:
        bare = re.sub(r"[(\[].*|[\W_]", "", column.header.lower())
        if column not in taken and bare in _PARTS[name].split():
            return column if all(map(_WHOLE.fullmatch, column.sample)) else None
    return None


def _whole(column: Column) -> list[str]:
    return [cell.removesuffix(".0") for cell in column.cells]


def _suits_ordinals(table: Table, days: Floats) -> bool:
    """Whether a column with the day of the year agrees with the first date."""
    column = _part(table, "ordinal", [])
    if column is None or not (days[0] and column.filled[0]):
        return False
    return str(moment_at(DAY * days[0]).timetuple().tm_yday) == _whole(column)[0].lstrip("0")


def _date_cells(table: Table) -> tuple[list[str], list[Column]] | None:
    for column in table.columns:
        if cells := _of_years_and_days(column) or _of_serials(table, column):
            return cells, [column]
        stamps = [read_stamp(cell) for cell in column.sample]
        if all(map(str.isdecimal, column.sample)) and not column.has("date day yyyymmdd"):
            # A station's number may look like a date, but it does not change.
            dates = {own and day_number(own.date, "ymd") for own in stamps}
            is_dated = all(dates) and len(set(stamps)) > 1
        else:
            is_dated = 2 * sum(map(bool, stamps)) > len(stamps)
        if is_dated:
            return column.cells, [column]
    year, month, day, ordinal = (_part(table, name, []) for name in list(_PARTS)[:4])
    if year and month and day:
        rows = zip(*map(_whole, (year, month, day)), strict=True)
        return ["-".join((_in_full(y), m, d)) * bool(y) for y, m, d in rows], [year, month, day]
    if year and ordinal:
        pairs = zip(_whole(year), _whole(ordinal), strict=True)
        return [date_of_ordinal(_in_full(y), d) * bool(y) for y, d in pairs], [year, ordinal]
    return None


def _in_full(year: str) -> str:
    first = day_number(f"{year}-1-1", "ymd") if len(year) < 3 else 0
    return moment_text(DAY * first)[:4] if first else year


def _of_years_and_days(column: Column) -> list[str] | None:
    """DSSAT writes 1 February 1982 as 82032. A spreadsheet's count of days looks the same, but
    seldom begins a year there, and never skips to the next."""
    cells = column.cells
    if not (column.has("date yyddd yyyyddd") and all(map(_YEAR_AND_DAY.fullmatch, cells))):
        return None
    skips = any(a[-3:] in ("365", "366") and b[-3:] == "001" for a, b in itertools.pairwise(cells))
    is_sure = skips or cells[0].endswith("001") or len(cells[0]) == 7 or column.header[0] == "@"
    return [date_of_ordinal(_in_full(c[:-3]), c[-3:]) for c in cells] if is_sure else None


def _of_serials(table: Table, column: Column) -> list[str] | None:
    """A spreadsheet's dates, if they were saved as its count of days."""
    is_named = column.has("date timestamp datetime time") and column.dimension is None
    days = table.numbers_if_any(column) if is_named else None
    if days is None or not np.all((days > _SERIALS[0]) & (days < _SERIALS[1])):
        return None
    # Elapsed seconds may be as large, but they are not a day or less apart by that count.
    if column.words == ["time"] and (days.size < 2 or np.abs(np.diff(days)).max() > 1):
        return None
    return [moment_text(60 * round(1440 * (_SERIAL_ORIGIN + day))) for day in days]


def _with_clocks(
    table: Table, cells: list[str], columns: list[Column]
) -> tuple[list[str], list[Column]]:
    """With the time of day, if other columns hold it. The time of a sunrise is not that."""
    if any(":" in cell for cell in cells):
        return cells, columns
    repeats = any(a == b for a, b in itertools.pairwise(cells))
    others = [column for column in table.columns if column not in columns]
    clocks = [c for c in others if c.sample and all(map(_is_clock, c.sample))]
    plain = {"time", "clock", "hour", "hora", "heure", "local", "utc", "gmt", "of", "day"}
    for column in sorted(clocks, key=lambda column: not set(column.words) <= plain):
        if repeats or set(column.words) <= plain:
            pairs = zip(cells, column.cells, strict=True)
            return [f"{_dashed(d)} {t}".strip() for d, t in pairs], [*columns, column]
    for column in (c for c in others if c.words[:1] == ["time"] and repeats):
        parts = table.numbers_if_any(column)
        if parts is not None and np.all((parts >= 0) & (parts <= 1)) and np.any(parts % 1):
            times = (
                f"{s // 3600}:{s // 60 % 60}:{s % 60}" for s in (DAY * parts).round().astype(int)
            )
            joined = [f"{_dashed(d)} {t}" for d, t in zip(cells, times, strict=True)]
            return joined, [*columns, column]
    hours = _part(table, "hour", columns)
    if hours is None and repeats and not any(table.header):
        after = table.columns[table.columns.index(columns[-1]) + 1 :][:1]
        hours = next((c for c in after if all(re.fullmatch(r"\d{4}", t) for t in c.sample)), None)
    if hours is None or (hours.has("time") and (hours.unit or not repeats)):
        return cells, columns
    minutes = _part(table, "minute", columns)
    # An hour may also be written as 1300, and ten past midnight then as 10.
    if max(map(len, _whole(hours))) > 2:
        of_day, minutes = [f"{h[:-2] or 0}:{h[-2:]}" for h in _whole(hours)], None
    else:
        own = _whole(minutes) if minutes else itertools.repeat("00")
        of_day = [f"{h}:{m}" for h, m in zip(_whole(hours), own, strict=False)]
    joined = [f"{_dashed(d)} {t}" * bool(d) for d, t in zip(cells, of_day, strict=True)]
    return joined, [*columns, *filter(None, (hours, minutes))]


def _is_clock(cell: str) -> bool:
    match = CLOCK.fullmatch(cell)
    return match is not None and not match["date"]


def _dashed(cell: str) -> str:
    stamp = read_stamp(cell)
    return stamp.date if stamp else cell


def _day_numbers(table: Table, dates: list[str], stated: str | None) -> dict[str, Floats]:
    """For each order in which all are dates. One that begins with its year in full has no other."""
    distinct = list(dict.fromkeys(filter(None, dates)))
    is_plain = all(re.match(r"\d{4}", text) for text in distinct)
    names = ["year-first"] if is_plain else [stated] if stated else list(ORDERS)[::-1]
    found = {name: [day_number(text, ORDERS[name]) for text in distinct] for name in names}
    days = min(found.values(), key=lambda own: own.count(0))
    if 0 in days:
        wrong = distinct[days.index(0)]
        cure = (
            f"check {written('dates', stated)}" if names == [stated] else "write it as 2024-05-31"
        )
        raise table.error(f"{wrong!r} is no date; {cure}", dates.index(wrong))
    places = {text: place for place, text in enumerate([*distinct, ""])}
    rows = [places[text] for text in dates]
    return {name: np.array([*own, 0.0])[rows] for name, own in found.items() if 0 not in own}


def _likeliest(orders: dict[str, Floats]) -> dict[str, Floats]:
    """Without those that the rows contradict, or that repeat another."""
    for holds in (_is_in_order, _runs_through_midnight):
        orders = {n: own for n, own in orders.items() if holds(own[~np.isnan(own)])} or orders
    kept: dict[str, Floats] = {}
    for name, own in orders.items():
        # Hardly anyone puts a year of two digits first, so that needs the evidence of the rows.
        is_rare = name == "year-first" and bool(kept)
        if not (is_rare or any(np.array_equal(own, k, equal_nan=True) for k in kept.values())):
            kept[name] = own
    return kept


def _is_in_order(seconds: Floats) -> bool:
    steps = np.diff(seconds // DAY)
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _runs_through_midnight(seconds: Floats) -> bool:
    """A logger that reads several times a day does not pause for whole days at midnight."""
    steps, is_new_day = np.abs(np.diff(seconds)), np.diff(seconds // DAY) != 0
    within = steps[~is_new_day & (steps > 0)]
    return bool(within.size and np.any(steps[is_new_day] <= within.max()))
