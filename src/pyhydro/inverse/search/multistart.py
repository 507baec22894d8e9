"""Descents from several starts, on a coarse grid.

A descent is abandoned once it comes onto the path of an earlier one, since it would only find the
same minimum (the idea of the clustering methods of Rinnooy Kan and Timmer, 1987).
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyhydro.common.log import tolerating
from pyhydro.forward.levels import is_line
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.models import ErrorModel
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.optimizers.base import Abandoned, Callback, LocalMinimum
from pyhydro.inverse.optimizers.methods import Minimizer
from pyhydro.inverse.search.descent import Candidate, descend
from pyhydro.inverse.search.scatter import is_only_scatter, is_scatter
from pyhydro.inverse.starts.screening import texture_values
from pyhydro.soils.texture import TEXTURES

_log = logging.getLogger(__name__)

MoreStarts = Callable[[], Sequence[Candidate]]


def multistart(
    starts: Sequence[Candidate],
    draft: ForwardProblem,
    minimizer: Minimizer,
    more: MoreStarts | None = None,
) -> Candidate:
    """The lowest minimum on the draft grid, or the first start if none can be solved.

    Several starts compete under the errors that they came with. The `more` are asked for only if
    the first leave a misfit that another soil might remove.
    """
    errors, found = starts[0].errors, list[Candidate]()
    held = errors if errors.has_discrepancy else ErrorModel(errors.objective)

    def each_start() -> Iterator[Candidate]:
        yield from starts
        if more and not (found and _is_settled(lowest_of(found))):
            yield from more()

    for start in each_start():
        is_duplicate = duplicate_test(errors.objective.space, [own.minimum for own in found])
        try:
            with tolerating(_log, f"{start.start} is no start"):
                own = replace(start if start.solved else start.solved_by(draft), errors=held)
                found.append(descend(own, minimizer, tuning.DRAFT_TOLERANCE, is_duplicate))
                found[-1].log("searched")
        except Abandoned:
            _log.info("the descent from %s joins an earlier one", start.start)
    if (more or len(starts) > 1) and found and _may_be_local(lowest_of(found)):
        found += _with_shapes_held(held, draft, minimizer)
    best = lowest_of(found) if found else starts[0]
    return best if held is errors else replace(best, errors=errors)


def _is_settled(own: Candidate) -> bool:
    return own.minimum.converged and is_only_scatter(own.objective, own.trial.residuals)


def _may_be_local(lowest: Candidate) -> bool:
    """Further descents are tried where they are cheap, and the misfit is more than scatter."""
    return is_line(lowest.run.work) and not is_scatter(lowest.trial.residuals)


def _with_shapes_held(
    errors: ErrorModel, draft: ForwardProblem, minimizer: Minimizer
) -> Iterator[Candidate]:
    """From a poor start, the first steps change n to mend what the other parameters should. So
    each of these descents holds it at a texture's value, until the others have settled."""
    objective, space = errors.objective, errors.objective.space
    for name in tuning.HELD_TEXTURES:
        values = texture_values(space, TEXTURES[name])
        shapes = [n for n in values if not space.profile.spec(n).dimension.length]
        if not shapes or len(space.names) < 2:
            return
        with tolerating(_log, f"{name} is no start"):
            own = Candidate.untried(name, errors, space.nearest(values))
            held = ErrorModel(objective.over(space.holding(shapes[0], own.profile)))
            for part in (held, errors):
                own = replace(own, errors=part).solved_by(draft)
                own = descend(own, minimizer, tuning.DRAFT_TOLERANCE)
            own.log(f"searched with {shapes[0]} held at first")
            yield own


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


def lowest_of(candidates: Sequence[Candidate]) -> Candidate:
    """Under the errors of the first. The lowest may only have been stopped a step short of a start
    that converged there."""
    values = [candidates[0].objective.value(own.profile, own.run.values) for own in candidates]
    tied = [k for k, value in enumerate(values) if value <= min(values) * (1 + tuning.TOLERANCE)]
    return candidates[min(tied, key=lambda k: (not candidates[k].minimum.converged, values[k]))]
