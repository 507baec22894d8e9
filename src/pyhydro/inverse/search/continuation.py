"""Predictor-corrector continuation along the least-constrained direction.

That direction is the last right singular vector of the Jacobian: the one along which the valley of
the objective runs. Following it finds a second minimum, and the far ends of the confidence region.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import PyhydroError
from pyhydro.forward.discretization import Prediction
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.linearization import NORMAL_95, RESOLVED
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import Trial
from pyhydro.soils.profile import SoilProfile


class ValleyPoint(NamedTuple):
    point: Floats
    value: float
    falls_onward: bool
    """Whether the objective falls further on."""


def other_basins(
    forward: ForwardProblem, objective: Objective, minimum: Trial
) -> Iterator[tuple[ForwardProblem, SoilProfile]]:
    """On each side, the first soil that is lower, or from which the valley slopes away.

    Starts are compared on a draft grid, whose error can exceed the difference between two minima in
    one flat valley. This search is on a better one, which comes with each soil.
    """
    _, singular, axes = np.linalg.svd(minimum.jacobian, full_matrices=False)
    # With stated errors, a rise of a few is within them however well the minimum fits.
    stated = all(part.readings.errors.stated for part in objective.sets)
    ceiling = tuning.HIGHEST_BARRIER * max(minimum.value, float(stated))
    if singular.size < 2 or (tuning.CONTINUATION_STEP * singular[-1]) ** 2 > ceiling:
        return
    forward = valley_grid(forward, objective, minimum.profile, minimum.prediction.values)
    for direction in (axes[-1], -axes[-1]):
        for reached in follow_valley(
            forward, objective, objective.space.encode(minimum.profile), direction
        ):
            is_beyond = reached.falls_onward or objective.tells_apart(minimum.value, reached.value)
            if is_beyond:
                yield forward, objective.space.decode(reached.point)
            if is_beyond or reached.value > ceiling:
                break


def plausible_points(
    forward: ForwardProblem,
    likelihood: Objective,
    profile: SoilProfile,
    prediction: Prediction,
) -> list[Floats]:
    """Points of the valley within the 95% limit of the likelihood, out to that limit.

    A long valley bends, and takes with it what the readings seemed to fix.
    """
    residuals = likelihood.residuals(profile, prediction.values)
    jacobian = likelihood.jacobian(profile, prediction)
    _, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    if singular.size < 2 or tuning.CONTINUATION_STEP * singular[-1] > 2 * NORMAL_95:
        return []
    limit = highest_plausible(forward, likelihood, profile, prediction)
    forward = valley_grid(forward, likelihood, profile, prediction.values)
    start = _corrector(likelihood.space.encode(profile), residuals, jacobian, axes[-1])[0]
    sides, lowest = [[start], [start]], start.value
    for side, direction in zip(sides, (axes[-1], -axes[-1]), strict=True):
        for reached in follow_valley(forward, likelihood, start.point, direction):
            side.append(reached)
            lowest = min(lowest, reached.value)
            if reached.value > lowest + limit and not reached.falls_onward:
                break
    points, edge = [], math.sqrt(limit)
    for side in sides:
        roots = [math.sqrt(reached.value - lowest) for reached in side]
        for index, reached in enumerate(side):
            if roots[index] <= edge:
                points.append(reached.point)
            elif index and roots[index - 1] <= edge:
                fraction = (edge - roots[index - 1]) / (roots[index] - roots[index - 1])
                points.append(fraction * reached.point + (1 - fraction) * side[index - 1].point)
    return points


def highest_plausible(
    forward: ForwardProblem, likelihood: Objective, profile: SoilProfile, prediction: Prediction
) -> float:
    """The rise above the minimum that is still plausible: the 95% limit, and the grid's error.

    An error e of the residuals r changes their sum of squares by 2 r·e + e·e, and the first term
    has a standard deviation of 2|e|. A search seeks out the soil where that favours it.
    """
    jacobian = likelihood.jacobian(profile, prediction)
    try:
        rough = rough_misfit(forward.paired(tuning.ROUGH_LEVEL), likelihood, profile, jacobian)
    except PyhydroError:
        return NORMAL_95**2
    misfit = _unexplained(likelihood.residuals(profile, prediction.values), jacobian)
    error = tuning.OF_ROUGH_ERROR * float(np.linalg.norm(rough - misfit))
    return NORMAL_95**2 + min(2 * error + error**2, tuning.MOST_GRID_RISE)


def rough_misfit(
    rough: ForwardProblem, objective: Objective, profile: SoilProfile, jacobian: Floats
) -> Floats:
    """The residuals on a rough grid, without what a step across the valley would remove."""
    run = rough.solve(profile, objective.space.names, precise=False)[1]
    return _unexplained(objective.residuals(profile, run.values), jacobian)


def _unexplained(residuals: Floats, jacobian: Floats) -> Floats:
    across = np.linalg.svd(jacobian, full_matrices=False)[0][:, :-1]
    return np.asarray(residuals - across @ (across.T @ residuals))


def follow_valley(
    forward: ForwardProblem, objective: Objective, point: Floats, direction: Floats
) -> Iterator[ValleyPoint]:
    """Until a bound, or a soil whose flow cannot be solved."""
    space = objective.space
    for _ in range(tuning.CONTINUATION_STEPS):
        ahead = np.clip(point + tuning.CONTINUATION_STEP * direction, space.lower, space.upper)
        if (ahead - point) @ direction < tuning.CONTINUATION_STEP / 2:
            return
        try:
            reached, direction = valley_bottom(forward, objective, ahead, direction)
        except PyhydroError:
            return
        point = reached.point
        yield reached


def valley_bottom(
    forward: ForwardProblem, objective: Objective, point: Floats, onward: Floats | None = None
) -> tuple[ValleyPoint, Floats]:
    """The nearest point of the valley's bottom, and its direction there, towards `onward`."""
    space = objective.space
    profile = space.decode(point)
    run = forward.solve(profile, space.names, jacobian=space.names, precise=False)[1]
    reached, direction = _corrector(
        point,
        objective.residuals(profile, run.values),
        objective.jacobian(profile, run),
        np.ones(point.size) if onward is None else onward,
    )
    return reached._replace(point=np.clip(reached.point, space.lower, space.upper)), direction


