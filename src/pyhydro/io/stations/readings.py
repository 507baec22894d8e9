"""The readings of a sensor or a well, checked against what such a thing can read."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, RowIndices
from pyhydro.io.stations.air import in_celsius
from pyhydro.io.stations.calendar import Calendar
from pyhydro.io.stations.keys import written
from pyhydro.io.stations.long_tables import labels_between
from pyhydro.io.stations.selection import matching, one_column, several_columns
from pyhydro.io.stations.series import SeriesTable, span_text
from pyhydro.io.stations.units import Unit
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.dates import moment_text, read_stamp
from pyhydro.units import LENGTH, NONE, Dimension, Units

_WORDS = {
    "theta": "theta θ vwc swc vw wc sm moisture content",
    "head": "head potential suction tension tensiometer matric psi watermark",
    "water_table": "level table gwlevel gwl",
}
_COUNTERS = re.compile(r"(?i)#|(record|rn|id|index|row|no\.?)( \(.*\))?")
_OF_SUCTION = re.compile(
    r"(?i)tensio|watermark|irrometer|gypsum|matri[cx]|\bwm|\bswt|centibar|\bcb"
)
# A head may exceed the depth of its probe by this much standing water, in cm.
_DEEPEST_POND = 10.0
# In °C. A mean below this has had frost in it, or is that of a soil that is thawing.
_FREEZING = 1.0
_WELLS = ("water_table", "water-table")
# These have no unit, but may exceed one without being in percent.
_FACTORS = ("leaf_area", "crop_factor", "soil_factor", "rain_factor")
# A water table below this depth in cm does nothing to a soil. So many readings are never all equal.
_DEEPEST_WELL, _MANY = 2000.0, 50


class Request(NamedTuple):
    """What a project wants of a table."""

    header: str | None
    quantity: str
    dimension: Dimension
    span: tuple[float, float] | None = None
    """Of the run. Dated readings outside it are left out."""
    depth: float = 0.0
    """Of a probe."""
    key: str = "column"
    """The one that names the header."""
    surface: float | None = None
    """Its elevation, if the readings are those of a water table and not its depths."""
    temperature: str | None = None
    """The header of that of the soil, by which frozen readings are left out."""
    stamps: str | None = None
    """If each row is the mean of an interval: which end of that its time gives."""


class TimedValues(NamedTuple):
    time: Floats
    value: Floats
    lines: list[int]


def read_readings(
    series: SeriesTable, request: Request, calendar: Calendar, units: Units
) -> TimedValues:
    """In cm and seconds. Rows with no value are left out."""
    table, column = series.table, _column(series, request)
    name, zero = series.name(column), calendar.zero if series.moments else 0.0
    if zero is None:
        raise table.error(
            "the table has dates; say when time is zero at the top of the project file, as in "
            "time_zero = 2024-05-31 08:00:00"
        )
    first, last = (request.span if series.moments else None) or (-np.inf, np.inf)
    moments = series.times(
        calendar, units, lambda own: bool(np.any((own >= zero + first) & (own <= zero + last)))
    )
    time, rows = moments - zero, np.flatnonzero(column.filled)
    if not rows.size:
        raise table.error(f"column {name!r} has no readings; fill it, or name another")
    for row in rows[np.isnan(time[rows])][:1].tolist():
        raise table.error("this reading has no time", row)
    if series.moments:
        series.remarks.tell(
            table, f"{rows.size} readings of {name!r} from {span_text(moments[rows])}"
        )
    remark = ""
    if (outside := (time[rows] < first) | (time[rows] > last)).any():
        run = " to ".join(moment_text(zero + end) for end in (first, last))
        remark = f"{outside.sum()} readings of {name!r} are not from {run}"
        if outside.all():
            raise table.error(
                f"all {remark}, which is the run, but from {span_text(moments[rows])}; correct "
                'time_zero, or the order of day and month, as in dates = "day-first"'
            )
        rows = rows[~outside]
    values = series.numbers(column, rows)
    rows, values = rows[~np.isnan(values)], values[~np.isnan(values)]
    if not rows.size:
        raise table.error(f"column {name!r} has no readings but missing ones; name another")
    if request.span is None or _has_several_series(series, column, time, rows):
        series.require_rising(time, rows, [column])
    values = _in_cm(series, column, request, values, units)
    if series.moments:
        _doubt_values(series, column, request, values)
    if request.quantity == "theta" and series.moments:
        rows, values = _possible_water_contents(series, column, rows, values)
    if request.temperature is not None:
        rows, values = _unfrozen(series, column, request.temperature, rows, values)
    if request.stamps is not None:
        step = np.median(np.diff(np.unique(time[~np.isnan(time)])))
        time = time + step * (0.5 if request.stamps == "start" else -0.5)
        is_within = (time[rows] >= first) & (time[rows] <= last)
        rows, values = rows[is_within], values[is_within]
    if remark:
        series.remarks.tell(table, f"{remark}, and are left out")
    return TimedValues(time[rows], values, [table.lines[row] for row in rows])


def _column(series: SeriesTable, request: Request) -> Column:
    table, words = series.table, _WORDS.get(request.quantity.replace("-", "_"), request.quantity)
    if request.header is None:
        found = [c for c in series.others if c.is_numeric and not _COUNTERS.fullmatch(c.header)]
        found = [own for own in found if not read_stamp(own.sample[0])] or series.others
        found = [own for own in found if len(set(own.cells)) > 1 or own.has(words)] or found
    else:
        found = [own for own in matching(table, request.header) if own in series.others]
        found = found or [one_column(table, request.header, request.key)]
    if len(found) > 1:
        found = [own for own in found if own.has(words)] or found
    if len(found) > 1:
        raise several_columns(table, found, "could hold the readings", request.key)
    if not found or found[0] not in series.others:
        raise table.error(f'the times need a column of values; name it: {request.key} = "HEADER"')
    return found[0]


def _has_several_series(
    series: SeriesTable, column: Column, time: Floats, rows: RowIndices
) -> bool:
    """Readings may share a time, unless a column of names tells them apart."""
    others = [own for own in series.others if own is not column]
    repeats = np.flatnonzero(np.diff(time[rows]) <= 0)[:1] if series.moments else ()
    return any(labels_between(others, rows[k], rows[k + 1]) for k in repeats)


def _in_cm(
    series: SeriesTable, column: Column, request: Request, values: Floats, units: Units
) -> Floats:
    dimension, name = request.dimension, series.name(column)
    is_pf = (column.unit or "").lower() == "pf" or (column.unit is None and column.has("pf"))
    if dimension == NONE and request.quantity in _FACTORS:
        return values
    if dimension == LENGTH and is_pf:
        return np.asarray(-(10 ** np.minimum(values, 9)))
    label = units.label(dimension) or "%"
    unit = series.unit(column, [dimension], label)
    if dimension == NONE:
        return values * _of_fraction(series, column, unit, values)
    if unit is None and series.moments:
        key = written("units", {name: label})
        message = f"{name!r} states no unit, and was taken in {label}. State it, as in {key}."
        series.remarks.warn(series.table, "assumed-unit", message)
    unit = unit or Unit(label, units.size(dimension), dimension)
    values = values * unit.size
    if request.surface is not None:
        return request.surface - values
    return 0.0 + values * (unit.sign or _sign(series, column, request, unit, values))


def _of_fraction(series: SeriesTable, column: Column, unit: Unit | None, values: Floats) -> float:
    """The size of the unit of a water content."""
    name, median = series.name(column), float(np.median(values))
    if unit is None and 1 < median <= 100:
        key = written("units", {name: "%"})
        message = f"{name!r} is over 1, and was taken in percent. If that is right, write {key}."
        series.remarks.warn(series.table, "assumed-unit", message)
        return 0.01
    size = unit.size if unit else 1.0
    if size == 0.01 and 0 < values.max() <= 1 and not column.given_unit:
        raise series.table.error(
            f"{name!r} is in percent, but never over 1; give {written('units', {name: 'm3/m3'})} "
            f"if it holds fractions, or {written('units', {name: '%'})} if the soil is that dry"
        )
    if median * size > 1:
        cure = f"give {written('units', {name: '%'})}" if median <= 100 else "name another column"
        raise series.table.error(f"{name!r} is about {median:.3g}, which no soil holds; {cure}")
    return size


def _sign(series: SeriesTable, column: Column, request: Request, unit: Unit, values: Floats) -> int:
    """A suction is a negative head, and a level below the surface is a positive depth."""
    name, median, remarks = series.name(column), float(np.median(values)), series.remarks
    turned, kept = (written("units", {name: sign + unit.text}) for sign in "-+")
    if request.quantity in _WELLS and median < 0:
        message = f"{name!r} is negative, and was taken as a level below the surface."
        remarks.warn(series.table, "assumed-sign", f"{message} To confirm it, write {turned}.")
        return -1
    if request.quantity != "head" or (request.span is None and not column.has("suction tension")):
        return 1
    if column.has("suction tension") and values.sum() > 0:
        remarks.tell(series.table, f"{name!r} holds negative heads")
        return -1
    is_of_suction = _OF_SUCTION.search(f"{column.header} {unit.text}".replace("_", " "))
    if median <= 0 or not (is_of_suction or (series.moments and unit.is_pressure)):
        return 1
    is_too_high = values.max() > request.depth + _DEEPEST_POND
    if is_of_suction and is_too_high:
        message = (
            f"{name!r} reads positive, and was taken as a suction. If it is not, write {kept}."
        )
    else:
        message = f"{name!r} reads positive, as in saturated soil. For a suction, write {turned}."
    remarks.warn(series.table, "assumed-sign", message)
    return -1 if is_of_suction and is_too_high else 1


def _doubt_values(series: SeriesTable, column: Column, request: Request, values: Floats) -> None:
    name, message = series.name(column), None
    if values.size >= _MANY and not np.ptp(values):
        message = f"{name!r} never changes. Check that it holds the readings."
    elif request.quantity in _WELLS and np.median(values) > _DEEPEST_WELL:
        message = (
            f"{name!r} puts the water table {np.median(values) / 100:.0f} m deep. If it is an "
            "elevation, give that of the soil's surface, with the key surface."
        )
    elif (
        request.quantity == "head"
        and np.median(values) < 0 < values.max() - request.depth - _DEEPEST_POND
    ):
        message = (
            f"{name!r} reaches {values.max():.0f} cm, which needs deep water on the soil. Check "
            "the sensor, and leave out any time in which it was frozen or had failed."
        )
    if message:
        series.remarks.warn(series.table, "unusual-values", message)


def _unfrozen(
    series: SeriesTable, column: Column, header: str, rows: RowIndices, values: Floats
) -> tuple[RowIndices, Floats]:
    """A sensor does not see ice. A gap in the temperature is bridged."""
    thermometer = one_column(series.table, header, "temperature")
    warmth = in_celsius(thermometer, series.numbers(thermometer, rows))
    if not (known := ~np.isnan(warmth)).any():
        raise series.table.error(f"temperature: {header!r} has no readings; name another column")
    is_frozen = np.interp(rows, rows[known], warmth[known]) < _FREEZING
    if is_frozen.all():
        raise series.table.error(f"by {header!r} the soil is always frozen; check that column")
    if is_frozen.any():
        told = f"{is_frozen.sum()} readings of {series.name(column)!r} in frozen soil are left out"
        series.remarks.tell(series.table, told)
    return rows[~is_frozen], values[~is_frozen]


def _possible_water_contents(
    series: SeriesTable, column: Column, rows: RowIndices, values: Floats
) -> tuple[RowIndices, Floats]:
    """A sensor in the air reads below zero, and a faulty one anything."""
    is_possible, name = (values >= 0) & (values <= 1), series.name(column)
    if not is_possible.any():
        raise series.table.error(f"no reading of {name!r} is a water content; name another column")
    if not is_possible.all():
        lines = series.table.lines_of(rows[~is_possible].tolist())
        message = f"Readings of {name!r} that no soil can hold were left out, at {lines}."
        series.remarks.warn(series.table, "missing-values", message)
    return rows[is_possible], values[is_possible]
