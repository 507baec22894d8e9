"""The series in tables that a project file names: readings, weather, and heads at a boundary."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro.common.checks import number, under
from pyhydro.errors import InputError
from pyhydro.forward.conditions import DIMENSIONS
from pyhydro.forward.vegetation import SEASONAL
from pyhydro.io.stations.calendar import Calendar
from pyhydro.io.stations.keys import NAMES, FileKeys
from pyhydro.io.stations.readings import Request, TimedValues, read_readings
from pyhydro.io.stations.records import WeatherKeys
from pyhydro.io.stations.remarks import Remarks
from pyhydro.io.stations.selection import matching, naming_keys
from pyhydro.io.stations.series import SeriesTable
from pyhydro.io.stations.weather import COLUMNS, weather_records
from pyhydro.units import LENGTH, NONE, TIME, VOLUME, Units

_LEVELS = {"head": LENGTH, "water_table": LENGTH, "weight": VOLUME}
_OF_WEATHER = (
    "file",
    "cover",
    "reference",
    *COLUMNS,
    *NAMES,
    *(own.name for own in fields(WeatherKeys)),
)


class SeriesFiles:
    """Dates count from `time_zero`, or else from the beginning of the first weather with dates."""

    def __init__(self, path_of: Callable[[str], Path], units: Units, time_zero: Any) -> None:
        self._path_of, self._units, self._calendar = path_of, units, Calendar.of(time_zero)
        self._tables: list[tuple[str, SeriesTable]] = []
        self.remarks = Remarks()

    def filled_in(self, experiment: dict[str, Any]) -> Any:
        """The table of an experiment, with each series in place of the file that holds it."""
        start = self._time(experiment.get("start"), 0.0)

        def walk(entry: Any, of_levels: bool, end: float) -> Any:
            if isinstance(entry, list) and entry and isinstance(entry[0], dict):
                return list(walked(dict(enumerate(entry)), of_levels, end).values())
            if not isinstance(entry, dict):
                return entry
            if "file" not in entry or any(name in entry for name in _LEVELS) != of_levels:
                return walked(entry, of_levels, self._time(entry.get("until"), end))
            if not isinstance(entry["file"], str):
                raise InputError("expected the name of a file, in quotes", ("file",))
            return self._levels(entry) if of_levels else self._weather(entry, start, end)

        def walked(table: dict[Any, Any], of_levels: bool, end: float) -> dict[Any, Any]:
            filled = {}
            for key, entry in table.items():
                with under(key):
                    filled[key] = entry if key == "mesh" else walk(entry, of_levels, end)
            return filled

        # The weather comes first, since it may set time zero.
        others = {key: own for key, own in experiment.items() if key != "vegetation"}
        filled = experiment | walked(walked(others, False, math.inf), True, math.inf)
        if isinstance(filled.get("vegetation"), dict):
            with under("vegetation"):
                filled["vegetation"] = self._vegetation(filled["vegetation"])
        return filled

    @property
    def time_zero(self) -> float | None:
        return self._calendar.zero

    def time_of(self, given: Any) -> float:
        """In seconds since time zero, for a date or for a number in the project's unit."""
        if isinstance(given, int | float):
            return number(given, ()) * self._units.size(TIME)
        return self._calendar.since_zero(given)

    def _vegetation(self, table: dict[str, Any]) -> dict[str, Any]:
        """With numbers in place of dates and of headers."""
        times = table.get("time")
        if isinstance(times, list) and not all(isinstance(own, int | float) for own in times):
            with under("time"):
                seconds, is_yearly = self._calendar.days_of_year(times)
                seconds = seconds or [self.time_of(own) for own in times]
            return {"yearly": is_yearly, **table, "time": self._units.express(seconds, TIME)}
        headers = {n: table[n] for n in SEASONAL if isinstance(table.get(n), str)}
        if "file" not in table and not headers:
            return table
        if not (isinstance(table.get("file"), str) and headers and times is None):
            raise InputError(
                'give a file with its headers, as in { file = "crop.csv", cover = "Cover" }, and '
                "no time"
            )
        read = {n: self.readings(table, Request(own, n, NONE, key=n)) for n, own in headers.items()}
        time = np.unique(np.concatenate([own.time for own in read.values()]))
        series = {name: np.interp(time, own.time, own.value).tolist() for name, own in read.items()}
        rest = {key: own for key, own in table.items() if key not in ("file", *NAMES)}
        return rest | series | {"time": self._units.express(time, TIME)}

    def _time(self, given: Any, default: float) -> float:
        return given * self._units.size(TIME) if isinstance(given, int | float) else default

    def _weather(self, entry: dict[str, Any], start: float, end: float) -> dict[str, Any]:
        path, span = self._path_of(entry["file"]), (start, end)
        with naming_keys():
            records = weather_records(path, entry, self._calendar, self._units, self.remarks, span)
        if records.beginning > start + 1e-6:
            begins = self._units.express(records.beginning, TIME)
            raise InputError(
                f"{path}: the weather begins after the run; write start = {begins:g} in "
                '[experiment], or stamps = "end" if the time of a row is the end of its interval'
            )
        rest = {key: value for key, value in entry.items() if key not in _OF_WEATHER}
        return {n: self._units.express(v, DIMENSIONS[n]) for n, v in records.rates.items()} | rest

    def _levels(self, entry: dict[str, Any]) -> dict[str, Any]:
        """A gap is bridged, since a head is linear between its times."""
        name = next(name for name in _LEVELS if name in entry)
        if not isinstance(entry[name], str):
            raise InputError("give the header of a column of the file, in quotes", (name,))
        time, value, _ = self.readings(entry, Request(entry[name], name, _LEVELS[name], key=name))
        low, high = self._units.express([value.min(), value.max()], _LEVELS[name])
        self.remarks.understood.append(
            f"{Path(entry['file']).name}: {name.replace('_', ' ')} from {low:.4g} to {high:.4g} "
            f"{self._units.label(_LEVELS[name])} in {entry[name]!r}"
        )
        series = {
            "time": self._units.express(time, TIME),
            name: self._units.express(value, _LEVELS[name]),
        }
        return {k: v for k, v in entry.items() if k not in ("file", "surface", *NAMES)} | series

    def readings(self, entry: Mapping[str, Any], request: Request) -> TimedValues:
        """`entry` has the name of the file, and any keys beside it."""
        file, keys = entry["file"], FileKeys.of(entry)
        headers = [request.header] if request.header else []
        if entry.get("surface") is not None:
            if request.quantity.replace("-", "_") != "water_table":
                raise InputError("only a water table has an elevation; remove this", ("surface",))
            surface = number(entry["surface"], ("surface",)) * self._units.size(LENGTH)
            request = request._replace(surface=surface)
        read = (own for name, own in self._tables if name == file and own.keys == keys)
        series = next((own for own in read if all(matching(own.table, h) for h in headers)), None)
        with naming_keys():
            if series is None:
                series = SeriesTable.read(self._path_of(file), keys, headers, self.remarks)
                self._tables.append((file, series))
            return read_readings(series, request, self._calendar, self._units)
