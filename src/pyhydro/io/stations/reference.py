"""The reference evapotranspiration of each row of a station's table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhydro.classical.evapotranspiration import (
    Place,
    hargreaves,
    penman_monteith,
    top_of_atmosphere,
)
from pyhydro.common.checks import Floats, RowIndices, choice, number, under
from pyhydro.errors import InputError
from pyhydro.forward.daily_cycle import cycle_factors
from pyhydro.io.stations.air import (
    NAMES,
    air_columns,
    in_celsius,
    in_metres_a_second,
    radiation_size,
)
from pyhydro.io.stations.climate import MM_A_DAY
from pyhydro.io.stations.records import Recorded
from pyhydro.io.stations.series import SeriesTable
from pyhydro.io.stations.units import Unit, unit_of
from pyhydro.io.tables.column import Column
from pyhydro.units import DAY, TIME, VELOCITY, moment_at

_METHODS = ("penman-monteith", "hargreaves")
_RANGES = {"latitude": (-90, 90), "altitude": (-450, 6000), "wind_height": (0.3, 50)}
_TEMPERATURES = ("tmin", "tmax", "temperature", "dew_point")
_ET0_UNIT = Unit("mm/d", MM_A_DAY, VELOCITY)


@dataclass(frozen=True)
class Reference:
    """The table ``reference`` beside a file of weather."""

    place: Place
    method: str | None
    named: Mapping[str, str | bool]

    @classmethod
    def of(cls, table: Any) -> Reference:
        with under("reference"):
            if not isinstance(table, Mapping) or "latitude" not in table:
                raise InputError("expected the place, as in { latitude = 39.1, altitude = 330 }")
            for key, own in table.items():
                choice(key, [*_RANGES, "method", *NAMES], (key,), "key")
                if key in _RANGES and not _RANGES[key][0] <= number(own, (key,)) <= _RANGES[key][1]:
                    unit = "degrees" if key == "latitude" else "m"
                    raise InputError("must be from {} to {} {}".format(*_RANGES[key], unit), (key,))
                if key in NAMES and not (isinstance(own, str) or own is False):
                    raise InputError("expected the header of a column, or false", (key,))
            method = table.get("method") and choice(table["method"], _METHODS, ("method",))
        place = Place(**{key: float(table[key]) for key in _RANGES if key in table})
        return cls(place, method, {key: table[key] for key in NAMES if key in table})

    def recorded(
        self, series: SeriesTable, rows: RowIndices, middles: Floats, step: float
    ) -> Recorded:
        """`middles` are those of the rows' intervals, on the clock of the table."""
        if series.moments is None or step > 1.5 * DAY:
            raise series.table.error("reference needs a dated row for each day, or more often")
        numbers, index = np.unique(middles // DAY, return_inverse=True)
        day_of_year = np.array([moment_at(DAY * own).timetuple().tm_yday for own in numbers], float)
        columns = air_columns(series, self.named)
        if not columns.keys() >= {"tmin", "tmax"} and (
            "temperature" not in columns or step > DAY / 4
        ):
            raise series.table.error(
                'reference needs the temperatures of the air; name them: tmin = "HEADER" and '
                'tmax = "HEADER", or for hourly rows temperature = "HEADER"'
            )
        values = {
            n: _in_usual_unit(series, n, c, series.numbers(c, rows)) for n, c in columns.items()
        }
        days = _daily(values, index, step < DAY / 2)
        for day in np.flatnonzero(days["tmin"] > days["tmax"])[:1]:
            row = int(rows[np.argmax(index == day)])
            raise series.table.error("the least temperature is above the greatest; correct it", row)
        used = {name: repr(series.name(column)) for name, column in columns.items()}
        if "radiation" in days:
            above = top_of_atmosphere(self.place, day_of_year)
            unit, size = radiation_size(
                series, columns["radiation"], days["radiation"], above, DAY / step
            )
            days["radiation"] = days["radiation"] * size
            used["radiation"] += f" in {unit}"
        method = self.method or _METHODS[columns.keys() <= {"tmin", "tmax", "temperature"}]
        if method == "hargreaves":
            daily = hargreaves(self.place, day_of_year, days["tmin"], days["tmax"])
        else:
            daily = penman_monteith(self.place, day_of_year, days)
        warmth = np.nanmean(days["tmin"] + days["tmax"]) / 2
        listed = ", ".join(f"{name} {header}" for name, header in used.items())
        series.remarks.tell(
            series.table,
            f"ET0 by {method.title()}, from {listed}; the air is at {warmth:.1f} °C on average",
        )
        column = Column("ET0", (columns.get("tmax") or columns["temperature"]).cells)
        shares = _shares(values.get("radiation"), index, middles, step)
        return Recorded("evaporation", column, daily[index] * shares, _ET0_UNIT)


def _in_usual_unit(series: SeriesTable, name: str, column: Column, values: Floats) -> Floats:
    if not np.isfinite(values).any():
        raise series.table.error(f"{column.header!r} has no numbers; give {name} = false")
    if name in _TEMPERATURES:
        return in_celsius(column, values)
    if name == "wind":
        return in_metres_a_second(series, column, values)
    largest = np.nanmax(values)
    if name.startswith("rh"):
        return np.minimum(values * (100 if largest <= 1.1 else 1), 100)
    if name == "vapour_pressure":
        # No air holds 6 kPa of vapour, so larger numbers are in hPa or in Pa.
        return values / (1 if largest <= 6 else 10 if largest < 250 else 1000)
    if name == "sunshine":
        if (unit := unit_of(column, [TIME])) and (unit.size, unit.dimension) == (60, TIME):
            return values / 60
        # No day has 25 hours of sun, so larger numbers are in tenths of an hour or in seconds.
        return values / (1 if largest <= 25 else 10 if largest < 250 else 3600)
    return values


def _daily(values: Mapping[str, Floats], index: RowIndices, within_days: bool) -> dict[str, Floats]:
    """Rows `within_days` give the extremes of the temperature and the humidity too."""
    if within_days:
        means = {"tmin": "temperature", "tmax": "temperature", "rh_min": "rh", "rh_max": "rh"}
        values = {**{n: values[own] for n, own in means.items() if own in values}, **values}
    starts, days = np.flatnonzero(np.diff(index, prepend=-1)), {}
    for name, own in values.items():
        if name.endswith(("min", "max")):
            days[name] = (np.fmin if name.endswith("min") else np.fmax).reduceat(own, starts)
            continue
        known = np.bincount(index, ~np.isnan(own))
        sums = np.bincount(index, np.nan_to_num(own))
        days[name] = sums / np.where(known, 1.0 if name == "sunshine" else known, np.nan)
    return days


def _shares(radiation: Floats | None, index: RowIndices, middles: Floats, step: float) -> Floats:
    """The rate of each row over the mean of its day. It follows the sun."""
    if step > DAY / 2:
        return np.ones(index.size)
    if radiation is None or np.isnan(radiation).any():
        return cycle_factors(middles - step / 2, middles + step / 2)
    weights = radiation.clip(0) + 1e-9
    return np.asarray(weights * (np.bincount(index) / np.bincount(index, weights))[index])
