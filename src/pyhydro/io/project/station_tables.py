"""The tables of a station: which columns hold its sensors and its weather."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.forward.vegetation import YEAR
from pyhydro.io.project.kinds import kind_of
from pyhydro.io.stations.air import air_columns
from pyhydro.io.stations.climate import likely_unit
from pyhydro.io.stations.keys import FileKeys
from pyhydro.io.stations.remarks import Remarks
from pyhydro.io.stations.selection import naming_keys
from pyhydro.io.stations.sensors import FEWEST_READINGS, SensorColumn, sensor_columns
from pyhydro.io.stations.series import SeriesTable, span_text
from pyhydro.io.stations.units import unit_of
from pyhydro.io.stations.weather_columns import OF_WATER, weather_columns
from pyhydro.units import DAY, moment_at

_SHORTEST = 7 * DAY
_USUAL_LATITUDE = 40.0

Tables = Mapping[str, SeriesTable]
"""Each under the name by which a project file finds it."""


def _dated_table(path: Path) -> SeriesTable | None:
    """None unless it is a table with a week or more of dates."""
    try:
        series = SeriesTable.read(path, FileKeys.of({}), [], Remarks())
    except InputError:
        return None
    seconds = series.moments.seconds if series.moments else np.zeros(1)
    return series if np.nanmax(seconds) - np.nanmin(seconds) >= _SHORTEST else None


def is_station(path: Path) -> bool:
    """Whether it holds a season of sensors or of rain. A campaign may have those columns too."""
    series = _dated_table(path) if kind_of(path) == "table" else None
    if not (series and series.moments):
        return False
    has_rain = any(own.has("rain rainfall precipitation precip prcp") for own in series.others)
    if not (has_rain or sensor_columns(series)):
        return False
    times = series.moments.seconds
    has_runs = any(own.has("volume infiltration infiltrated tension") for own in series.others)
    is_regular = np.unique(times // DAY).size > (np.nanmax(times) - np.nanmin(times)) / DAY / 2
    return bool(is_regular or not has_runs)


def station_tables(paths: Sequence[Path], folder: Path) -> Tables:
    """For a project file in `folder`."""
    tables = {}
    for path in paths:
        if (series := _dated_table(path)) is None:
            raise InputError(
                f"{path} is no table with a week or more of dates; a season needs a longer record"
            )
        is_near = folder.absolute().parent in path.absolute().parents
        name = os.path.relpath(path, folder) if is_near else path.absolute()
        tables[Path(name).as_posix()] = series
    return tables


def require_same_time(tables: Tables, of_weather: str, of_sensors: Sequence[str]) -> None:
    first, last = _span(tables[of_weather])
    for file in of_sensors:
        if (span := _span(tables[file]))[1] < first or span[0] > last:
            raise InputError(
                f"{file} is from {span_text(np.array(span))}, and the weather from "
                f"{span_text(np.array([first, last]))}; give files of the same time"
            )


def _span(series: SeriesTable) -> tuple[float, float]:
    """In any order of day and month that the rows allow."""
    assert series.moments is not None
    seconds = np.array(list(series.moments.orders.values()))
    return float(np.nanmin(seconds)), float(np.nanmax(seconds))


def find_sensors(tables: Tables, depths: Sequence[float]) -> list[tuple[str, SensorColumn]]:
    """Each with its file. `depths` are the user's, for those whose headers give none."""
    found = [(file, own) for file, series in tables.items() for own in sensor_columns(series)]
    if not found:
        raise InputError(
            f"{', '.join(tables)}: no column has {FEWEST_READINGS} readings or more under the "
            "header of a sensor in the soil, such as 'VWC 10 cm'; give the file of the sensors too"
        )
    placed = [pair for pair in found if pair[1].depth]
    others = [pair for pair in found if not pair[1].depth]
    if depths or not placed:
        others = others or found
        if len(depths) != len(others) or min(depths) <= 0:
            headers = ", ".join(repr(own.header) for _, own in others)
            raise InputError(
                f"{', '.join(tables)}: give the depth of each sensor in cm, with --sensor-depth "
                f"once for each of {headers}"
            )
        pairs = zip(others, depths, strict=True)
        placed = [pair for pair in placed if pair not in others]
        placed += [(file, own._replace(depth=(depth,))) for (file, own), depth in pairs]
    return sorted(placed, key=lambda pair: pair[1].depth)


def find_weather(
    tables: Tables, latitude: float | None, altitude: float | None
) -> tuple[dict[str, Any], list[str]]:
    """The keys of the first table that has rain, and what they assume."""
    if latitude is not None and not abs(latitude) <= 90:
        raise InputError("--latitude must be from -90 to 90 degrees")
    faults = []
    for file, series in tables.items():
        try:
            with naming_keys():
                return _weather_keys(file, series, latitude, altitude)
        except InputError as error:
            faults.append(error.reason)
    raise InputError(
        f"{faults[-1].split('; ')[0]}; a season needs rain, and either evaporation or the "
        "temperatures of the air. Give the file of the weather too, or write the project by hand"
    )


def _weather_keys(
    file: str, series: SeriesTable, latitude: float | None, altitude: float | None
) -> tuple[dict[str, Any], list[str]]:
    assert series.moments is not None
    keys: dict[str, Any] = {"file": file}
    try:
        columns, has_demand = weather_columns(series, {}, (), False), True
    except InputError:
        columns, has_demand = weather_columns(series, {}, ("evaporation",), False), False
    if "rain" not in columns or "transpiration" in columns:
        raise series.table.error("it has no rain, or has a transpiration of its own")
    keys |= {name: series.name(column) for name, column in columns.items()}
    seconds, assumed = series.moments.seconds, []
    spans = np.full(seconds.size, np.nanmedian(np.diff(seconds)))
    for column in (own for own in columns.values() if unit_of(own, OF_WATER) is None):
        unit = likely_unit(series.numbers(column, np.arange(seconds.size)), spans)
        keys.setdefault("units", {})[series.name(column)] = unit
        assumed.append(f"{series.name(column)!r} states no unit, and is taken in {unit}.")
    if not has_demand:
        keys["reference"] = {"latitude": _latitude(series, seconds, latitude, assumed)}
        keys["reference"]["altitude"] = altitude or 0.0
        if altitude is None:
            assumed.append("The station is taken to be at sea level. Else give --altitude.")
    return keys | {"gaps": "fill"}, assumed


def _latitude(
    series: SeriesTable, seconds: Floats, given: float | None, assumed: list[str]
) -> float:
    air = air_columns(series, {})
    if (thermometer := air.get("tmax") or air.get("temperature")) is None:
        raise series.table.error("it has neither evaporation nor temperatures")
    if given is not None:
        return given
    for column in (own for own in series.others if own.has("latitude lat") and own.is_numeric):
        return float(np.nanmedian(series.table.numbers(column)))
    warmth = series.numbers(thermometer, np.arange(seconds.size))
    in_january = np.cos(2 * np.pi * (seconds - seconds[0] + _since_new_year(seconds[0])) / YEAR)
    is_southern = np.nansum((warmth - np.nanmean(warmth)) * in_january) > 0
    latitude = -_USUAL_LATITUDE if is_southern else _USUAL_LATITUDE
    assumed.append(f"The latitude is taken as {latitude:g}°. Correct it, or give --latitude.")
    return latitude


def _since_new_year(seconds: float) -> float:
    return DAY * moment_at(seconds).timetuple().tm_yday
