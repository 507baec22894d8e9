"""What a user should know about a fit before trusting it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from pyhydro._checks import Floats
from pyhydro.errors import FitWarning
from pyhydro.inverse.identifiability import extrapolations, loose_parameters, other_minima
from pyhydro.inverse.input_checks import unusual_input
from pyhydro.inverse.optimum import Optimum
from pyhydro.inverse.residual_checks import misfits, odd_readings
from pyhydro.units import Units


def checklist(optimum: Optimum, measured: Sequence[Floats], units: Units) -> Iterator[FitWarning]:
    """`measured` holds the heads at which each layer was tested."""
    objective, space = optimum.objective, optimum.objective.space
    # A slip in the input may be the cause of all the rest, so it comes first.
    yield from unusual_input(optimum, units)
    yield from odd_readings(optimum, units)
    if not optimum.minimum.converged:
        yield FitWarning(
            "not-converged",
            "The search stopped before it converged, and these are the best values it found. "
            "Raise max_iterations (MIT in DISC.IN), or hold a parameter fixed.",
        )
    for side, resting in zip(("lower", "upper"), space.at_bounds(optimum.ground), strict=True):
        for parameter in (p for p, rests in zip(space.scalars, resting, strict=False) if rests):
            limit = parameter.low if side == "lower" else parameter.high
            cure = (
                "It can go no further, so fix it there, or"
                if limit in parameter.spec.within
                else "Widen the bound if that is physical, or fix the parameter"
            )
            yield FitWarning(
                "at-bound",
                f"{parameter.name} ended at its {side} bound, so the bound chose it and not the "
                f"data. {cure} from another measurement.",
            )
    if optimum.uncertainty is not None:
        yield from loose_parameters(
            optimum.uncertainty, optimum.ground, optimum.prediction, optimum.plausible
        )
        yield from other_minima(optimum, optimum.uncertainty, units)
    yield from extrapolations(space, optimum.ground, measured, units)
    yield from misfits(optimum)
    if optimum.grid_matters:
        yield FitWarning(
            "numerical-error",
            "A finer grid would move the parameters by a good part of their uncertainty. Use "
            'accuracy = "fine", or run a mesh study.',
        )
    if objective.mixed and not objective.learns_weights and objective.priors.count:
        yield FitWarning(
            "prior-outweighs-data",
            "These weights are not one over an error squared, so the balance between the priors "
            "and the readings is arbitrary. State the sd of the readings.",
        )
