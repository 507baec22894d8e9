"""The minimum of a valley so flat that the error of a rough grid decides where its bottom lies.

Descents would follow that error back and forth, and each finer grid would lead them elsewhere. So
the valley is followed once from end to end, and only one point of it is refined.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.linearization import NORMAL_95
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import LocalMinimum
from pyhydro.inverse.search.continuation import (
    ValleyPoint,
    follow_valley,
    rough_misfit,
    valley_bottom,
)
from pyhydro.inverse.search.multistart import Candidate
from pyhydro.inverse.search.refinement import LocalSearch


def is_too_flat(forward: ForwardProblem, objective: Objective, minimum: LocalMinimum) -> bool:
    """Whether the 95% limit lies beyond a step along the valley, and a rough grid's error adds more
    to the objective than a reading does, and more than two such steps."""
    trial = minimum.trial
    if trial is None or not minimum.converged or trial.coordinates.size < 2:
        return False
    rise = (tuning.CONTINUATION_STEP * np.linalg.svd(trial.jacobian, compute_uv=False)[-1]) ** 2
    if objective.tells_apart(trial.value + rise, trial.value, NORMAL_95**2):
        return False
    rough, fair = (
        rough_misfit(forward.paired(level), objective, trial.profile, trial.jacobian)
        for level in (tuning.ROUGH_LEVEL, tuning.FLAT_LEVEL)
    )
    value, error = float(fair @ fair), float((rough - fair) @ (rough - fair))
    is_flat = not objective.tells_apart(value + rise, value, NORMAL_95**2)
    return is_flat and error > 2 * rise and objective.tells_apart(value + error, value, 1.0)


def lowest_in_valleys(
    search: LocalSearch, rough: Sequence[Candidate]
) -> tuple[list[Candidate], LocalSearch]:
    """One minimum for each valley in which rough ones lie, and the search that suits them."""
    objective, space = search.objective, search.objective.space
    freedom = max(objective.degrees_of_freedom, tuning.LEAST_FREEDOM)
    search = replace(search, tolerance=tuning.SIGNIFICANT_GAIN / freedom)
    fair = replace(search, forward=search.forward.paired(tuning.FLAT_LEVEL))
    found, passed = list[Candidate](), list[ValleyPoint]()
    for start, minimum in rough:
        point = space.encode(minimum.profile)
        if any(np.abs(point - own.point).max() < tuning.CONTINUATION_STEP for own in passed):
            continue
        valley = _whole_valley(fair.forward, objective, point)
        passed += valley
        chosen = _nearest_of_the_lowest(objective, valley)
        profile = space.decode(chosen.point)
        history = [*minimum.history, (chosen.value, profile)]
        there = LocalMinimum(profile, chosen.value, True, history)
        found.append(Candidate(start, fair.defect_correction(search.forward, there)[0]))
    return found, search


def _whole_valley(
    forward: ForwardProblem, objective: Objective, point: Floats
) -> list[ValleyPoint]:
    first, axis = valley_bottom(forward, objective, point)
    points = [first]
    for direction in (axis, -axis):
        for reached in follow_valley(forward, objective, first.point, direction):
            points.append(reached)
            if reached.value > tuning.FLAT_BARRIER * min(own.value for own in points):
                break
    return points


def _nearest_of_the_lowest(objective: Objective, valley: Sequence[ValleyPoint]) -> ValleyPoint:
    """Among points that the grid cannot rank, the one nearest to the given soil."""
    lowest, given = (
        min(own.value for own in valley),
        objective.space.encode(objective.space.profile),
    )
    tied = (own for own in valley if not objective.tells_apart(own.value, lowest, tuning.FLAT_TIE))
    return min(tied, key=lambda own: float(np.linalg.norm(own.point - given)))
