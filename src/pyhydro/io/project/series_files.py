"""The series in tables that a project file names: readings, weather, and heads at a boundary."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, suggestion, under
from pyhydro.errors import InputError
from pyhydro.forward.conditions import DIMENSIONS, RATES
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.dates import moment_of, moment_text
from pyhydro.io.tables.reading import read_table
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.timelines import Timeline, in_units, read_timeline, require_rising
from pyhydro.io.weather import weather_records
from pyhydro.units import LENGTH, TIME, VOLUME, Dimension, Units

_LEVELS = {"head": LENGTH, "water_table": LENGTH, "weight": VOLUME}


class TimedValues(NamedTuple):
    time: Floats
    value: Floats
    lines: list[int]


class SeriesFiles:
    """Dates count from `time_zero`, or else from the beginning of the first weather with dates."""

    def __init__(self, path_of: Callable[[str], Path], units: Units, time_zero: Any) -> None:
        self._path_of, self._units = path_of, units
        self._zero = None if time_zero is None else moment_of(time_zero)
        if time_zero is not None and self._zero is None:
            raise InputError("expected a date, such as 2024-05-31", ("time_zero",))
        self._tables: dict[str, tuple[Table, Timeline]] = {}
        self.understood: list[str] = []

    def filled_in(self, experiment: dict[str, Any]) -> Any:
        """The table of an experiment, with each series in place of the file that holds it."""
        start = experiment.get("start", 0)
        start = start * self._units.size(TIME) if isinstance(start, int | float) else 0.0

        def walk(entry: Any, of_levels: bool) -> Any:
            if isinstance(entry, list) and entry and isinstance(entry[0], dict):
                return list(walked(dict(enumerate(entry)), of_levels).values())
            if not isinstance(entry, dict):
                return entry
            if "file" not in entry or any(name in entry for name in _LEVELS) != of_levels:
                return walked(entry, of_levels)
            if not isinstance(entry["file"], str):
                raise InputError("expected the name of a file, in quotes", ("file",))
            return self._levels(entry) if of_levels else self._weather(entry, start)

        def walked(table: dict[Any, Any], of_levels: bool) -> dict[Any, Any]:
            filled = {}
            for key, entry in table.items():
                with under(key):
                    filled[key] = entry if key == "mesh" else walk(entry, of_levels)
            return filled

        # The weather comes first, since it may set time zero.
        return walked(walked(experiment, False), True)

    def _weather(self, entry: dict[str, Any], start: float) -> dict[str, Any]:
        headers = {name: entry[name] for name in RATES if isinstance(entry.get(name), str)}
        table = read_table(self._path_of(entry["file"]))
        records = weather_records(
            table, headers, entry.get("cover"), entry.get("stamps"), self._units
        )
        if records.is_dated and self._zero is None:
            self._zero = records.beginning - start
        shift = self._shift(table, records.is_dated)
        if records.beginning - shift > start + 1e-6:
            begins = self._units.express(records.beginning - shift, TIME)
            raise table.error(
                f"the weather begins after the run; write start = {begins:g} in [experiment], or "
                'stamps = "end" if the time of a row is the end of its interval',
                0,
            )
        series = records.rates | {"time": records.rates["time"] - shift}
        self.understood.append(records.description)
        rest = {k: v for k, v in entry.items() if k not in ("file", "cover", "stamps", *headers)}
        return {n: self._units.express(v, DIMENSIONS[n]) for n, v in series.items()} | rest

    def _levels(self, entry: dict[str, Any]) -> dict[str, Any]:
        """A gap is bridged, since a head is linear between its times."""
        name = next(name for name in _LEVELS if name in entry)
        if not isinstance(entry[name], str):
            raise InputError("give the header of a column of the file, in quotes", (name,))
        time, value, _ = self.readings(entry["file"], entry[name], name, _LEVELS[name])
        table, timeline = self._tables[entry["file"]]
        require_rising(table, timeline.seconds)
        if name == "water_table" and np.median(value) < 0:
            raise table.error(f"{entry[name]!r} is negative; give depths below the surface")
        low, high = self._units.express([value.min(), value.max()], _LEVELS[name])
        self.understood.append(
            f"{table.path.name}: {name.replace('_', ' ')} from {low:.4g} to {high:.4g} "
            f"{self._units.label(_LEVELS[name])} in {entry[name]!r}"
        )
        series = {
            "time": self._units.express(time, TIME),
            name: self._units.express(value, _LEVELS[name]),
        }
        return {k: v for k, v in entry.items() if k != "file"} | series

    def _shift(self, table: Table, is_dated: bool) -> float:
        if not is_dated:
            return 0.0
        if self._zero is None:
            raise table.error(
                "the table has dates; say when time is zero at the top of the project file, as in "
                "time_zero = 2024-05-31 08:00:00"
            )
        return self._zero

    def readings(
        self,
        file: str,
        header: str | None,
        quantity: str,
        dimension: Dimension,
        span: tuple[float, float] | None = None,
    ) -> TimedValues:
        """In cm and seconds. Rows with no value are left out, and so are dates outside `span`."""
        if file not in self._tables:
            table = read_table(self._path_of(file))
            self._tables[file] = table, read_timeline(table, self._units)
        table, (time, is_dated, others) = self._tables[file]
        column = _chosen(table, others, header)
        time = time - self._shift(table, is_dated)
        value = in_units(table, column, dimension, self._units)
        kept = ~np.isnan(value)
        if np.isnan(time[kept]).any():
            raise table.error("this reading has no time", int(np.argmax(kept & np.isnan(time))))
        if not kept.any():
            raise table.error(f"column {column.header!r} has no readings; fill it, or name another")
        if quantity == "head" and column.has("suction tension") and np.sum(value[kept]) > 0:
            value = 0.0 - value
            self.understood.append(f"{table.path.name}: {column.header!r} holds negative heads")
        if is_dated and span and (outside := kept & ((time < span[0]) | (time > span[1]))).any():
            kept &= ~outside
            first, last = (moment_text(end + self._shift(table, True)) for end in span)
            remark = f"{outside.sum()} readings of {column.header!r} are not from {first} to {last}"
            if not kept.any():
                raise table.error(f"all {remark}, which is the run; correct the dates")
            self.understood.append(f"{table.path.name}: {remark}, and are left out")
        return TimedValues(time[kept], value[kept], list(itertools.compress(table.lines, kept)))


def _chosen(table: Table, columns: list[Column], header: str | None) -> Column:
    if header is not None:
        exact = [column for column in columns if column.header.lower() == header.lower()]
        found = exact or [column for column in columns if column is table.find(header)]
        if not found:
            hint = suggestion(header, [column.header for column in columns])
            raise table.error(f"there is no column {header!r}; {hint}")
        columns = found
    if len(columns) != 1:
        raise table.error(
            f"expected a column of times and one of values, but found {len(table.columns)} "
            'columns; name the values in the project file, with column = "HEADER"'
        )
    return columns[0]
