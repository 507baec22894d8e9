"""What a user should know about a fit before trusting it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyhydro.experiments.observations import FinalTheta
from pyhydro.experiments.points import Conductivity, Retention
from pyhydro.inverse.objective import Objective
from pyhydro.inverse.parameters import Parameter
from pyhydro.inverse.point_checks import seem_not_centimetres
from pyhydro.inverse.search import Optimum

if TYPE_CHECKING:
    from pyhydro.inverse.result import FittedParameter

# A misfit above this share of the readings' range is more than reading error. Laboratory points
# scatter more, and are allowed twice as much.
_POOR_FIT = 0.05
_POOR_THETA = 0.03

# An interval this wide in search coordinates spans a factor of ten, or 0.23 in water content.
_LOOSE = 2.3
_TIED = 0.95


@dataclass(frozen=True)
class FitWarning:
    code: str
    message: str


def checklist(
    optimum: Optimum, objective: Objective, parameters: Mapping[str, FittedParameter]
) -> Iterator[FitWarning]:
    space, case = objective.space, optimum.case
    if not optimum.minimum.converged:
        yield FitWarning(
            "not-converged",
            "The search stopped before it converged, and these are the best values it found. "
            "Raise max_iterations (MIT in DISC.IN), or hold a parameter fixed.",
        )
    for side, resting in zip(
        ("lower", "upper"), space.at_bounds(optimum.minimum.ground), strict=True
    ):
        for name in (n for n, rests in zip(space.names, resting, strict=False) if rests):
            yield FitWarning(
                "at-bound",
                f"{name} ended at its {side} bound, so the bound chose it and not the data. Widen "
                "the bound if that is physical, or fix the parameter from another measurement.",
            )
    yield from _inseparable(optimum, objective)
    loose = _loose(optimum, objective, parameters)
    if loose:
        yield FitWarning(
            "not-identifiable",
            f"The readings do not fix {', '.join(loose)}: very different values fit about as "
            "well. Add readings at other heads or of other quantities, or fix a parameter.",
        )
    fitted = case.split(objective.compared(optimum.prediction.values))
    for item, measured, simulated in zip(
        case.observations, case.split(objective.observed), fitted, strict=True
    ):
        measured, simulated = measured[~item.held_out], simulated[~item.held_out]
        if not measured.size:
            continue
        misfit, span = np.sqrt(np.mean((simulated - measured) ** 2)), np.ptp(measured)
        if (
            measured.size > 2
            and misfit > (_POOR_FIT if case.has_flow else 2 * _POOR_FIT) * span > 0
        ):
            cure = (
                "Check the units, the radius, the signs of heads and the fixed values."
                if case.has_flow
                else "Check the points and the fixed values, or try another model."
            )
            yield FitWarning(
                "poor-fit",
                f"The {item.quantity} readings are missed by {misfit / span:.0%} of their "
                f"range. {cure}",
            )
        if isinstance(item, FinalTheta) and misfit > _POOR_THETA:
            yield FitWarning(
                "poor-fit",
                f"The final water content is missed by {misfit:.3f}. Let theta_s vary, or state "
                "the sd of every set.",
            )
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
    for message in case.experiment._doubts():
        yield FitWarning("unusual-heads", message)
    if optimum.grid_matters:
        yield FitWarning(
            "numerical-error",
            "A finer grid would move the parameters by a good part of their uncertainty. Use "
            'accuracy = "fine", or run a mesh study.',
        )
    unweighted = any(item.sd is None and item.count > 1 for item in case.observations)
    if unweighted and objective.terms > objective.observed.size:
        yield FitWarning(
            "prior-outweighs-data",
            "Readings without an sd are weighted by their whole spread, so a prior counts for far "
            "more than they do. State the sd of the readings.",
        )


def _loose(
    optimum: Optimum, objective: Objective, parameters: Mapping[str, FittedParameter]
) -> list[str]:
    """Parameters with a wide interval, and those that trade off against one that is not fixed."""
    space = objective.space
    if optimum.linearisation is None:
        return []
    resting: Any = space.at_bounds(optimum.minimum.ground).any(axis=0)
    wide = np.array([_is_wide(p, parameters[p.name]) for p in space.scalars], dtype=bool)
    tied = (np.abs(optimum.linearisation.correlation[:, resting | wide]) > _TIED).any(axis=1)
    return [n for n, loose in zip(space.names, (wide | tied) & ~resting, strict=True) if loose]


def _is_wide(parameter: Parameter, fitted: FittedParameter) -> bool:
    if fitted.lower is None or fitted.upper is None:
        return True
    return bool(parameter.coordinate(fitted.upper) - parameter.coordinate(fitted.lower) > _LOOSE)


def _inseparable(optimum: Optimum, objective: Objective) -> Iterator[FitWarning]:
    """Flow depends on theta_s - theta_r. Only a water content tells the two apart."""
    names, ground, matrix = (
        objective.space.names,
        optimum.minimum.ground,
        optimum.prediction.jacobian,
    )
    for dry in (name for name in names if name.endswith("theta_r")):
        wet = dry.replace("theta_r", "theta_s")
        if wet not in names:
            continue
        first, second = (matrix[objective.fitted, names.index(name)] for name in (dry, wet))
        if np.abs(first + second).max() <= 1e-6 * np.abs(second).max():
            yield FitWarning(
                "only-difference",
                f"These readings see only {wet} - {dry}, which is "
                f"{ground.value(wet) - ground.value(dry):.4f}, and never the two apart. Fix one "
                "of them, or add a measured water content.",
            )
