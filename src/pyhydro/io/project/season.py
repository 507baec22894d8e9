"""A commented project for a season, from the files of a station."""

from __future__ import annotations

import itertools
import os
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro.errors import InputError
from pyhydro.forward.vegetation import YEAR
from pyhydro.io.files import printable
from pyhydro.io.project.kinds import kind_of
from pyhydro.io.project.text import toml_item
from pyhydro.io.stations.air import air_columns
from pyhydro.io.stations.climate import likely_unit
from pyhydro.io.stations.keys import FileKeys
from pyhydro.io.stations.remarks import Remarks
from pyhydro.io.stations.selection import naming_keys
from pyhydro.io.stations.sensors import SensorColumn, sensor_columns
from pyhydro.io.stations.series import SeriesTable, span_text
from pyhydro.io.stations.units import unit_of
from pyhydro.io.stations.weather_columns import OF_WATER, weather_columns
from pyhydro.io.tables.choices import flag
from pyhydro.soils.description import SoilDescription
from pyhydro.units import DAY, moment_at

SOIL_FLAGS = ("texture", "sand", "silt", "clay", "bulk_density")
_SHORTEST, _MOST_LAYERS = 7 * DAY, 3
_USUAL_LATITUDE = 40.0


@dataclass(frozen=True)
class SeasonOptions:
    latitude: float | None = None
    altitude: float | None = None
    sensor_depths: Sequence[float] = ()
    """In cm, in the order of the columns whose headers give none."""
    soil: Mapping[str, Any] = field(default_factory=dict)


def station_table(path: Path) -> SeriesTable | None:
    """None unless it is a table with a week or more of dates."""
    try:
        series = SeriesTable.read(path, FileKeys.of({}), [], Remarks())
    except InputError:
        return None
    seconds = next(iter(series.moments.orders.values())) if series.moments else np.zeros(1)
    return series if np.nanmax(seconds) - np.nanmin(seconds) >= _SHORTEST else None


def is_station(path: Path) -> bool:
    """Whether it holds a season of sensors or of rain. A campaign may have those columns too."""
    series = station_table(path) if kind_of(path) == "table" else None
    if not (series and series.moments):
        return False
    has_rain = any(own.has("rain rainfall precipitation precip prcp") for own in series.others)
    if not (has_rain or sensor_columns(series)):
        return False
    times = next(iter(series.moments.orders.values()))
    has_runs = any(own.has("volume infiltration infiltrated tension") for own in series.others)
    is_regular = np.unique(times // DAY).size > (np.nanmax(times) - np.nanmin(times)) / DAY / 2
    return bool(is_regular or not has_runs)


def season_text(
    paths: Sequence[Path], folder: Path, options: SeasonOptions
) -> tuple[str, list[str]]:
    """For a file in `folder`, with what had to be assumed. The sensors and the weather may be in
    any of the `paths`."""
    tables = {}
    for path in paths:
        if (series := station_table(path)) is None:
            raise InputError(
                f"{path} is no table with a week or more of dates; a season needs a longer record"
            )
        is_near = folder.absolute().parent in path.absolute().parents
        name = os.path.relpath(path, folder) if is_near else path.absolute()
        tables[Path(name).as_posix()] = series
    sensors = _sensors(tables, options.sensor_depths)
    weather, assumed = _weather(tables, options)
    first, last = _span(tables[weather["file"]])
    for file, own in sensors:
        if (span := _span(tables[file]))[1] < first or span[0] > last:
            raise InputError(
                f"{file} is from {span_text(np.array(span))}, and the weather from "
                f"{span_text(np.array([first, last]))}; give files of the same time"
            )
        if len(own.depth) > 1:
            told = "{!r} is taken as a mean from {:g} to {:g} cm.".format(own.header, *own.depth)
            assumed.append(f"{told} Else correct its depth.")
    known = dict(options.soil)
    try:
        SoilDescription.of(known)
    except InputError as error:
        raise InputError(f"{flag(str((*error.key, 'sand')[0]))}: {error.reason}") from None
    if not known.keys() & {"texture", "sand"}:
        assumed.append("The texture is unknown. Give it in [[soil]], or with --texture.")
    middles = sorted({float(np.mean(own.depth)) for _, own in sensors})
    groups = np.array_split(middles, min(len(middles), _MOST_LAYERS))
    bottoms = [round((upper[-1] + lower[0]) / 2, 1) for upper, lower in itertools.pairwise(groups)]
    depth = max(150.0, 10 * np.ceil(0.15 * max(own.depth[-1] for _, own in sensors)))
    names = ", ".join(path.name for path in paths)
    lines = [
        *_comment(f"Made by pyhydro init from {names}"),
        *(line for own in assumed for line in _comment(f"Assumed: {own}")),
        "",
        "format = 1",
        _line("title", f"A season at {paths[0].stem}"),
        _line("units", {"length": "cm", "time": "d"}),
        "\n[experiment]",
        *_comment("The fit varies the initial head, the roots and the demand around these values."),
        'kind = "column"',
        _line(
            "depth",
            depth,
            "it drains freely; for a water table, add bottom = { water_table = 120 }",
        ),
        "initial = { head = -200 }",
        "roots = { depth = 80 }",
        *_comment(
            'For a crop, give its season: time = ["05-01", "07-01", "09-15"], cover = [0, 0.9, 0]'
        ),
        "vegetation = { cover = 0.7 }",
        "\n[[experiment.stages]]",
        "[experiment.stages.weather]",
        *(_line(key, own, _OF_WEATHER.get(key)) for key, own in weather.items()),
    ]
    for bottom in [*bottoms, None]:
        lines += ["\n[[soil]]", *([_line("bottom", bottom)] if bottom else ())]
        lines += [_line(key, own) for key, own in known.items()] or ['# texture = "silt loam"']
        lines += [
            f"{name} = {own}"
            for name, own in (
                _FROM_TEXTURE if known.keys() & {"texture", "sand"} else _FROM_NOTHING
            ).items()
        ]
    for file, own in sensors:
        lines += ["\n[[observations]]", _line("quantity", own.quantity)]
        lines += [_line("at", {"depth": own.depth[0] if len(own.depth) == 1 else list(own.depth)})]
        lines += [_line("file", file), _line("column", own.header)]
        if own.temperature:
            lines.append(_line("temperature", own.temperature, "frozen readings are left out"))
        if (moments := tables[file].moments) and not moments.has_clocks:
            lines.append(_line("stamps", "start", "each is the mean of its day"))
    lines += ["\n[fit]", "priors = true # the field estimate", _holding_out(tables[sensors[0][0]])]
    return "\n".join(lines) + "\n", assumed


_FROM_TEXTURE = dict.fromkeys(("alpha", "n", "ks"), "{}")
_FROM_NOTHING = {"theta_r": "{ start = 0.06 }", "theta_s": "{ start = 0.43 }"}
_FROM_NOTHING |= {"alpha": "{ start = 0.03 }", "n": "{ start = 1.4 }", "ks": "{ start = 30 }"}
_OF_WEATHER = {
    "reference": "for ET0; the altitude is in m",
    "gaps": "missing rain is taken as none, with a warning",
}


def _span(series: SeriesTable) -> tuple[float, float]:
    """In any order of day and month that the rows allow."""
    assert series.moments is not None
    seconds = np.array(list(series.moments.orders.values()))
    return float(np.nanmin(seconds)), float(np.nanmax(seconds))


def _line(key: str, value: Any, remark: str | None = None) -> str:
    return f"{key} = {toml_item(value).as_string()}" + (f" # {remark}" if remark else "")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), 98)]


