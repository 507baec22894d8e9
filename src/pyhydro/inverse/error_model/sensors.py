"""The errors of a sensor that stands in the soil: of reading, with memory, and an offset.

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
from pyhydro.inverse.objective.sum_of_squares import ReadingSet
from pyhydro.observations.readings import Probe, Readings, TimeSeries, Well
from pyhydro.units import DAY


class _Kind(NamedTuple):
    """Standard deviations, in the unit of the readings."""

    least: float
    offset: float
    offset_in_season: float
    of_model: float
    """No season follows its model more closely, however well one year can be fitted. Without this,
    the best sensor decides the fit, and the worst of 42 real predictions is 10% worse."""


_KINDS = {
    "theta": _Kind(0.001, 0.01, 0.03, 0.015),
    "head": _Kind(0.2, 1.0, 10.0, 10.0),
    "water-table": _Kind(0.2, 1.0, 5.0, 3.0),
}
MEMORY = 10 * DAY
"""In a season, all readings within this time count as one. It was chosen on 13 real pairs of years,
where the second year is missed by 0.034. With 4 or 20 days that is 0.035. With autoregressive
weights it is 0.042, since they stress single storms, which the model follows least."""
# Other runs have a memory of one of these fractions of their length, with one of these shares of
# errors of reading, and this deviance against it.
_SPANS, _WHITES, _AGAINST_MEMORY = (0.05, 0.3), (0.03, 0.3), 2.0
# The error of a head grows in proportion beyond this suction, in cm.
_WET = 100.0


def is_sensor(item: Readings) -> bool:
    return isinstance(item, Probe | Well) and item.quantity in _KINDS


def offset_sd(setup: Setup, item: Readings) -> float:
    kind = _KINDS[item.quantity]
    return kind.offset_in_season if setup.is_season else kind.offset


def error_shape(item: Readings, simulated: Floats) -> Floats:
    """The factor on the sd of each reading."""
    return np.hypot(simulated / _WET, 1) if item.quantity == "head" else np.ones(simulated.size)


def scatter_of(item: Readings, misses: Floats, shape: Floats) -> float:
    """The sd of the fitted readings about their offset, over `shape`. One more reading of the
    usual error keeps a few from seeming exact."""
    left = (misses - np.average(misses, weights=shape**-2)) / shape
    variance = (left @ left + (item.usual_sd or 0.0) ** 2) / left.size
    return max(float(np.sqrt(variance)), _KINDS[item.quantity].least)


class SensorModel:
    """The errors that one sensor may have, around its simulated values."""

    def __init__(self, setup: Setup, part: ReadingSet, fitted: Floats, observed: Floats) -> None:
        item = part.readings
        assert isinstance(item, TimeSeries)
        time, stated = item.time[item.errors.fitted], stated_covariance(item.errors)
        shape = error_shape(item, fitted)
        sds = scatter_of(item, observed - fitted, shape) * shape
        if stated is not None and not isinstance(stated, Independent):
            forms = [Form(stated, 1.0)]
        elif setup.is_season:
            sds = sds if stated is None else np.maximum(sds, np.sqrt(stated.variances))
            alike = np.diff(time.searchsorted([time - MEMORY / 2, time + MEMORY / 2]), axis=0)[0]
            variances = sds**2 + (_KINDS[item.quantity].of_model * shape) ** 2
            forms = [Form(Independent(alike * variances), 1.0, 1.0)]
        else:
            given = sds if stated is None else np.sqrt(stated.variances)
            forms = [Form(Independent(given**2), 1.0)] + [
                Form(
                    Fading.of(own, time, span * (float(np.ptp(time)) or 1.0), white),
                    1.0,
                    against=_AGAINST_MEMORY,
                )
                for span in _SPANS
                for white in _WHITES
                for own in [sds if stated is None else np.maximum(sds, given / white**0.5)]
            ]
        offset = part.root_weights * offset_sd(setup, item)
        self.noise = NoiseModel(forms, [Pattern(offset, ())])
        self.first_guess = Learned(len(forms) - 1, 1.0, {})
