"""Predictor-corrector continuation along the least-constrained direction.

That direction is the last right singular vector of the Jacobian: the one along which the valley of
the objective runs. Following it finds a second minimum, and the far ends of the confidence region.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.common.log import tolerating
from pyhydro.common.parallel import side_by_side
from pyhydro.errors import PyhydroError
from pyhydro.forward.discretization import Prediction, Work
from pyhydro.forward.levels import cost_of, is_long
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.linearization import NORMAL_95, RESOLVED
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import Trial
from pyhydro.inverse.search.scatter import barrier
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)


class ValleyPoint(NamedTuple):
    point: Floats
    value: float
    falls_onward: bool
    """Whether the objective falls further on."""


def valley_rise(jacobian: Floats) -> float:
    """Of the objective, over one step along the valley from its minimum."""
    return float(tuning.CONTINUATION_STEP * np.linalg.svd(jacobian, compute_uv=False)[-1]) ** 2


def left_in_valley(jacobian: Floats, residuals: Floats) -> float:
    """Their sum of squares, without what a step across the valley would remove."""
    across = np.linalg.svd(jacobian, full_matrices=False)[0][:, :-1]
    return float(np.sum((residuals - across @ (across.T @ residuals)) ** 2))


def choice_in_flat_valley(
    forward: ForwardProblem, objective: Objective, minimum: Trial
) -> SoilProfile | None:
    """None unless the valley is so flat that the error of a coarse grid decides its lowest point.

    Descents would follow that error back and forth. So the valley is followed once from end to end.
    Of the soils that the grid cannot rank, this is the nearest to the given one.
    """
    space, rise = objective.space, valley_rise(minimum.jacobian)
    if len(space.names) < 2 or rise > NORMAL_95**2 * objective.of_one_reading(minimum.value):
        return None
    rough, fair = map(forward.paired, tuning.COARSE_LEVELS[:2])
    profile, names = minimum.profile, space.names
    run = fair.solve(profile, names, jacobian=names, precise=False)[1]
    first = objective.residuals(profile, rough.solve(profile, names, precise=False)[1].values)
    misfit, jacobian = objective.residuals(profile, run.values), objective.jacobian(profile, run)
    reading = objective.of_one_reading(left_in_valley(minimum.jacobian, misfit))
    error = left_in_valley(minimum.jacobian, first - misfit)
    if rise > NORMAL_95**2 * reading or error < max(2 * rise, reading):
        return None
    start, axis = _corrector(minimum.coordinates, misfit, jacobian, np.ones(len(names)))
    highest = barrier(objective, misfit, tuning.FLAT_BARRIER)
    sides = _both_sides(
        fair, objective, start, axis, run.work, lambda own, low: own.value > highest * low
    )
    points = sides[0] + sides[1]
    lowest, given = min(own.value for own in points), space.encode(space.profile)
    tied = [
        own.point for own in points if not objective.tells_apart(own.value, lowest, tuning.FLAT_TIE)
    ]
    return space.decode(min(tied, key=lambda point: float(np.linalg.norm(point - given))))


def other_basins(
    forward: ForwardProblem, objective: Objective, minimum: Trial
) -> list[tuple[ForwardProblem, SoilProfile]]:
    """On each side, the first soil that is lower, or from which the valley slopes away.

    Starts are compared on a draft grid, whose error can exceed the difference between two minima in
    one flat valley. This search is on a better one, which comes with each soil.
    """
    _, singular, axes = np.linalg.svd(minimum.jacobian, full_matrices=False)
    # With stated errors, a rise of a few is within them however well the minimum fits.
    stated = all(part.readings.errors.stated for part in objective.sets)
    highest = barrier(objective, minimum.residuals, tuning.HIGHEST_BARRIER)
    ceiling = highest * max(minimum.value, float(stated))
    if singular.size < 2 or (tuning.CONTINUATION_STEP * singular[-1]) ** 2 > ceiling:
        return []
    forward = valley_grid(forward, objective, minimum.profile, minimum.prediction.values)

    def is_beyond(own: ValleyPoint) -> bool:
        return own.falls_onward or objective.tells_apart(minimum.value, own.value)

    start = ValleyPoint(objective.space.encode(minimum.profile), minimum.value, False)
    sides = _both_sides(
        forward,
        objective,
        start,
        axes[-1],
        minimum.prediction.work,
        lambda own, _: is_beyond(own) or own.value > ceiling,
    )
    return [(forward, objective.space.decode(end.point)) for *_, end in sides if is_beyond(end)]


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
    sides = _both_sides(
        forward,
        likelihood,
        start,
        axes[-1],
        prediction.work,
        lambda own, low: own.value > low + limit and not own.falls_onward,
    )
    lowest = min(own.value for side in sides for own in side)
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
        coarse = forward.paired(tuning.COARSE_LEVELS[0])
        run = coarse.solve(profile, likelihood.space.names, precise=False)[1]
    except PyhydroError as error:
        _log.info("the error of the grid is left out of the limit: %s", error)
        return NORMAL_95**2
    defect = likelihood.residuals(profile, run.values) - likelihood.residuals(
        profile, prediction.values
    )
    size = tuning.OF_ROUGH_ERROR * math.sqrt(left_in_valley(jacobian, defect))
    return NORMAL_95**2 + min(2 * size + size**2, tuning.MOST_GRID_RISE)


def _both_sides(
    forward: ForwardProblem,
    objective: Objective,
    start: ValleyPoint,
    axis: Floats,
    work: Work,
    is_last: Callable[[ValleyPoint, float], bool],
) -> list[list[ValleyPoint]]:
    """The points on each side, from `start` on. `is_last` also takes the lowest value so far on
    that side. `work` is that of a run nearby."""

    def side(direction: Floats) -> list[ValleyPoint]:
        points = [start]
        for reached in follow_valley(forward, objective, start.point, direction):
            points.append(reached)
            if is_last(reached, min(own.value for own in points)):
                break
        return points

    return side_by_side(side, (axis, -axis), is_long(cost_of(work)))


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
            profile = space.decode(ahead)
            run = forward.solve(profile, space.names, jacobian=space.names, precise=False)[1]
        except PyhydroError as error:
            _log.info("the valley is followed no further: %s", error)
            return
        residuals = objective.residuals(profile, run.values)
        reached, direction = _corrector(
            ahead, residuals, objective.jacobian(profile, run), direction
        )
        point = np.clip(reached.point, space.lower, space.upper)
        yield reached._replace(point=point)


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
    *rough, last = map(forward.paired, tuning.COARSE_LEVELS)
    if forward.settings.last_level > last.settings.last_level:
        last = forward
    for pair in rough:
        with tolerating(_log, "a coarse grid is left out"):
            run = pair.solve(profile, objective.space.names, precise=False)[1]
            error = objective.residuals(profile, run.values) - misfit
            if error @ error < tuning.VALLEY_GRID_ERROR * (misfit @ misfit):
                return pair
    return last
