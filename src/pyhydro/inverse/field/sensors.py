"""The errors of a sensor that stands in the soil: of reading, with memory, and of calibration.

Nothing accumulates in such a record. A miss fades as the soil wets and dries again, and what stays
is bounded by how far a sensor, or the soil right around it, can differ from its layer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.setup import Setup
from pyhydro.inverse.error_model.learning import Form, Learned, NoiseModel, Pattern
from pyhydro.inverse.objective.covariance import Fading, Independent, stated_covariance
from pyhydro.observations.readings import Probe, Readings, TimeSeries, Well
from pyhydro.units import DAY


class _Kind(NamedTuple):
    """Standard deviations, in the unit of the readings."""

    least: float
    first: float
    offset_in_field: float
    offset_in_laboratory: float


_KINDS = {
    "theta": _Kind(0.001, 0.03, 0.03, 0.01),
    "head": _Kind(0.2, 20.0, 10.0, 1.0),
    "water-table": _Kind(0.2, 5.0, 5.0, 1.0),
}
GAIN = 0.2
MEMORIES = [(9.5 * DAY, 0.2)]
# The error of a head grows in proportion beyond this suction, in cm.
_WET = 100.0
# Other runs have a memory of one of these fractions of their length, and one of these white shares.
_SPANS, _WHITES = (0.05, 0.3), (0.03, 0.3)
_AGAINST_MEMORY = 2.0


def is_sensor(item: Readings) -> bool:
    return isinstance(item, Probe | Well) and item.quantity in _KINDS


def calibrations(setup: Setup, item: Readings, simulated: Floats) -> Floats:
    """For all readings of a sensor, the columns of one sd of its offset, and in a season of one sd
    of its gain."""
    kind, even = _KINDS[item.quantity], np.ones(simulated.size)
    if not setup.is_season:
        return kind.offset_in_laboratory * even[:, None]
    swings = simulated - simulated[item.errors.fitted].mean()
    return np.column_stack([kind.offset_in_field * even, GAIN * swings])


def error_shape(item: Readings, simulated: Floats) -> Floats:
    """The factor on the sd of each reading."""
    return np.hypot(simulated / _WET, 1) if item.quantity == "head" else np.ones(simulated.size)


class SensorModel:
    """The errors that one sensor may have, around all its `simulated` values."""

    def __init__(self, setup: Setup, item: Readings, weights: Floats, simulated: Floats) -> None:
        assert isinstance(item, TimeSeries)
        fitted, kind = item.errors.fitted, _KINDS[item.quantity]
        time, stated = item.time[fitted], stated_covariance(item.errors)
        shape, least = error_shape(item, simulated)[fitted], kind.least
        if stated is not None:
            least = float(np.sqrt(np.mean(stated.variances)))
            shape = np.sqrt(stated.variances) / least
        memories = MEMORIES
        forms: list[Form] = []
        if not setup.is_season:
            span = float(np.ptp(time)) or 1.0
            memories = [(span * part, white) for part in _SPANS for white in _WHITES]
            forms = [Form(Independent(shape**2), least)]
        if stated is not None and not isinstance(stated, Independent):
            forms, memories = [Form(stated.scaled(least**-2), least)], []
        forms += [
            Form(
                Fading.of(shape, time, memory, white),
                least / (1.0 if stated is None else white**0.5),
                against=_AGAINST_MEMORY,
            )
            for memory, white in memories
        ]
        patterns = [Pattern(weights * calibrations(setup, item, simulated)[fitted], ())]
        self.noise = NoiseModel(forms, patterns)
        self.first_guess = Learned(len(forms) - 1, max(kind.first, forms[-1].least), {})
