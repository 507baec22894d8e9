"""The columns of a station that tell of the air and the sun, and their units."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.io.stations.selection import one_column
from pyhydro.io.stations.series import SeriesTable
from pyhydro.io.stations.units import RADIATIONS, WINDS, squeezed
from pyhydro.io.tables.column import Column

_AIR = r"(t|ta|tair|t2m|airt[cf]?|.*temp.*|tdaily)"
_HUMIDITY = r"(rh|relh|.*hum).*"
# For a header in lower case, without its unit and its signs. The first that matches is taken.
NAMES = {
    "tmin": rf"tn|tm?mn|min{_AIR}|{_AIR}min.*",
    "tmax": rf"tx|tm?mx|max{_AIR}|{_AIR}max.*",
    "rh_min": rf"rmin|un|min{_HUMIDITY}|{_HUMIDITY}min.*",
    "rh_max": rf"rmax|ux|max{_HUMIDITY}|{_HUMIDITY}max.*",
    "dew_point": r"td|.*dew.*",
    "vapour_pressure": r"vp|ea|vapr|vap(ou?r)?pres.*",
    "rh": _HUMIDITY,
    "temperature": rf"{_AIR}(avg|mean|f|2m)?",
    "radiation": r"q|rs|radn?|swin.*|.*(srad|solar|solrad|slr|shortwave|radiation|sfcsw|irrad).*",
    "sunshine": r"sunshine.*|sunh.*",
    "wind": r"ws(pd|2m|10m|ms.*|f)?|u2|uz|fg|wndsp|.*wind.*",
}
_OTHERS = re.compile(
    r"soil|sur|panel|ptemp|water|grass|wet|time|std|qc|flag|apparent|net|dir|gust|wind.*max|type"
)
# On the clearest days, about this share of the radiation above the air reaches the ground.
_CLEAREST, _POSSIBLE_SHARES = 0.72, (0.2, 1.05)
# No place is this hot or this windy on most days, in °C and m/s.
_HOTTEST, _WINDIEST = 45.0, 15.0


def air_columns(series: SeriesTable, named: Mapping[str, str | bool]) -> dict[str, Column]:
    """The user has `named` some by their headers, and has left out others by False."""
    found = {n: one_column(series.table, h, n) for n, h in named.items() if isinstance(h, str)}
    for name in (name for name in NAMES if name not in named):
        for column in series.others:
            bare = squeezed(re.sub(r"[(\[].*", "", column.header))
            is_free = column.is_numeric and column not in found.values()
            if is_free and re.fullmatch(NAMES[name], bare) and not _OTHERS.search(bare):
                found.setdefault(name, column)
    return found


def _unit(column: Column) -> str:
    return squeezed(column.given_unit or column.bracketed or column.legend or column.header)


def in_celsius(column: Column, values: Floats) -> Floats:
    usual = np.nanmedian(values) if np.isfinite(values).any() else 0.0
    if "0.1" in (column.given_unit or column.legend):
        return values / 10
    if usual > 150:
        return values - 273.15
    is_fahrenheit = re.fullmatch(r"(deg|degrees|o)?f|.*(fahrenheit|degf)", _unit(column))
    return (values - 32) / 1.8 if is_fahrenheit or usual > _HOTTEST else values


def in_metres_a_second(series: SeriesTable, column: Column, values: Floats) -> Floats:
    size = next((size for unit, size in WINDS.items() if _unit(column).endswith(unit)), 1.0)
    values = values * size * (0.1 if "0.1" in (column.given_unit or column.legend) else 1.0)
    if np.nanmedian(values) > _WINDIEST:
        raise series.needs_unit(column, "km/d")
    return values


def radiation_size(
    series: SeriesTable, column: Column, means: Floats, above: Floats, rows_a_day: float
) -> tuple[str, float]:
    """The unit of a column with these daily `means`, and what turns them into MJ/m² a day. Unless
    it is stated, it is that in which the clearest days are as clear as they are anywhere."""
    sizes = {n: size * (1.0 if n == "W/m2" else rows_a_day) for n, size in RADIATIONS.items()}
    clearest = float(np.nanquantile(means / np.maximum(above, 1.0), 0.95)) + 1e-300
    stated = [
        n for n in sizes if _unit(column).removesuffix("day").removesuffix("d") == squeezed(n)
    ]
    unit = min(stated or sizes, key=lambda n: abs(np.log(abs(clearest) * sizes[n] / _CLEAREST)))
    if not _POSSIBLE_SHARES[0] < clearest * sizes[unit] < _POSSIBLE_SHARES[1]:
        raise series.table.error(
            f"in {unit}, {column.header!r} is {clearest * sizes[unit]:.0%} of the radiation above "
            "the air; check its unit and the latitude, or give radiation = false"
        )
    return unit, sizes[unit]
