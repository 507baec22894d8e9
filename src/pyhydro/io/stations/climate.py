"""Whether rates of rain and evaporation could be real, and in which unit they would be."""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import Floats, Mask
from pyhydro.units import DAY

MM_A_DAY = 0.1 / DAY
# Mean rain in mm a day. A monsoon can bring the first, and only a few mountain slopes have the
# second for most of a year.
_MOST_IN_SEASON, _MOST_IN_YEAR = 40.0, 15.0
# The mean evaporation of any season lies between these, in mm a day.
_LEAST_DEMAND, _MOST_DEMAND = 0.05, 15.0
_SEASON, _MOST_OF_YEAR = 60 * DAY, 200 * DAY
# The units that stations use, from the commonest, in cm.
_USUAL_UNITS = {"mm": 0.1, "0.1 mm": 0.01, "in": 2.54, "m": 100.0}
# Most climates have means between these, in mm a day.
_USUAL_MEANS = (0.3, 12.0)


def beyond_records(rates: Floats, spans: Floats) -> Mask:
    """Jennings (1950) drew this envelope of the greatest rains: 42.2 cm in an hour, times the
    hours to the power of 0.475. Since then, some have exceeded it by a quarter."""
    return np.asarray(rates * spans > 1.3 * 42.2 * (spans / 3600) ** 0.475)


def impossibility(is_rain: bool, rates: Floats, spans: Floats, is_dated: bool) -> str | None:
    """What no climate has. A short record without dates may be from a laboratory."""
    length = spans.sum()
    mean, is_season = rates @ spans / length / MM_A_DAY, length >= _SEASON
    if not (is_dated or is_season):
        return None
    if is_rain and beyond_records(rates, spans).any():
        return "more rain than has ever fallen"
    if is_rain:
        # Rain that is that frequent would not always be that light.
        is_faint = spans[rates > 0].sum() > length / 10 and rates.max() < 3 * MM_A_DAY
        most = _MOST_IN_YEAR if length >= _MOST_OF_YEAR else _MOST_IN_SEASON
        is_wrong = is_season and (mean > most or (is_faint and mean < _USUAL_MEANS[0]))
    else:
        is_wrong = (mean > _MOST_DEMAND and length >= DAY) or (
            is_season and 0 < mean < _LEAST_DEMAND
        )
    return f"{mean:.3g} mm a day on average" if is_wrong else None


def likely_unit(amounts: Floats, spans: Floats) -> str:
    """That of the amount in a row."""
    mean = np.nansum(np.abs(amounts)) / spans.sum() / MM_A_DAY
    low, high = _USUAL_MEANS
    # A few days may be far wetter or drier than their climate.
    slack = 1.0 if spans.sum() >= _SEASON else 10.0
    suited = (n for n, size in _USUAL_UNITS.items() if low / slack <= mean * size <= high * slack)
    return next(suited, "mm")
