"""The part of the checklist that looks for slips: input that is possible, but seldom meant."""

from __future__ import annotations

from collections.abc import Iterator

from pyhydro.errors import FitWarning
from pyhydro.experiments.points import Conductivity, Retention
from pyhydro.inverse.optimum import Optimum
from pyhydro.inverse.point_checks import seem_not_centimetres
from pyhydro.units import VELOCITY, Units

# In cm/s. Only gravel conducts more.
_MOST_KS = 0.5


def unusual_input(optimum: Optimum, units: Units) -> Iterator[FitWarning]:
    case = optimum.case
    for item in case.observations:
        if isinstance(item, Conductivity) and item._zeros:
            yield FitWarning(
                "zero-conductivity",
                f"{item._zeros} conductivities of zero were left out, since log K is what is "
                "fitted. If they were rounded, give more digits.",
            )
        if isinstance(item, Retention) and seem_not_centimetres(item.head):
            yield FitWarning(
                "unusual-heads",
                f"The driest retention point is at only {-item.head.min():g} cm of suction. If the "
                "heads are in metres or pF, state the unit or convert them.",
            )
    yield from case.experiment._doubts(case.observations)
    ks = max(soil.ks for soil in optimum.ground.soils)
    if case.has_flow and ks > _MOST_KS:
        yield FitWarning(
            "unusual-values",
            f"ks is {units.express(ks, VELOCITY):.2g} {units.label(VELOCITY)}, as in gravel. It "
            "may only be extrapolated; but check the units of time and water, the sizes of the "
            "source and the reservoir, and that a level was not taken for a depth.",
        )