def _corrector(
    point: Floats, residuals: Floats, jacobian: Floats, direction: Floats
) -> tuple[ValleyPoint, Floats]:
    """By a Gauss-Newton step across the valley. Also gives its direction there."""
    left, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    resolved = singular > RESOLVED * singular[0]
    parts = left.T @ residuals * resolved
    steps = np.clip(
        -parts / np.where(resolved, singular, 1.0),
        -tuning.CONTINUATION_STEP,
        tuning.CONTINUATION_STEP,
    )
    across = steps[:-1] @ axes[:-1]
    onward = 1.0 if axes[-1] @ direction >= 0 else -1.0
    value = float(np.sum((residuals + jacobian @ across) ** 2))
    return ValleyPoint(point + across, value, bool(steps[-1] * onward > 0)), onward * axes[-1]


def valley_grid(
    forward: ForwardProblem, objective: Objective, profile: SoilProfile, values: Floats
) -> ForwardProblem:
    """The coarsest pair of grids whose error is small beside the misfit of `values`."""
    misfit = objective.residuals(profile, values)
    *rough, last = map(forward.paired, tuning.VALLEY_LEVELS)
    if forward.settings.last_level > last.settings.last_level:
        last = forward
    for pair in rough:
        with suppress(PyhydroError):
            run = pair.solve(profile, objective.space.names, precise=False)[1]
            error = objective.residuals(profile, run.values) - misfit
            if error @ error < tuning.VALLEY_GRID_ERROR * (misfit @ misfit):
                return pair
    return last
