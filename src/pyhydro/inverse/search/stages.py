"""The stages of a search: multistart, descent on the real grid, continuation, and refinement."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from pyhydro.errors import PyhydroError
from pyhydro.forward.discretization import Prediction
from pyhydro.forward.error_control import cost_of, is_line
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import LocalMinimum
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.inverse.search.continuation import other_basins
from pyhydro.inverse.search.multistart import (
    Candidate,
    is_scatter,
    lowest_of,
    multistart,
    multistart_on_points,
)
from pyhydro.inverse.search.refinement import LocalSearch
from pyhydro.inverse.starts.textures import GIVEN
from pyhydro.soils.profile import SoilProfile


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
    found = [Candidate(start, search.descend(minimum)) for start, minimum in rough]
    start, best = lowest_of(found)
    if not best.converged or space.field is not None:
        return found, search
    run = forward.solve(best.profile, space.names, precise=False)[1]
    # Readings that are as exact as the grid could favour a false minimum through its error.
    is_cheap = (
        run.level <= tuning.VALLEY_LEVELS[-1] or cost_of(run.work) < tuning.DEAREST_TO_DESCEND
    )
    if is_cheap and _is_as_exact(objective, best.profile, run):
        forward = forward.paired(max(run.level, tuning.VALLEY_LEVELS[-1]))
        search = replace(search, forward=forward, corrects_defects=False)
        found = [Candidate(start, search.descend(minimum)) for start, minimum in found]
        start, best = lowest_of(found)
    if screen and best.converged and best.trial is not None:
        for valley, profile in other_basins(forward, objective, best.trial):
            with suppress(PyhydroError):
                beyond = LocalMinimum(
                    profile, math.inf, False, [*best.history, (math.inf, profile)]
                )
                if search.corrects_defects:
                    # The rough grid of such a descent may not have this minimum at all.
                    beyond = replace(search, forward=valley, corrects_defects=False).descend(beyond)
                if space.distance(beyond.profile, best.profile) > tuning.NEAR_GRID_DISTANCE:
                    found.append(Candidate(start, search.descend(beyond)))
    return found, search


def _is_as_exact(objective: Objective, profile: SoilProfile, run: Prediction) -> bool:
    """Whether the misfit is mostly not scatter, and may well be the error of the grid."""
    misfit = objective.residuals(profile, run.values)
    error = objective.residuals(profile, run.values - run.estimated_errors) - misfit
    return bool(error @ error > tuning.EXACT_READINGS * (misfit @ misfit)) and not is_scatter(
        misfit
    )
