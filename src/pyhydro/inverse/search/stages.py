"""The stages of a search: multistart, descent on the real grid, continuation, and refinement."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from pyhydro.errors import PyhydroError
from pyhydro.forward.levels import cost_of, is_line
from pyhydro.inverse import tuning
from pyhydro.inverse.optimizers.base import LocalMinimum
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.inverse.search.continuation import other_basins
from pyhydro.inverse.search.flat_valley import is_too_flat, lowest_in_valleys
from pyhydro.inverse.search.multistart import (
    Candidate,
    is_scatter,
    lowest_of,
    multistart,
    multistart_on_points,
)
from pyhydro.inverse.search.refinement import LocalSearch
from pyhydro.inverse.starts.textures import GIVEN


def find_best_fit(search: LocalSearch, screen: bool, refine: bool) -> BestFit:
    """With `screen`, other starts are tried too. With `refine`, the fit moves to a finer grid if
    the error of its own matters."""
    forward, objective, space = search.forward, search.objective, search.objective.space
    if not search.minimizer.max_iterations or not space.lower.size:
        value = objective.value(space.profile, forward.solve(space.profile)[1].values)
        given = LocalMinimum(space.profile, value, not space.lower.size, [(value, space.profile)])
        return BestFit.at(forward, objective, given, GIVEN)
    candidates, search = _candidates(search, screen)
    start, best = lowest_of(candidates)
    others = [m.profile for _, m in candidates if m is not best and m.converged]
    search, best = search.reweighted(best)
    is_exact = search.forward is not forward
    if is_exact and forward.settings.strictness > 1:
        best, _ = search.defect_correction(forward, best)
    fit = BestFit.at(forward, search.objective, best, start, others)
    cost = cost_of(fit.prediction.work)
    has_probes = bool(forward.settings.last_level)
    matters = fit.needs_finer_grid or (is_exact and has_probes)
    if not (refine and best.converged and matters and cost < tuning.DEAREST_TO_REFINE):
        return fit
    # The cost rises with the fourth power of the density, but in a column with its square.
    for_probes = tuning.FINER_FOR_PROBES ** (1 + is_line(fit.prediction.work))
    finer = forward.finer(for_probes if has_probes and not is_exact else tuning.FINER_DENSITY)
    rough = (
        search if is_exact else replace(search, forward=forward.paired(tuning.VALLEY_LEVELS[-1]))
    )
    best, _ = rough.defect_correction(finer, best)
    if is_exact and cost < tuning.DEAREST_TO_DESCEND:
        best = replace(search, forward=finer).descend(best)
    return replace(BestFit.at(finer, search.objective, best, start, others), refined=True)


def _candidates(search: LocalSearch, screen: bool) -> tuple[list[Candidate], LocalSearch]:
    """The minima, and the search that compared them."""
    forward, objective, space = search.forward, search.objective, search.objective.space
    if not forward.has_flow:
        return multistart_on_points(forward, objective, search.minimizer, screen), search
    rough = (
        multistart(forward, objective, search.minimizer) if screen and space.field is None else []
    )
    rough = rough or [Candidate(GIVEN, LocalMinimum.untried(space.profile))]
    is_surveyed = False
    with suppress(PyhydroError):
        if is_too_flat(forward, objective, rough[0].minimum):
            found, eased = lowest_in_valleys(search, rough)
            is_surveyed = lowest_of(found).minimum.converged
    if not is_surveyed:
        found = [Candidate(start, search.descend(minimum)) for start, minimum in rough]
    best = lowest_of(found).minimum
    if not best.converged or space.field is not None:
        return found, search
    if level := _level_for_exact_readings(search, best):
        search = replace(search, forward=forward.paired(level), corrects_defects=False)
        found = [Candidate(start, search.descend(minimum)) for start, minimum in found]
    elif is_surveyed:
        return found, eased
    return found + (_beyond(search, lowest_of(found)) if screen else []), search


def _beyond(search: LocalSearch, lowest: Candidate) -> list[Candidate]:
    """The minima of other basins in the valley of this one."""
    (start, best), objective, found = lowest, search.objective, list[Candidate]()
    if not best.converged or best.trial is None:
        return found
    for valley, profile in other_basins(search.forward, objective, best.trial):
        with suppress(PyhydroError):
            beyond = LocalMinimum(profile, math.inf, False, [*best.history, (math.inf, profile)])
            if search.corrects_defects:
                # The rough grid of such a descent may not have this minimum at all.
                beyond = replace(search, forward=valley, corrects_defects=False).descend(beyond)
            if objective.space.distance(beyond.profile, best.profile) > tuning.NEAR_GRID_DISTANCE:
                found.append(Candidate(start, search.descend(beyond)))
    return found


def _level_for_exact_readings(search: LocalSearch, best: LocalMinimum) -> int:
    """Readings that are as exact as the grid could favour a false minimum through its error.

    This is the level on which to compare minima then. It is zero if the misfit is mostly scatter,
    if it is too large to be the error of the grid, or if a descent on that level would be dear.
    """
    objective, profile = search.objective, best.profile
    if best.trial is not None and is_scatter(best.trial.residuals):
        return 0
    run = search.forward.solve(profile, objective.space.names, precise=False)[1]
    misfit = objective.residuals(profile, run.values)
    error = objective.residuals(profile, run.values - run.estimated_errors) - misfit
    least = tuning.VALLEY_LEVELS[-1]
    is_cheap = run.level <= least or cost_of(run.work) < tuning.DEAREST_TO_DESCEND
    is_exact = error @ error > tuning.EXACT_READINGS * (misfit @ misfit) and not is_scatter(misfit)
    return max(run.level, least) if is_cheap and is_exact else 0