def _sensors(
    tables: Mapping[str, SeriesTable], depths: Sequence[float]
) -> list[tuple[str, SensorColumn]]:
    """Each with its file."""
    found = [(file, own) for file, series in tables.items() for own in sensor_columns(series)]
    if not found:
        raise InputError(
            f"{', '.join(tables)}: no header is that of a sensor in the soil, as 'VWC 10 cm' is; "
            "give the file of the sensors too"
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


def _weather(
    tables: Mapping[str, SeriesTable], options: SeasonOptions
) -> tuple[dict[str, Any], list[str]]:
    """The keys of the first table that has rain, and what they assume."""
    faults = []
    for file, series in tables.items():
        try:
            with naming_keys():
                return _weather_keys(file, series, options)
        except InputError as error:
            faults.append(error.reason)
    raise InputError(
        f"{faults[-1].split('; ')[0]}; a season needs rain, and either evaporation or the "
        "temperatures of the air. Give the file of the weather too, or write the project by hand"
    )


def _weather_keys(
    file: str, series: SeriesTable, options: SeasonOptions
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
    seconds, assumed = next(iter(series.moments.orders.values())), []
    spans = np.full(seconds.size, np.nanmedian(np.diff(seconds)))
    for column in (own for own in columns.values() if unit_of(own, OF_WATER) is None):
        unit = likely_unit(series.numbers(column, np.arange(seconds.size)), spans)
        keys.setdefault("units", {})[series.name(column)] = unit
        assumed.append(f"{series.name(column)!r} states no unit, and is taken in {unit}.")
    if not has_demand:
        keys["reference"] = {"latitude": _latitude(series, seconds, options, assumed)}
        keys["reference"]["altitude"] = options.altitude or 0.0
        assumed += ["The station is taken to be at sea level. Else give --altitude."] * (
            options.altitude is None
        )
    return keys | {"gaps": "fill"}, assumed


def _latitude(
    series: SeriesTable, seconds: Any, options: SeasonOptions, assumed: list[str]
) -> float:
    air = air_columns(series, {})
    if (thermometer := air.get("tmax") or air.get("temperature")) is None:
        raise series.table.error("it has neither evaporation nor temperatures")
    if options.latitude is not None:
        if abs(options.latitude) > 90:
            raise series.table.error("--latitude must be from -90 to 90 degrees")
        return options.latitude
    for column in (own for own in series.others if own.has("latitude lat") and own.is_numeric):
        return float(np.nanmedian(series.table.numbers(column)))
    warmth = series.numbers(thermometer, np.arange(seconds.size))
    in_january = np.cos(2 * np.pi * (seconds - seconds[0] + _day_of_year(seconds[0])) / YEAR)
    is_southern = np.nansum((warmth - np.nanmean(warmth)) * in_january) > 0
    latitude = -_USUAL_LATITUDE if is_southern else _USUAL_LATITUDE
    assumed.append(f"The latitude is taken as {latitude:g}°. Correct it, or give --latitude.")
    return latitude


def _day_of_year(seconds: float) -> float:
    return DAY * moment_at(seconds).timetuple().tm_yday


def _holding_out(series: SeriesTable) -> str:
    """The last year, if another comes before it."""
    assert series.moments is not None
    seconds = next(iter(series.moments.orders.values()))
    first, last = float(np.nanmin(seconds)), float(np.nanmax(seconds))
    is_long = last - first > 1.9 * YEAR
    day = moment_at(last + DAY - 365 * DAY if is_long else (first + 2 * last) / 3).date()
    return (
        "# " * (not is_long) + f"hold_out_after = {day} # later readings are predicted, not fitted"
    )
