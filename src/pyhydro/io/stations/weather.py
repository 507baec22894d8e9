"""Rain, evaporation and transpiration from a table."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, number
from pyhydro.errors import InputError
from pyhydro.forward.conditions import RATES
from pyhydro.io.stations.calendar import Calendar
from pyhydro.io.stations.keys import FileKeys
from pyhydro.io.stations.records import WeatherKeys
from pyhydro.io.stations.reference import Reference
from pyhydro.io.stations.remarks import Remarks
from pyhydro.io.stations.selection import naming_keys
from pyhydro.io.stations.series import SeriesTable, order_choices, span_text
from pyhydro.io.stations.weather_columns import is_amount, weather_columns
from pyhydro.io.stations.weather_rows import WeatherRows
from pyhydro.io.tables.column import Column, listed
from pyhydro.units import DAY, VELOCITY, Units

COLUMNS = (*RATES, "irrigation")


class WeatherRecords(NamedTuple):
    rates: dict[str, Floats]
    """With the "time" at which each record ends."""
    beginning: float
    """Of the first record. Both count from time zero."""


def read_weather(
    path: str | os.PathLike[str],
    *,
    rain: str | float | None = None,
    evaporation: str | float | None = None,
    transpiration: str | float | None = None,
    irrigation: str | float | None = None,
    reference: Mapping[str, Any] | None = None,
    cover: float | None = None,
    stamps: str | None = None,
    totals: str | None = None,
    gaps: str | None = None,
    sheet: str | None = None,
    units: Mapping[str, str] | None = None,
    dates: str | None = None,
    utc_offset: float | str | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    where: Mapping[str, str | float] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, Floats]:
    """Read a series of weather from a table, for the stage of an experiment.

    A row with a date alone is that whole day. A row with a time of day, or with an elapsed time,
    is the interval that ends then. Each header states its unit: an amount for the row, such as mm,
    or a rate, such as mm/d. A column of irrigation is added to the rain.

    Parameters
    ----------
    path : str or path-like
        A text file or a workbook.
    rain, evaporation, transpiration, irrigation : str or float, optional
        The headers of these columns, or constant rates in cm/s. By default the columns are found by
        their words.
    reference : dict, optional
        To compute the evaporation as that of a reference grass, from the table's temperatures and
        any radiation, humidity and wind: the "latitude" in degrees, and the "altitude" in m.
    cover : float, optional
        The fraction of the potential evapotranspiration that the crop transpires, from 0 to 1. By
        default all of it is evaporation from the soil.
    stamps : "start" or "end", optional
        Which end of its interval the time of a row gives, if it is not as said above.
    totals : "running" or "each-row", optional
        Whether the rain adds up from row to row. By default its numbers tell.
    gaps : "fill" or "refuse", optional
        To fill them is to take the rain as zero, and to interpolate the demand.
    sheet : str, optional
        The sheet of a workbook.
    units : dict of str to str, optional
        The unit of the column under each header, such as "mm". A minus before it turns the sign.
    dates : "day-first", "month-first" or "year-first", optional
        The order of the parts of a date, where the rows leave it open.
    utc_offset : float or str, optional
        The hours by which the clock is ahead of UTC, or a place such as "Europe/Berlin".
    missing : float, str or list, optional
        The codes for a missing value.
    where : dict, optional
        Only the rows that have these values under these headers are read.
    decimal : "point" or "comma", optional
        The decimal mark.
    encoding : str, optional
        That of a text file, such as "cp1252".

    Returns
    -------
    dict of str to ndarray
        The "time" in s at which each record ends, and the rates in cm/s. The first record begins
        at time zero.

    Raises
    ------
    InputError
        For a negative rate, a gap, or rows out of order. The message names the line.

    Warns
    -----
    UserWarning
        For anything that had to be assumed or filled.

    Examples
    --------
    >>> import pyhydro as ph
    >>> weather = ph.read_weather("examples/season/weather.csv", cover=0.7)
    >>> sorted(weather), float(weather["time"][-1]) / 86400
    (['evaporation', 'rain', 'time', 'transpiration'], 150.0)
    """
    entry = dict(zip(COLUMNS, (rain, evaporation, transpiration, irrigation), strict=True))
    keys: dict[str, Any] = {
        "sheet": sheet,
        "units": units,
        "dates": dates,
        "utc_offset": utc_offset,
    }
    keys |= {"missing": missing, "where": where, "decimal": decimal, "encoding": encoding}
    keys |= {"reference": reference}
    keys |= {"cover": cover, "stamps": stamps, "totals": totals, "gaps": gaps}
    remarks = Remarks()
    with naming_keys():
        records = weather_records(Path(path), entry | keys, Calendar(), None, remarks)
    for own in remarks.warnings:
        warnings.warn(own.message, stacklevel=2)
    return records.rates | {"time": records.rates["time"] - records.beginning}


def weather_records(
    path: Path,
    entry: Mapping[str, Any],
    calendar: Calendar,
    units: Units | None,
    remarks: Remarks,
    span: tuple[float, float] | None = None,
) -> WeatherRecords:
    """`entry` has the user's keys, and a rate in it is a header or a constant in `units`. Rows
    outside the `span` are not read. If the calendar has no zero, the weather begins with the span.
    """
    headers = {name: entry[name] for name in COLUMNS if isinstance(entry.get(name), str)}
    constants = {
        name: number(entry[name], (name,)) * (units or Units()).size(VELOCITY)
        for name in COLUMNS
        if name not in headers and entry.get(name) is not None
    }
    keys = WeatherKeys.of(entry)
    reference = None if entry.get("reference") is None else Reference.of(entry["reference"])
    for name in (name for name in RATES[1:] if reference and entry.get(name) is not None):
        raise InputError(f"gives the evaporation; remove this, or {name}", ("reference",))
    series = SeriesTable.read(path, FileKeys.of(entry), list(headers.values()), remarks)
    given = [*constants, *RATES[1:] * bool(reference)]
    columns = weather_columns(series, headers, given, keys.stamps is not None)
    times = _times(series, calendar, units, columns)
    records, recorded, zero = WeatherRows(series, columns, keys, times, reference).records(
        calendar, span
    )
    columns = {own.name: own.column for own in recorded}
    rates, (edges, _) = records.rates(recorded, units), records.intervals
    parts = [
        f"{10 * own @ np.diff(edges):.4g} mm of {name} in {series.name(columns[name])!r}"
        for name, own in rates.items()
    ]
    rates |= {name: np.full(edges.size - 1, own) for name, own in constants.items()}
    if "irrigation" in rates:
        rates["rain"] = rates.get("rain", 0.0) + rates.pop("irrigation")
    told = ", ".join(parts) or "constant rates alone"
    if (cover := entry.get("cover")) is not None:
        if not 0 <= number(cover, ("cover",)) <= 1 or rates.keys() & RATES[1:] != {"evaporation"}:
            raise InputError("must be from 0 to 1, and needs one column to divide", ("cover",))
        rates["transpiration"] = cover * rates["evaporation"]
        rates["evaporation"] = (1 - cover) * rates["evaporation"]
        told += f"; the crop transpires {cover:.0%} of the evaporation"
    unused = [c for c in series.others if c not in columns.values() and is_amount(c)]
    when = f" from {span_text(edges)}" if series.moments else ""
    told += f"; not used: {listed(unused)}" if unused else ""
    remarks.tell(series.table, f"{edges.size - 1} records{when}, with {told}")
    defaults = dict.fromkeys(RATES[:2], np.zeros(edges.size - 1))
    return WeatherRecords({"time": edges[1:] - zero, **defaults, **rates}, edges[0] - zero)


def _times(
    series: SeriesTable, calendar: Calendar, units: Units | None, columns: Mapping[str, Column]
) -> Floats:
    """Weather has a row for each day at least. So where day and month could be swapped, the order
    that would skip days is not meant, unless the rows are the totals of months."""
    orders = series.moments.orders if series.moments else {}
    daily = {n: own for n, own in orders.items() if np.all(np.diff(own) <= 1.5 * DAY)}
    if len(daily) > 1 and calendar.zero is not None:
        daily = {n: own for n, own in daily.items() if abs(own[0] - calendar.zero) <= DAY}
    rain = series.table.numbers_if_any(columns.get("rain"))
    is_doubtful = len(daily) > 1 or rain is None or rain.all()
    chosen = min(daily, default=None)
    if len(orders) > 1 and chosen and is_doubtful:
        message = f"Day and month could be swapped, and the dates were taken as {chosen}."
        cure = order_choices(orders)
        series.remarks.warn(series.table, "assumed-dates", f"{message} Write {cure}.")
    return series.times(calendar, units, lambda own: own is daily.get(chosen or ""))
