"""Rain, evaporation and transpiration from a table."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, choice, number
from pyhydro.errors import InputError
from pyhydro.forward.conditions import RATES, check_weather
from pyhydro.io.tables.column import Column, listed
from pyhydro.io.tables.dates import moment_text
from pyhydro.io.tables.reading import read_table
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.timelines import read_timeline, require_rising
from pyhydro.io.tables.unit_names import is_pressure, unit_size
from pyhydro.units import DAY, LENGTH, VELOCITY, Units

# From the surest words to the least sure. "total" is evaporation and transpiration together.
_WORDS = {
    "rain": (
        "rain rainfall precipitation precip prec prcp lluvia precipitacion chuva precipitacao "
        "pluie precipitations niederschlag regen",
        "p pr ppt rr",
    ),
    "total": ("et et0 eto etc etp pet etref evapotranspiration evapotranspiracion",),
    "evaporation": ("evaporation evap evaporacion evaporacao verdunstung", "e ep pe epot rsoil"),
    "transpiration": ("transpiration transp transpiracion transpiracao", "tp tpot rroot"),
    "irrigation": ("irrigation irrig riego irrigacao bewasserung beregnung beregening",),
}


class WeatherRecords(NamedTuple):
    rates: dict[str, Floats]
    """With the "time" at which each record ends."""
    beginning: float
    """Of the first record."""
    is_dated: bool
    description: str


def read_weather(
    path: str | os.PathLike[str],
    *,
    rain: str | None = None,
    evaporation: str | None = None,
    transpiration: str | None = None,
    cover: float | None = None,
    stamps: str | None = None,
) -> dict[str, Floats]:
    """Read a series of weather from a table, for the stage of an experiment.

    A row with a date alone is that whole day. A row with a time of day, or with an elapsed time,
    is the interval that ends then. Each header states its unit: an amount for the row, such as mm,
    or a rate, such as mm/d. A column of irrigation is added to the rain.

    Parameters
    ----------
    path : str or path-like
        A text file or a workbook.
    rain, evaporation, transpiration : str, optional
        The headers of these columns. By default they are found by their words.
    cover : float, optional
        The fraction of the potential evapotranspiration that the crop transpires, from 0 to 1. By
        default all of it is evaporation from the soil.
    stamps : "start" or "end", optional
        Which end of its interval the time of a row gives, if it is not as said above.

    Returns
    -------
    dict of str to ndarray
        The "time" in s at which each record ends, and the rates in cm/s. The first record begins
        at time zero.

    Raises
    ------
    InputError
        For a negative rate, a gap, or rows out of order. The message names the line.

    Examples
    --------
    >>> import pyhydro as ph
    >>> weather = ph.read_weather("examples/season/weather.csv", cover=0.7)
    >>> sorted(weather), float(weather["time"][-1]) / 86400
    (['evaporation', 'rain', 'time', 'transpiration'], 150.0)
    """
    named = {"rain": rain, "evaporation": evaporation, "transpiration": transpiration}
    headers = {name: header for name, header in named.items() if header is not None}
    records = weather_records(read_table(Path(path)), headers, cover, stamps, None)
    return records.rates | {"time": records.rates["time"] - records.beginning}


def weather_records(
    table: Table, headers: Mapping[str, str], cover: Any, stamps: Any, units: Units | None
) -> WeatherRecords:
    """Columns that state no unit are rates in `units`."""
    times, is_dated, others = read_timeline(table, units)
    require_rising(table, times)
    if stamps is not None:
        choice(stamps, ("start", "end"), ("stamps",), "end of an interval")
    # Campbell's loggers stamp a day's total with the midnight that ends it.
    is_logged = any(column.header.startswith("TIMESTAMP") for column in table.columns)
    edges = _edges(table, times, is_dated, stamps or ("end" if is_logged else None))
    columns = _columns(table, others, headers)
    rates = {
        name: _rates(table, name, column, np.diff(edges), units) for name, column in columns.items()
    }
    totals = {name: 10 * float(own @ np.diff(edges)) for name, own in rates.items()}
    parts = [f"{totals[name]:.4g} mm of {name} in {c.header!r}" for name, c in columns.items()]
    unused = [c for c in others if c not in columns.values() and c.dimension in (LENGTH, VELOCITY)]
    if "irrigation" in rates:
        rates["rain"] = rates.get("rain", 0.0) + rates.pop("irrigation")
    if cover is not None:
        if not 0 <= number(cover, ("cover",)) <= 1 or rates.keys() & RATES[1:] != {"evaporation"}:
            raise InputError("must be from 0 to 1, and needs one column to divide", ("cover",))
        rates["transpiration"] = cover * rates["evaporation"]
        rates["evaporation"] = (1 - cover) * rates["evaporation"]
        parts[-1] += f"; the crop transpires {cover:.0%} of the evaporation"
    span = f" from {moment_text(edges[0])} to {moment_text(edges[-1])}" if is_dated else ""
    description = f"{table.path.name}: {times.size} records{span}, with {', '.join(parts)}"
    description += f"; not used: {listed(unused)}" * bool(unused)
    defaults = dict.fromkeys(RATES[:2], np.zeros(times.size))
    return WeatherRecords({"time": edges[1:], **defaults, **rates}, edges[0], is_dated, description)


def _edges(table: Table, times: Floats, is_dated: bool, stamps: str | None) -> Floats:
    """Where the records begin and end. Most steps being equal, a longer one is a gap."""
    steps = np.diff(times)
    are_days = is_dated and not np.any(times % DAY)
    usual = float(np.median(steps)) if steps.size else DAY if is_dated else float(times[0])
    usual = DAY if are_days and steps.min(initial=DAY + 1) == DAY else usual
    is_even = np.isclose(steps, usual, rtol=0.01)
    if (are_days and usual == DAY) or 2 * is_even.sum() > max(steps.size, 2):
        for row in np.flatnonzero(steps > 1.5 * usual)[:1].tolist():
            raise table.error(
                f"there is a gap after line {table.lines[row]}, where {steps[row] / usual - 1:.0f} "
                "of the records are missing; add them, with zeros if nothing fell",
                row + 1,
            )
    # A table whose times start at zero gives the beginning of each record.
    if stamps == "start" or (stamps is None and (are_days or (not is_dated and times[0] == 0))):
        return np.append(times, times[-1] + usual)
    is_first = not is_dated and not is_even.all()
    return np.append(0.0 if is_first else times[0] - usual, times)


def _columns(table: Table, others: list[Column], headers: Mapping[str, str]) -> dict[str, Column]:
    found = {name: table.named(header, name) for name, header in headers.items()}
    filled = {column.header for column in table.columns}
    for header in () if headers else table.header:
        if header not in filled and any(Column(header, []).has(own[0]) for own in _WORDS.values()):
            raise table.error(f"column {header!r} is empty; fill it, or remove it")
    for name, ranks in _WORDS.items():
        if name in found or (name == "total" and found.keys() & RATES[1:]):
            continue
        left = [c for c in others if c not in found.values() and not c.has("actual cumulative")]
        # P may also be the pressure of the air, and E that of the vapour.
        left = [c for c in left if not is_pressure(c.unit)]
        matches = next(filter(None, ([c for c in left if c.has(words)] for words in ranks)), [])
        if len(matches) > 1:
            key = name.replace("total", "evaporation")
            raise table.error(
                f"{matches[0].header!r} and {matches[1].header!r} may both be the {key}; name one, "
                f'as in {key} = "{matches[0].header}"'
            )
        if matches:
            found[name] = matches[0]
    if (total := found.pop("total", None)) and not found.keys() >= {*RATES[1:]}:
        if found.keys() & RATES[1:]:
            raise table.error(
                f"{total.header!r} overlaps with another column; name those to use, as in "
                'evaporation = "HEADER"'
            )
        found["evaporation"] = total
    for name in RATES[:2] if not headers else ():
        if name not in found and len(others) > len(found) and "transpiration" not in found:
            raise table.error(f'no column is known as the {name}; name it: {name} = "HEADER"')
    return found


def _rates(table: Table, name: str, column: Column, spans: Floats, units: Units | None) -> Floats:
    text, values = column.unit, table.numbers(column)
    if scaled := re.search(r"[(\[](0[.,]0*1) ?([a-z/]+)[)\]]", column.header.lower()):
        text, values = scaled[2], values * float(scaled[1].replace(",", "."))
    if column.has("cumulative cum"):
        raise table.error(f"{column.header!r} is a running total; give the amount in each row")
    unit = (units.size(VELOCITY), VELOCITY) if units and text is None else unit_size(text or "")
    if unit is None or unit[1] not in (LENGTH, VELOCITY) or is_pressure(text):
        raise table.error(f"column {column.header!r} needs a unit such as (mm) or (mm/d); add it")
    for row in np.flatnonzero(np.isnan(values))[:1].tolist():
        raise table.error(f"there is a gap in {column.header!r}; fill it, with 0 for none", row)
    rates = values * unit[0] / (spans if unit[1] == LENGTH else 1.0)
    try:
        check_weather({name if name in RATES else "rain": rates}, ())
    except InputError as error:
        row = int(error.key[-1]) if len(error.key) > 1 else 0
        raise table.error(f"{column.header!r} {error.reason}", row) from None
    return np.asarray(rates)
