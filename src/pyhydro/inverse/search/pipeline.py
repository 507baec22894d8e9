"""The one way to a best fit: search on a coarse grid, polish, look along the valley, refine.

Priors are part of the objective, and each start brings its error model. Least squares is the case
with no priors and fixed weights.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pyhydro.common.log import tolerating
from pyhydro.forward.levels import cost_of, is_line
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.models import ErrorModel
from pyhydro.inverse.optimizers.base import LocalMinimum
from pyhydro.inverse.optimizers.methods import Minimizer
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.inverse.search.continuation import choice_in_flat_valley, other_basins
from pyhydro.inverse.search.descent import Candidate, descend
from pyhydro.inverse.search.multistart import MoreStarts, lowest_of, multistart
from pyhydro.inverse.search.polish import polish
from pyhydro.inverse.search.scatter import is_scatter, needs_precision

_log = logging.getLogger(__name__)


def find_best_fit(
    forward: ForwardProblem,
    starts: Sequence[Candidate],
    minimizer: Minimizer,
    *,
    more_starts: MoreStarts | None = None,
    follows_valley: bool = False,
    refines: bool = False,
) -> tuple[BestFit, ErrorModel]:
    """If it `refines`, the fit moves to a finer grid where the error of its own matters."""
    first, space = starts[0], starts[0].objective.space
    if not minimizer.max_iterations or not space.lower.size:
        first = first.solved_by(forward, precise=True)
        first = first.on(first.grid, first.run, learn=first.errors.has_discrepancy)
        value, profile = first.minimum.value, first.profile
        given = LocalMinimum(profile, value, not space.lower.size, [(value, profile)])
        return BestFit.of(forward, replace(first, minimum=given)), first.errors

    is_searched = forward.has_flow and space.field is None
    if is_searched and (more_starts or len(starts) > 1 or first.errors.has_discrepancy):
        starts = [multistart(starts, forward.plain(tuning.DRAFT_DENSITY), minimizer, more_starts)]
    follows_valley, lower, reach = follows_valley and is_searched, list[Candidate](), math.inf
    chosen = list(_in_flat_valley(starts[0], forward, minimizer) if follows_valley else ())
    # If more than scatter is left there, a finer grid may yet rank the soils.
    if chosen and is_scatter(chosen[0].trial.residuals):
        found, best, reach = chosen, chosen[0], tuning.CONTINUATION_STEP
    else:
        found = [polish(starts[0], forward, minimizer)]
        found += _polished([*starts[1:], *chosen], found[0], forward, minimizer)
        best = lowest_of(found)
        for basin, is_lower in _basins(best, forward, minimizer) if follows_valley else ():
            (lower if is_lower else found).append(basin)

    fit, refines = BestFit.of(forward, best, found), refines and _may_refine(best)
    # The grid cannot rank minima if its own error is most of their misfit.
    is_exact = refines and fit.is_within_grid_error
    if lower and not is_exact:
        lower = list(_polished(lower, best, forward, minimizer))
        best, found, lower = lowest_of([best, *lower]), found + lower, []
        fit = BestFit.of(forward, best, found)
    if (is_exact and (lower or forward.has_probes)) or (refines and fit.needs_finer_grid):
        _log.info("the error of the grid matters, so the fit moves to a finer one")
        is_costly = forward.has_probes and not (is_line(best.run.work) or is_exact)
        finer = forward.finer(tuning.FINER_FOR_PROBES if is_costly else tuning.FINER_DENSITY)
        if refined := list(_polished([best, *lower], best, finer, minimizer, reach)):
            found = [own for own in found if own is not best] + refined
            best = lowest_of(refined)
            fit = replace(BestFit.of(finer, best, found), refined=True)
    best.log("the best fit")
    return fit, best.errors


def _polished(
    candidates: Sequence[Candidate],
    best: Candidate,
    forward: ForwardProblem,
    minimizer: Minimizer,
    reach: float = math.inf,
) -> Iterator[Candidate]:
    """From the errors of `best`."""
    for own in candidates:
        with tolerating(_log, f"a minimum from {own.start} is left out"):
            yield polish(replace(own, errors=best.errors), forward, minimizer, reach)


def _in_flat_valley(
    rough: Candidate, forward: ForwardProblem, minimizer: Minimizer
) -> Iterator[Candidate]:
    with tolerating(_log, "the valley is not surveyed"):
        trial = rough.trial if rough.minimum.converged else None
        if profile := trial and choice_in_flat_valley(forward, rough.objective, trial):
            yield polish(rough.moved_to(profile), forward, minimizer, tuning.CONTINUATION_STEP)


def _may_refine(best: Candidate) -> bool:
    """The cost is that of a precise run."""
    cost = cost_of(best.run.work) * (2 - needs_precision(best.objective, best.trial.residuals))
    return best.minimum.converged and cost < tuning.DEAREST_TO_REFINE


def _basins(
    best: Candidate, forward: ForwardProblem, minimizer: Minimizer
) -> Iterator[tuple[Candidate, bool]]:
    """The rough minima of other basins in the valley of this one, and whether each is lower."""
    objective = best.objective
    basins = other_basins(forward, objective, best.trial) if best.minimum.converged else ()
    for valley, profile in basins:
        with tolerating(_log, "a basin of the valley is left out"):
            own = replace(best.moved_to(profile), errors=ErrorModel(objective)).solved_by(valley)
            own = descend(own, minimizer, tuning.DRAFT_TOLERANCE)
            own.log("further along the valley")
            if objective.space.distance(own.profile, best.profile) > tuning.DISTINCT_DISTANCE:
                run = valley.solve(best.profile, objective.space.names, precise=False)[1]
                here = objective.value(best.profile, run.values)
                yield own, objective.tells_apart(here, own.minimum.value)
