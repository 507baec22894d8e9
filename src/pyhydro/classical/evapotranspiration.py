"""The daily evapotranspiration of a reference grass, from the weather, by way of refet.

Whatever a day lacks is estimated as Allen et al. (1998, FAO-56, chapter 3) advise. Temperatures are
in °C, vapour pressures in kPa, radiation in MJ/m² a day, wind in m/s, and the result in mm a day.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats

_USUAL_WIND = 2.0


class Place(NamedTuple):
    latitude: float
    """In degrees north."""
    altitude: float = 0.0
    wind_height: float = 2.0
    """Both in m."""


def top_of_atmosphere(place: Place, day_of_year: Floats) -> Floats:
    from refet.calcs import ra_daily

    return np.asarray(ra_daily(math.radians(place.latitude), day_of_year))


def hargreaves(place: Place, day_of_year: Floats, tmin: Floats, tmax: Floats) -> Floats:
    """Hargreaves and Samani (1985), as FAO-56 has it in equation 52."""
    warmth, radiation = (tmin + tmax) / 2 + 17.8, 0.408 * top_of_atmosphere(place, day_of_year)
    return np.asarray(0.0023 * warmth.clip(0) * np.sqrt(tmax - tmin) * radiation)


def penman_monteith(place: Place, day_of_year: Floats, days: Mapping[str, Floats]) -> Floats:
    """`days` has "tmin", "tmax" and any others that were measured, with NaN for a gap."""
    from refet import Daily
    from refet.calcs import declination, sat_vapor_pressure, sunset_hour_angle, wind_height_adjust

    def known(name: str) -> Floats:
        return days.get(name, np.full(day_of_year.size, np.nan))

    tmin, tmax, above = days["tmin"], days["tmax"], top_of_atmosphere(place, day_of_year)
    least, most = sat_vapor_pressure(tmin), sat_vapor_pressure(tmax)
    vapour = _first_known(
        known("vapour_pressure"),
        sat_vapor_pressure(known("dew_point")),
        (least * known("rh_max") + most * known("rh_min")) / 200,
        (least + most) * known("rh") / 200,
        least,
    )
    sunset = sunset_hour_angle(math.radians(place.latitude), declination(day_of_year))
    sunny = known("sunshine") / np.maximum(24 / math.pi * sunset, 0.1)
    radiation = _first_known(
        known("radiation"), (0.25 + 0.5 * sunny) * above, 0.16 * np.sqrt(tmax - tmin) * above
    )
    wind = _first_known(
        wind_height_adjust(known("wind"), place.wind_height), _USUAL_WIND + 0 * tmin
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        where = place.altitude, place.latitude, day_of_year
        daily = Daily(tmin, tmax, radiation, wind, 2.0, *where, ea=vapour)
        return np.asarray(daily.eto().clip(0))


def _first_known(*estimates: Floats) -> Floats:
    return np.select([~np.isnan(own) for own in estimates], estimates, np.nan)
