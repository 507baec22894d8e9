"""What a user should know about a fit before trusting it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from pyhydro.common.checks import Floats
from pyhydro.errors import FitWarning
from pyhydro.inverse.diagnostics.curve_shapes import curve_shapes
from pyhydro.inverse.diagnostics.identifiability import (
    extrapolations,
    loose_parameters,
    second_minimum,
)
from pyhydro.inverse.diagnostics.input_checks import far_from_priors, unusual_input
from pyhydro.inverse.diagnostics.lone_points import decided_by_points
from pyhydro.inverse.diagnostics.residual_checks import gross_misfits, misfits, odd_readings
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.units import Units

# Each of these warnings is a likely cause of those beside it, which are then left out.
_CONSEQUENCES = {
    "water-repellency": ("residual-structure", "contact-sand"),
    "only-sorptivity": ("extrapolated",),
}


def checklist(
    best_fit: BestFit, recorded: Floats, measured: Sequence[Floats], units: Units
) -> list[FitWarning]:
    """`recorded` holds the fitted readings, `measured` the heads at which each layer was tested."""
    # A typing error in the input may be the cause of all the rest, so it comes first.
    found = [
        *unusual_input(best_fit, units),
        *odd_readings(best_fit, units),
        *curve_shapes(best_fit.forward),
    ]
    found += [*_convergence(best_fit), *_bounds(best_fit)]
    if best_fit.errors_are_learned:
        found += [*far_from_priors(best_fit), *gross_misfits(best_fit, recorded)]
    else:
        found += _of_least_squares(best_fit, measured, units)
    # The discrepancy of a field estimate holds any error of the grid that is within tolerance.
    if best_fit.grid_matters and (best_fit.prediction.warnings or not best_fit.errors_are_learned):
        found.append(
            FitWarning(
                "numerical-error",
                "A finer grid would move the parameters by a good part of their uncertainty. Use "
                'accuracy = "fine", or run a mesh study.',
            )
        )
    return _merged(found)


def _merged(warnings: Sequence[FitWarning]) -> list[FitWarning]:
    """One for each code, and none that another explains. No sentence is said twice."""
    explained = {code for warning in warnings for code in _CONSEQUENCES.get(warning.code, ())}
    sentences: dict[str, list[str]] = {}
    for code, message in (warning for warning in warnings if warning.code not in explained):
        own = re.split(r"(?<=\.) (?=[A-Z])", message)
        sentences[code] = [*(s for s in sentences.get(code, []) if s not in own), *own]
    return [FitWarning(code, " ".join(parts)) for code, parts in sentences.items()]


def _convergence(best_fit: BestFit) -> Iterator[FitWarning]:
    if best_fit.minimum.stalled:
        yield FitWarning(
            "not-converged",
            "The search stalled short of a minimum, and these are only the best values it found. "
            "The soils beyond them are impossible or could not be solved, or the method could not "
            "reach them. Try another start or method, or hold a parameter fixed.",
        )
    elif not best_fit.minimum.converged:
        yield FitWarning(
            "not-converged",
            "The search stopped before it converged, and these are the best values it found. "
            "Raise max_iterations (MIT in DISC.IN), or hold a parameter fixed.",
        )


def _bounds(best_fit: BestFit) -> Iterator[FitWarning]:
    space, resting = best_fit.objective.space, []
    for side, marks in zip(("lower", "upper"), space.at_bounds(best_fit.profile), strict=True):
        for parameter in (p for p, rests in zip(space.scalars, marks, strict=False) if rests):
            # A prior that is cut off may well have its mode there. Only the user's bound matters.
            own = parameter.estimate.min if side == "lower" else parameter.estimate.max
            if own is not None or not best_fit.errors_are_learned:
                resting.append(f"{parameter.name} ended at its {side} bound")
    if resting:
        yield FitWarning(
            "at-bound",
            f"{' and '.join(resting)}, so the bound chose the value and not the data. Widen a "
            "bound if that is physical, or fix the parameter from another measurement.",
        )


def _of_least_squares(
    best_fit: BestFit, measured: Sequence[Floats], units: Units
) -> Iterator[FitWarning]:
    """A field estimate allows for all these in its intervals."""
    objective, uncertainty = best_fit.objective, best_fit.uncertainty
    if uncertainty is not None:
        yield from loose_parameters(
            uncertainty, best_fit.profile, best_fit.prediction, best_fit.plausible
        )
        yield from second_minimum(best_fit, uncertainty, units)
        yield from decided_by_points(best_fit, units)
    yield from extrapolations(objective.space, best_fit.profile, measured, units)
    yield from misfits(best_fit)
    if objective.mixed and not objective.learns_weights and objective.priors.count:
        yield FitWarning(
            "prior-outweighs-data",
            "These weights are not one over an error squared, so the balance between the priors "
            "and the readings is arbitrary. State the sd of the readings.",
        )
