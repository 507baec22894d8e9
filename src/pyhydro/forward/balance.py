"""The water balance of a run under weather."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.pickles import Pickled
from pyhydro.units import LENGTH, TIME, Units

_OPTIONAL = ("ponded", "interception")


@dataclass(frozen=True, eq=False)
class WaterBalance(Pickled):
    """Where the water has gone since the start, in cm over the surface.

    Infiltration less evaporation, transpiration and drainage is the storage. The rain has been
    intercepted, has run off, has infiltrated, or is ponded.

    Parameters
    ----------
    time : ndarray
        In s. `Simulation.balance` has the start and the end of each record, a stepper its present
        time, and `advance_all` an entry for each stepper.
    rain, runoff : ndarray
        What has fallen, and what the soil could not take.
    infiltration : ndarray
        What has entered the soil, from rain or any other supply to the surface. Water that
        evaporates from a pond is counted here too, as if it had entered first.
    evaporation, transpiration : ndarray
        The actual amounts, which are at most the potential ones.
    drainage : ndarray
        The net outflow through the bottom and any other boundary. Capillary rise is negative.
    storage : ndarray
        The gain of the soil.
    ponded : ndarray, optional
        The depth of the water that stands on the surface. By default there is none.
    interception : ndarray, optional
        The rain that a canopy has kept. By default there is none.

    Examples
    --------
    >>> import pyhydro as ph
    >>> storm = {"rain": 1e-3, "evaporation": 0}
    >>> column = ph.Column(depth=100, initial_head=-100, stages=[(3600, storm)])
    >>> balance = ph.simulate(column, ph.typical_soil("loam")).balance
    >>> float(balance.rain[-1].round(6)), float(balance.runoff[-1].round(1))
    (3.6, 1.7)
    """

    time: Floats
    rain: Floats
    runoff: Floats
    infiltration: Floats
    evaporation: Floats
    transpiration: Floats
    drainage: Floats
    storage: Floats
    ponded: Floats = field(default_factory=lambda: np.zeros(()))
    interception: Floats = field(default_factory=lambda: np.zeros(()))

    def __post_init__(self) -> None:
        for name in _OPTIONAL:
            if np.shape(vars(self)[name]) != np.shape(self.storage):
                vars(self)[name] = vars(self)[name] + np.zeros_like(self.storage)

    def _restore(self, document: dict[str, Any]) -> None:
        """Release 2 kept no pond apart from the storage."""
        super()._restore(dict.fromkeys(_OPTIONAL, 0 * document["storage"]) | document)


def balance_of(time: Any, rows: Floats) -> WaterBalance:
    """From rows as the core gives them, over the area of the surface."""
    return WaterBalance(time, *(rows.T + 0.0))


def extrapolated(coarse: WaterBalance, fine: WaterBalance, weight: float) -> WaterBalance:
    """It closes as both do. Runoff or a pond that only the coarse grid has must not come out
    negative."""
    pairs = ((vars(coarse)[item.name], vars(fine)[item.name]) for item in fields(fine)[1:])
    both = WaterBalance(fine.time, *(b + weight * (b - a) for a, b in pairs))
    runoff, ponded = np.maximum.accumulate(both.runoff), np.maximum(both.ponded, 0.0)
    return replace(
        both,
        runoff=runoff,
        ponded=ponded,
        infiltration=both.infiltration - (runoff - both.runoff) - (ponded - both.ponded),
        evaporation=both.evaporation - (runoff - both.runoff),
        storage=both.storage - (ponded - both.ponded),
    )


def balance_to_dict(balance: WaterBalance, units: Units) -> dict[str, Any]:
    return {
        name: units.express(values, TIME if name == "time" else LENGTH)
        for name, values in vars(balance).items()
    }
