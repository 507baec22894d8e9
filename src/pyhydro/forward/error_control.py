"""Error control: a run on grids that are refined until their extrapolation is accurate enough."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyhydro.common.log import tolerating
from pyhydro.errors import FitWarning, SolverError
from pyhydro.forward.allowances import Allowances
from pyhydro.forward.directions import USUAL, Family
from pyhydro.forward.discretization import Discretization, Grids, Prediction, wrong_multipliers
from pyhydro.forward.extrapolation import Extrapolation
from pyhydro.forward.levels import LEVELS, Level, cost_of, is_long
from pyhydro.forward.refinement import Outcome, Refinement, pair_ending
from pyhydro.forward.runs import Runs
from pyhydro.forward.settings import Settings
from pyhydro.observations.readings import has_probes
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)

OF_HALVING = 1.5
"""A mesh's error, over the change on halving it. That is 4/3 at second order, and 2 at first."""
# `draft` starts from this share of the usual density, but from no less than is of any use.
_OF_DRAFT, _COARSEST = 0.65, 0.19


@dataclass(frozen=True, eq=False)
class ErrorControl(Discretization):
    """It chooses its grids anew in each run. `frozen` keeps those that a run came to."""

    grid_at: Grids
    coarsest: tuple[float, float]
    """The densities of level 1 in space and in time, at `standard`."""
    allowances: Allowances
    settings: Settings
    refines_mesh: bool = True
    """False for a mesh of the user's own."""
    halved: Grids | None = None
    """That mesh with its cells halved, which shows its error."""

    def frozen(self, prediction: Prediction) -> Discretization:
        assert prediction.grid is not None
        return prediction.grid

    def run(self, profile: SoilProfile, jacobian: Sequence[str] = (), **request: Any) -> Prediction:
        runs, last = self._runs(profile, jacobian, request), self.settings.last_level
        refinement, family = Refinement(runs, self.allowances), USUAL
        if profile.multipliers is None and not self.settings.estimates_error:
            return self._paired(runs, last, refinement.extrapolates)
        fixed = pair_ending(last) if last else []
        if profile.multipliers is not None and self.refines_mesh:
            family, fixed = self._grid_of_multipliers(profile, profile.multipliers.size, fixed)
            runs.finest = runs.grid(family.at(fixed[-1]))
        return self._result(runs, refinement.refined(family, fixed), refinement.extrapolates)

    def _runs(self, profile: SoilProfile, jacobian: Sequence[str], request: dict[str, Any]) -> Runs:
        """Only probes leave `draft` room for half the density of `standard`."""
        settings, (space, time) = self.settings, self.coarsest
        factors = space * settings.in_space, time * settings.in_time
        if settings.accuracy == "draft" and not has_probes(self.allowances.readings):
            space, time = (min(own, max(_OF_DRAFT * own, _COARSEST)) for own in self.coarsest)
            space = space if self.refines_mesh else self.coarsest[0]
            factors = space * settings.mesh_density, time * settings.step_density
        return Runs(self.grid_at, factors, settings, self.refines_mesh, profile, jacobian, request)

    def _grid_of_multipliers(
        self, profile: SoilProfile, count: int, fixed: Sequence[int]
    ) -> tuple[Family, list[int]]:
        """Multipliers of ks belong to the elements of one grid: that of the soil without them, or
        else a usual one that a nearby soil came to. This gives its family and its levels."""
        runs = self._runs(replace(profile, multipliers=None), (), {"precise": False})
        family, levels, _ = Refinement(runs, self.allowances).refined(USUAL, fixed)
        if (own := levels[-1].prediction.work.elements) == count:
            return family, [level.number for level in levels]
        for number in LEVELS[1:]:
            elements = runs.grid(USUAL.at(number)).element_count
            if elements == count:
                return USUAL, pair_ending(number)
            if elements > count:
                break
        raise wrong_multipliers(count, own)

    def _paired(self, runs: Runs, last: int, extrapolates: bool) -> Prediction:
        """On the grids that end at the `last` level, without an estimate of their error."""
        grid, before, number = runs.grid(USUAL.at(last)), [], LEVELS[LEVELS.index(last) - 1]
        if grid.halves_steps:
            with tolerating(_log, "the grid of level 1 is left out", SolverError):
                before.append(runs.solved(1, USUAL.at(1), (), False))
                grid = grid.following(before[0].prediction, last)
        fine = runs.solved_on(grid, last, USUAL.at(last), True)
        if extrapolates:
            with tolerating(_log, f"the grid of level {number} is left out", SolverError):
                coarse = runs.solved(number, USUAL.at(number), before * (number > 1), True)
                pair = self._pair(coarse, fine, 1 / ((last / number) ** 2 - 1))
                return pair.combined(coarse.prediction, fine.prediction)
        return replace(fine.prediction, grid=fine.grid)

    def _pair(self, coarse: Level, fine: Level, weight: float, **more: Any) -> Extrapolation:
        weights = np.where(self.allowances.extrapolated, weight, 0.0)
        cost = cost_of(coarse.prediction.work)
        return Extrapolation(coarse.grid, fine.grid, weights, is_long=is_long(cost), **more)

    def _result(self, runs: Runs, outcome: Outcome, extrapolates: bool) -> Prediction:
        _, levels, estimate = outcome
        first, coarse, fine = levels[0], *levels[-2:]
        is_asked = runs.jacobian or runs.request.get("precise", True)
        if extrapolates and is_asked and not coarse.in_full:
            coarse = runs.solved_on(coarse.grid, coarse.number, coarse.shape, True)
        cure = "Ask for a smaller tolerance, which allows more work, or allow for the error."
        is_judged = not self.settings.last_level
        if self.halved is not None and is_judged:
            with tolerating(_log, "the error of the mesh is unknown", SolverError):
                halved = self.halved(*runs.densities(first.shape)).following(first.prediction, 1)
                finer = halved.run(runs.profile, precise=False)
                of_mesh = OF_HALVING * (first.prediction.values - finer.values)
                estimate = estimate.plus(of_mesh)
                if estimate.excess_of(of_mesh) > estimate.excess / 2:
                    cure = "Most comes from the mesh. Refine it, or set mesh_density to 2 or 4."
        excess, work = estimate.excess, fine.prediction.work
        _log.log(
            logging.INFO if is_judged else logging.DEBUG,
            "grids of levels %d and %d, up to %d nodes and %d steps: %.2g of the allowed error",
            *(coarse.number, fine.number, work.nodes, work.steps, excess),
        )
        warnings = []
        if excess > 1 and is_judged:
            told = f"The numerical error is about {excess:.1f} times what this accuracy allows."
            warnings.append(FitWarning("numerical-error", f"{told} {cure}"))
        weight = (not runs.has_fields) / ((fine.number / coarse.number) ** 2 - 1)
        pair = self._pair(
            coarse,
            fine,
            weight,
            errors=estimate.of_readings(fine.prediction.values.size),
            warnings=warnings,
            balance_weight=weight if fine.prediction.balance else 0.0,
        )
        return pair.combined(coarse.prediction, fine.prediction)
