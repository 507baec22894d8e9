"""How a season's fit is judged: beside what a user has without it, and by its water balance."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.common.log import tolerating
from pyhydro.errors import FitWarning
from pyhydro.forward.balance import WaterBalance
from pyhydro.forward.vegetation import YEAR
from pyhydro.inverse import tuning
from pyhydro.inverse.diagnostics.scores import Scores
from pyhydro.inverse.intervals.parameters import FittedParameter
from pyhydro.inverse.problem import InverseProblem
from pyhydro.observations.readings import Probe, Readings, TimeSeries
from pyhydro.soils.pedotransfer import typical_soil
from pyhydro.units import DAY

_log = logging.getLogger(__name__)

_AVERAGED = 31 * DAY
# Below this efficiency a model of water is unsatisfactory (Moriasi and others, 2007). A sensor that
# hardly moves may have less, and so must also be missed by this many of its usual errors.
_LEAST_EFFICIENCY, _POOR_ERRORS = 0.5, 2.5
# As fractions of the rain. Level ground with plants on it seldom sheds more than the first.
_MOST_RUNOFF, _MOST_STORED = 0.2, 0.5
# The factor between the ends of an interval of ks. The priors alone leave over 100.
_NARROW = 10.0
_LEAST_RAIN = 10.0
"""In cm. Less can all run off in one storm."""


class Baselines(NamedTuple):
    """The RMSE of a set's held-out readings without a fit, or None where there is no such way."""

    pedotransfer: float | None
    averages: float | None


def baselines(problem: InverseProblem) -> list[Baselines | None]:
    """For each set. None unless it is of a season, and has readings that are held out."""
    forward = problem.forward
    judged = [
        forward.setup.runs[item.run].is_season
        and isinstance(item, TimeSeries)
        and (item.errors.held_out & item.errors.trusted).any()
        for item in forward.readings
    ]
    typical = _in_typical_soil(problem) if any(judged) else None
    return [
        Baselines(_miss(item, typical[index] if typical else None), _miss(item, _averages(item)))
        if is_judged
        else None
        for index, (item, is_judged) in enumerate(zip(forward.readings, judged, strict=True))
    ]


def _miss(item: Readings, predicted: Floats | None) -> float | None:
    if predicted is None or item.value is None:
        return None
    held = item.errors.held_out & item.errors.trusted
    return Scores.of(item.value[held], predicted[held]).rmse


def _in_typical_soil(problem: InverseProblem) -> list[Floats] | None:
    """With the site as the user has described it."""
    known, forward = problem.known or (), problem.forward
    if not (known and all(own.texture or own.fractions for own in known)):
        return None
    with tolerating(_log, "the soil of the textures is left out"):
        soils = tuple(
            typical_soil(
                None if own.fractions else own.texture,
                sand=own.sand,
                silt=own.silt,
                clay=own.clay,
                bulk_density=own.bulk_density,
            )
            for own in known
        )
        profile = replace(problem.profile, soils=soils)
        forward.setup.check(profile, forward.readings)
        draft = forward.plain(tuning.DRAFT_DENSITY)
        return forward.split(draft.solve(profile, precise=False)[1].values)
    return None


def _averages(item: Readings) -> Floats | None:
    """Of the fitted readings around the same day of the year. Days without any are bridged."""
    assert isinstance(item, TimeSeries)
    fitted = item.errors.fitted
    if item.value is None or not fitted.any() or np.ptp(item.time[fitted]) < YEAR / 2:
        return None
    order = np.argsort(days := item.time[fitted] % YEAR)
    days, values = days[order], item.value[fitted][order]
    around = np.concatenate([days - YEAR, days, days + YEAR])
    sums = np.cumsum([0.0, *np.tile(values, 3)])
    first, last = around.searchsorted([days - _AVERAGED / 2, days + _AVERAGED / 2])
    means = (sums[last] - sums[first]) / (last - first)
    return np.asarray(np.interp(item.time, days, means, period=YEAR))


def at_depth(item: Readings) -> str:
    """The words that tell one probe from another in a warning."""
    return f" at a depth of {item.sensor.depth[0]:g} cm" if isinstance(item, Probe) else ""


def poor_season(item: Readings, observed: Floats, fitted: Floats) -> Iterator[FitWarning]:
    scores = Scores.of(observed, fitted)
    if scores.efficiency < _LEAST_EFFICIENCY and scores.rmse > _POOR_ERRORS * (item.usual_sd or 0):
        at = at_depth(item)
        yield FitWarning(
            "poor-fit",
            f"The fit explains {max(scores.efficiency, 0):.0%} of the variance of the "
            f"{item.quantity} readings{at}. Check the units and the dates of the weather, and the "
            "depth of the sensor. Irrigation, snow, a water table or a further layer can do that "
            "too.",
        )


def season_warnings(
    balance: WaterBalance, parameters: Mapping[str, FittedParameter]
) -> list[FitWarning]:
    return [*_odd_balance(balance), *_ks_from_mean_rain(balance, parameters)]


def _ks_from_mean_rain(
    balance: WaterBalance, parameters: Mapping[str, FittedParameter]
) -> Iterator[FitWarning]:
    """Where a record's mean rain saturates a layer, the readings seem to fix its ks closely. Yet
    two years at one site can give intervals that do not overlap."""
    spans = np.diff(balance.time)
    heaviest = float(np.max(np.diff(balance.rain) / spans))
    names = [
        name
        for name, own in parameters.items()
        if name.split(".")[-1] == "ks"
        and own.free
        and own.value < heaviest
        and (own.upper or np.inf) < _NARROW * (own.lower or 0)
    ]
    if names and np.median(spans) > DAY / 8:
        yield FitWarning(
            "mean-rain",
            f"The value of {' and '.join(names)} suits the mean rain of each record, which "
            "saturates the soil. Real storms are harder, so the true Ks is probably larger, and "
            "its interval is too narrow. Use it only with such records, or fit hourly rain.",
        )


def _odd_balance(balance: WaterBalance) -> Iterator[FitWarning]:
    rain, runoff, stored = balance.rain[-1], balance.runoff[-1], balance.storage[-1]
    if rain > _LEAST_RAIN and runoff > _MOST_RUNOFF * rain:
        yield FitWarning(
            "implausible-balance",
            f"{runoff / rain:.0%} of the rain runs off. Unless the site does shed so much, the fit "
            "has made a layer too tight, to be rid of water. Check the rain and the demand, and "
            "use priors = true, which lets the demand and the roots vary.",
        )
    is_long = np.ptp(balance.time) > 0.9 * YEAR
    if is_long and abs(stored) > max(_MOST_STORED * rain, _LEAST_RAIN):
        yield FitWarning(
            "implausible-balance",
            f"The soil {'gains' if stored > 0 else 'loses'} {abs(stored):.0f} cm of water, beside "
            f"{rain:.0f} cm of rain. Check the initial state and the bottom.",
        )
