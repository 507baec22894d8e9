"""Descents from several starts, on a coarse grid.

A descent is abandoned once it comes onto the path of an earlier one, since it would only find the
same minimum (the idea of the clustering methods of Rinnooy Kan and Timmer, 1987).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import PyhydroError
from pyhydro.forward.levels import is_line
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import Callback, LocalMinimum, Trial
from pyhydro.inverse.optimizers.methods import Minimizer
from pyhydro.inverse.starts.point_checks import check_points
from pyhydro.inverse.starts.points import point_starts
from pyhydro.inverse.starts.textures import GIVEN, screened_starts, texture_values
from pyhydro.soils.base import model_of
from pyhydro.soils.texture import TEXTURES


class Candidate(NamedTuple):
    start: str
    """The name of the start from which the minimum was reached."""
    minimum: LocalMinimum


def multistart(
    forward: ForwardProblem, objective: Objective, minimizer: Minimizer
) -> list[Candidate]:
    """The lowest minimum on a draft grid, and any distinct second one that is nearly as low."""
    space, draft = objective.space, forward.plain(tuning.DRAFT_DENSITY)
    found: list[Candidate] = []
    for start in screened_starts(draft, objective, tuning.SCREENED_TEXTURES):
        with suppress(PyhydroError):
            grid, _ = draft.solve(start.profile, space.names, precise=False)
            is_duplicate = duplicate_test(space, [minimum for _, minimum in found])
            if minimum := minimizer.explore(objective, grid, start.profile, is_duplicate):
                found.append(Candidate(start.name, minimum))
    if found and (trial := lowest_of(found).minimum.trial) and _may_be_local(trial):
        found += _with_shapes_held(draft, objective, minimizer)
    found.sort(key=lambda candidate: candidate.minimum.value)
    distinct = [
        candidate
        for candidate in found[1:]
        if candidate.minimum.value < tuning.SECOND_MINIMUM_FACTOR * found[0].minimum.value
        and space.distance(candidate.minimum.profile, found[0].minimum.profile)
        > tuning.DISTINCT_DISTANCE
    ]
    return found[:1] + distinct[:1]


def _may_be_local(minimum: Trial) -> bool:
    """Further descents are tried where they are cheap, and the misfit is more than scatter."""
    return is_line(minimum.prediction.work) and not is_scatter(minimum.residuals)


def _with_shapes_held(
    draft: ForwardProblem, objective: Objective, minimizer: Minimizer
) -> Iterator[Candidate]:
    """From a poor start, the first steps change n to mend what the other parameters should. So
    each of these descents holds it at a texture's value, until the others have settled."""
    space = objective.space
    for name in tuning.HELD_TEXTURES:
        values = texture_values(space, TEXTURES[name])
        shapes = [n for n in values if not space.profile.spec(n).dimension.length]
        if not shapes or len(space.names) < 2:
            return
        with suppress(PyhydroError):
            minimum = LocalMinimum.untried(profile := space.nearest(values))
            for own in (objective.over(space.holding(shapes[0], profile)), objective):
                grid, _ = draft.solve(minimum.profile, space.names, precise=False)
                minimum = minimizer.explore(own, grid, minimum.profile, lambda *_: False) or minimum
            yield Candidate(name, minimum)


def duplicate_test(space: ParameterSpace, earlier: Sequence[LocalMinimum]) -> Callback:
    """True near the path of an earlier descent, unless this one has got lower than that ended."""
    paths = [
        (minimum.value, np.array([space.encode(profile) for _, profile in minimum.history]))
        for minimum in earlier
        if minimum.converged
    ]
    return lambda point, lowest: any(
        end < lowest and np.abs(path - point).max(axis=1).min() < tuning.DUPLICATE_DISTANCE
        for end, path in paths
    )


def multistart_on_points(
    forward: ForwardProblem, objective: Objective, minimizer: Minimizer, screen: bool
) -> list[Candidate]:
    """Laboratory points have no grid to refine, so the best starts go all the way."""
    space = objective.space
    check_points(forward.readings, space)
    found = point_starts(forward.readings, space) if screen else []
    starts = [*(("the points", start) for start in found), (GIVEN, space.profile)]
    grid = forward.plan(space.profile)
    starts.sort(key=lambda pair: objective.value(pair[1], grid.run(pair[1]).values))
    return [
        Candidate(name, minimizer.minimize(objective, grid, start, tuning.EXACT_TOLERANCE))
        for name, start in starts[: model_of(space.profile.soils[0]).curve_starts]
    ]


def lowest_of(candidates: Sequence[Candidate]) -> Candidate:
    """The lowest may only have been stopped a step short of a start that converged there."""
    lowest = min(minimum.value for _, minimum in candidates)
    tied = (pair for pair in candidates if pair.minimum.value <= lowest * (1 + tuning.TOLERANCE))
    return min(tied, key=lambda pair: (not pair.minimum.converged, pair.minimum.value))


def is_scatter(misfit: Floats) -> bool:
    """Whether neighbours differ about as much as independent errors would."""
    scatter = misfit.size * np.median(np.diff(misfit, prepend=0) ** 2)
    return bool(scatter >= tuning.GRID_EFFECT * (misfit @ misfit))
