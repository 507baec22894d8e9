"""From a rough minimum to an accurate one: regridding, defect correction and reweighting."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import attrgetter

from pyhydro.common.checks import Floats
from pyhydro.errors import SolverError
from pyhydro.forward.discretization import ShiftedDiscretization
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.propagation import learned_scales
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import LocalMinimum
from pyhydro.inverse.optimizers.methods import Minimizer
from pyhydro.soils.profile import SoilProfile


@dataclass(frozen=True, eq=False)
class LocalSearch:
    forward: ForwardProblem
    objective: Objective
    minimizer: Minimizer
    corrects_defects: bool = True
    """Whether a descent may run on a rough grid, corrected by its difference from the real one."""
    tolerance: float = tuning.TOLERANCE
    """The relative gain at which such a descent stops."""

    def descend(self, minimum: LocalMinimum) -> LocalMinimum:
        """Go on from `minimum` to that of the real grid, with as few runs on that as will do."""
        if self.corrects_defects and self.forward.has_flow and self.objective.space.field is None:
            rough = replace(self, forward=self.forward.paired(tuning.ROUGH_LEVEL))
            with suppress(SolverError):
                minimum, is_settled = rough.defect_correction(self.forward, minimum)
                if is_settled:
                    return minimum
        return self._descend_in_full(minimum)

    def _descend_in_full(self, minimum: LocalMinimum) -> LocalMinimum:
        """Go on from `minimum`, and again on a new grid if the old one no longer suits the soil."""
        forward, objective, space = self.forward, self.objective, self.objective.space
        for _ in range(tuning.ROUNDS):
            grid, _ = forward.solve(minimum.profile, space.names, precise=False)
            found = self.minimizer.minimize(objective, grid, minimum.profile, tuning.TOLERANCE)
            moved = space.distance(found.profile, minimum.profile)
            minimum = found.after(minimum)
            # A grid that was planned for another soil can be the cause of a stall.
            if (
                not (found.converged or found.stalled)
                or not forward.has_flow
                or moved < tuning.SAME_GRID_DISTANCE
            ):
                break
            gained = objective.tells_apart(found.history[0][0], found.value)
            if not found.stalled and (moved < tuning.NEAR_GRID_DISTANCE or not gained):
                run = forward.solve(found.profile, space.names, precise=False)[1]
                change = objective.value(found.profile, run.values) - found.value
                if abs(change) < tuning.GRID_EFFECT * found.value:
                    break
        return minimum

    def matching(self, profile: SoilProfile, values: Floats, tolerance: float) -> LocalMinimum:
        """The nearest minimum of another model, which predicts `values` in `profile`.

        Its difference from this one is held constant, which costs no further run of it.
        """
        grid, own = self.forward.solve(profile, self.objective.space.names, precise=False)
        shifted = ShiftedDiscretization(grid, values - own.values)
        return self.minimizer.minimize(self.objective, shifted, profile, tolerance)

    def defect_correction(
        self, finer: ForwardProblem, minimum: LocalMinimum
    ) -> tuple[LocalMinimum, bool]:
        """The minimum on a finer grid, for a few runs on it (Stetter, 1978), and if it settled.

        It may not in a flat valley, along which the difference between the grids is what changes.
        The soil that was best on the finer grid is then given.
        """
        objective, space = self.objective, self.objective.space
        best = replace(minimum, value=math.inf)
        for turn in range(tuning.ROUNDS):
            values = finer.solve(minimum.profile, space.names, precise=False)[1].values
            minimum = replace(minimum, value=objective.value(minimum.profile, values))
            if objective.tells_apart(minimum.value, best.value, tuning.WORTH_ANOTHER_ROUND):
                break
            best = min(best, minimum, key=attrgetter("value"))
            found = self.matching(minimum.profile, values, self.tolerance)
            moved = space.distance(found.profile, minimum.profile)
            if not found.converged:
                return found.after(minimum), not found.stalled
            gained = objective.tells_apart(minimum.value, found.value)
            if moved < (tuning.DEFECT_DISTANCE if gained else tuning.NEAR_GRID_DISTANCE):
                return found.after(minimum), True
            if (
                turn
                and moved > tuning.NEAR_GRID_DISTANCE
                and not objective.tells_apart(
                    minimum.value, found.value, tuning.WORTH_ANOTHER_ROUND
                )
            ):
                return minimum, True
            minimum = found.after(minimum)
        return best, False

    def reweighted(self, minimum: LocalMinimum) -> tuple[LocalSearch, LocalMinimum]:
        """Iteratively reweighted least squares.

        Sets with no stated error are weighed by their scatter against priors and stated errors.
        """
        search, names = self, self.objective.space.names
        for _ in range(tuning.ROUNDS if self.objective.learns_weights else 0):
            _, prediction = self.forward.solve(
                minimum.profile, names, jacobian=names, precise=False
            )
            old = search.objective
            new = old.rescaled(learned_scales(old, minimum.profile, prediction))
            ratios = new.weights[old.fitted] / old.weights[old.fitted]
            if max(ratios.max(), 1 / ratios.min()) < tuning.SETTLED_WEIGHTS:
                break
            search = replace(search, objective=new)
            minimum = search.descend(minimum)
        return search, minimum
