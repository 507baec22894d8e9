"""Error control: ever finer grids of one family, until their extrapolation is accurate enough.

The last two give the result. Where the usual grids are not enough, they get more of the columns,
rows or steps that the run is short of.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats, Mask
from pyhydro.common.log import tolerating
from pyhydro.errors import FitWarning, SolverError
from pyhydro.forward.allowances import Allowances
from pyhydro.forward.directions import SHAPED_LEVEL, eased, is_affordable, needed_shape
from pyhydro.forward.discretization import Discretization, Grids, Prediction, wrong_multipliers
from pyhydro.forward.extrapolation import Extrapolation, coarsened
from pyhydro.forward.levels import (
    LEVELS,
    Budget,
    Level,
    converges_slowly,
    estimated_errors,
    is_line,
)
from pyhydro.forward.settings import STANDARD_ERROR, USUAL_SHAPE, Density, Settings, Shape
from pyhydro.observations.readings import Readings, has_probes
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)

PROBE_LEVEL = 4
"""The least at which probes are read."""
# That at which a user's mesh has about the steps of a plain grid.
_FIELD_LEVEL = 8

# Weather is seldom known within some percent, and a season is long: `standard` then allows 0.5%.
_UNDER_WEATHER = 2.5
# Refinement aims at this fraction of the tolerance, since the estimate is itself rough.
_AIM = 0.8
# Of a mesh's error, halving it removes three quarters at second order and half at first.
_OF_HALVING = 1.5

# No further grid is tried that would cost over this, which is some three seconds at `standard`. A
# tighter tolerance raises it in proportion, by up to the factor given.
_BUDGET, _MOST_BUDGETS = 6e8, 25.0
_CHEAP = 5e7
# The finest level whose failure is not yet the end.
_MAY_FAIL = 3


@dataclass(frozen=True, eq=False)
class ErrorControl(Discretization):
    """It chooses its grids anew in each run. `frozen` keeps those that a run came to."""

    grid_at: Grids
    coarsest: tuple[float, float]
    """The densities of level 1 in space and in time."""
    readings: Sequence[Readings]
    settings: Settings
    rates_jump: bool = False
    """As at an outlet."""
    refines_mesh: bool = True
    """False for a mesh of the user's own."""
    halved: Grids | None = None
    """That mesh with its cells halved, which shows its error."""
    is_seasonal: bool = False
    """Whether the run is under weather."""
    has_walls: bool = False
    has_layers: bool = False
    """Fronts pass walls and layers at other times on each grid, so two can agree by chance."""
    shape: Shape = USUAL_SHAPE

    def frozen(self, prediction: Prediction) -> Discretization:
        assert prediction.grid is not None
        return prediction.grid

    def run(self, profile: SoilProfile, jacobian: Sequence[str] = (), **request: Any) -> Prediction:
        if profile.multipliers is None or not self.refines_mesh:
            return self._refined(profile, jacobian, request, self.settings.last_level)
        own, last = self._grid_of_multipliers(profile, profile.multipliers.size)
        return own._refined(profile, jacobian, request, last, own.grid_at(*own._densities(last)))

    def _refined(
        self,
        profile: SoilProfile,
        jacobian: Sequence[str],
        request: dict[str, Any],
        last: int = 0,
        finest: Discretization | None = None,
    ) -> Prediction:
        """`last` is the level at which to end, if any. Multipliers of ks are those of `finest`."""
        allowances, budget = Allowances(self.readings, self._allowed_error), self._budget
        # Fields are those of one grid, and the readings beside them must keep mass with them.
        has_fields = bool(request.get("field_times"))
        extrapolated = allowances.extrapolated(self.rates_jump) & (not has_fields)
        least, is_shaped = last or self._least_level(has_fields), self.shape != USUAL_SHAPE
        # The levels before this one serve to judge the others, and need no derivatives.
        first_in_full = LEVELS[LEVELS.index(least if last else max(least, 3)) - 1]

        def solved(number: int, grid: Discretization, in_full: bool, limit: int = 0) -> Level:
            own = coarsened(profile, finest, grid) if finest else profile
            prediction = (
                grid.run(own, jacobian, **request, most_iterations=limit)
                if in_full
                else grid.run(own, precise=False)
            )
            return Level(number, grid.frozen(prediction), prediction, in_full)

        levels: list[Level] = []
        errors, excess, may_fail = None, 0.0, self.refines_mesh and not (finest or is_shaped)
        for number in LEVELS:
            if errors is not None and number > 3 and not budget.affords(levels[-1], number):
                break
            if 1 < number < first_in_full and (self.settings.last_level or has_fields):
                continue
            grid = self.grid_at(*self._densities(number))
            if levels:
                grid = grid.following(levels[0].prediction, -(-number // levels[0].number))
            try:
                is_optional = errors is not None or (is_shaped and levels and not last)
                limit = budget.most_iterations(levels[-1], number) if is_optional else 0
                levels.append(solved(number, grid, number >= first_in_full, limit))
            except SolverError as error:
                # A flow that is possible at all may still fail on coarse grids.
                if errors is None and not (may_fail and number <= _MAY_FAIL):
                    raise
                _log.info("the grid of level %d is left out: %s", number, error)
                if errors is not None:
                    break
                continue
            if number >= least and len(levels) > 1:
                errors = self._errors(levels[-3:], extrapolated)
                excess = allowances.excess(levels[-1].prediction.values, errors)
                excess = max(excess, self._excess_in_balance(levels[-3:], allowances))
                is_uneven = allowances.is_uneven or _ponds(levels[-1].prediction)
                if last or self._is_enough(levels[-3:], excess, is_uneven):
                    break
                if number == SHAPED_LEVEL and excess >= _AIM and not (has_fields or is_shaped):
                    shape = self._better_shape(profile, levels, allowances, extrapolated)
                    if shape != USUAL_SHAPE:
                        with tolerating(_log, "the grids keep their shape", SolverError):
                            return replace(self, shape=shape)._refined(profile, jacobian, request)
        assert errors is not None
        if not levels[-2].in_full and (jacobian or request.get("precise", True)):
            levels[-2] = solved(levels[-2].number, levels[-2].grid, True)
        return self._result(profile, levels, extrapolated, allowances, errors, excess)

    @property
    def _allowed_error(self) -> float:
        is_eased = self.is_seasonal and self.settings.tolerance is None
        return self.settings.allowed_error * (_UNDER_WEATHER if is_eased else 1.0)

    def _least_level(self, has_fields: bool) -> int:
        """Two meshes can agree by chance, and coarse ones on a probe that their fronts miss. No
        reading vouches for a field, so it gets about the density of a plain grid."""
        if not self.refines_mesh:
            return _FIELD_LEVEL if has_fields else 3 if self.settings.in_time > 1 else 2
        if self.shape != USUAL_SHAPE:
            return SHAPED_LEVEL
        return PROBE_LEVEL if has_probes(self.readings) or has_fields else 3

    def _densities(self, level: int) -> tuple[Density, Density]:
        """Level 1 is as coarse as is useful, except for probes. So `draft` starts there too."""
        settings, (space, time) = self.settings, self.coarsest
        if settings.accuracy == "draft" and not has_probes(self.readings):
            settings = replace(settings, accuracy="standard")
        columns, rows, steps = self.shape
        return (
            Density(space * settings.in_space, level, columns, rows),
            Density(time * settings.in_time, level * steps),
        )

    def _better_shape(
        self, profile: SoilProfile, levels: Sequence[Level], allowances: Allowances, mask: Mask
    ) -> Shape:
        """That which this run needs and can afford."""
        fine, most = levels[-1].prediction, self._budget.most

        def grid_of(shape: Shape) -> Discretization:
            return self.grid_at(*replace(self, shape=shape)._densities(1))

        def excess_of(own: list[Level]) -> float:
            return allowances.excess(fine.values, estimated_errors(own, mask, False))

        can_change = self.refines_mesh and not is_line(fine.work) and levels[0].number == 1
        can_change = can_change and self.settings.is_thorough
        if not (can_change and is_affordable(Shape(rows=2), fine.work, most)):
            return USUAL_SHAPE
        shape = needed_shape(grid_of, levels[0], profile, excess_of)
        while not is_affordable(shape, fine.work, most):
            shape = eased(shape)
        return shape

    def _grid_of_multipliers(self, profile: SoilProfile, count: int) -> tuple[ErrorControl, int]:
        """Multipliers of ks belong to the elements of one grid. This gives its family and level."""
        for number in LEVELS[2:]:
            elements = self.grid_at(*self._densities(number)).element_count
            if elements == count:
                return self, number
            if elements > count:
                break
        plain = self.run(replace(profile, multipliers=None), precise=False)
        if plain.work.elements != count:
            raise wrong_multipliers(count, plain.work.elements)
        return replace(self, shape=plain.shape), plain.level

    @property
    def _budget(self) -> Budget:
        budgets = min(STANDARD_ERROR / self.settings.allowed_error, _MOST_BUDGETS)
        return Budget(_BUDGET * budgets * self.settings.effort, self.refines_mesh)

    def _is_enough(self, levels: Sequence[Level], excess: float, is_uneven: bool) -> bool:
        """Where grids could agree by chance, a further one is taken if it is cheap.

        They can where the front has reached the widest cells, at the edge of the mesh, where it
        passes the tip of a wall, and where convergence is uneven or slow. Whoever asks for denser
        grids than usual gets a fourth too.
        """
        if excess >= _AIM:
            return False
        coarse, fine = levels[-2:]
        is_early, is_column = fine.number < 4, self._is_column(fine)
        is_denser = min(self.settings.in_space, self.settings.in_time) > 1
        at_edge = fine.prediction.contained and not coarse.prediction.contained
        in_doubt = is_early and (is_denser or at_edge or is_uneven)
        in_doubt |= is_uneven and excess > _AIM / 2
        if self.settings.is_thorough and self.refines_mesh and len(levels) > 2:
            if is_column:
                in_doubt |= excess > _AIM / 5 and converges_slowly(levels)
            elif is_early and excess > _AIM / 2:
                in_doubt |= self.has_walls or (self.has_layers and converges_slowly(levels))
        if not in_doubt:
            return True
        further = LEVELS[min(LEVELS.index(fine.number) + 1, len(LEVELS) - 1)]
        return not Budget(_CHEAP * self.settings.effort, self.refines_mesh).affords(fine, further)

    def _excess_in_balance(self, levels: Sequence[Level], allowances: Allowances) -> float:
        """The balance is a result too, whether or not anything is read. Its scale is the largest
        of its flows."""
        balances = [level.prediction.balance for level in levels if level.prediction.balance]
        if not (self.is_seasonal and balances):
            return 0.0
        flows = [np.ravel([b.runoff, b.evaporation, b.transpiration, b.drainage]) for b in balances]
        scale = max(np.abs(flows[-1]).max(), balances[-1].infiltration.max(), 1e-6)
        errors = self._errors(levels, np.True_, flows)
        return float(np.abs(errors).max() / (scale * allowances.tolerance))

    def _errors(
        self, levels: Sequence[Level], extrapolated: Any, values: Sequence[Floats] = ()
    ) -> Floats:
        return estimated_errors(levels, extrapolated, self._is_column(levels[-1]), values)

    def _is_column(self, level: Level) -> bool:
        """Under weather a column converges as evenly as a plane does."""
        return self.refines_mesh and is_line(level.prediction.work) and not self.is_seasonal

    def _result(
        self,
        profile: SoilProfile,
        levels: Sequence[Level],
        extrapolated: Mask,
        allowances: Allowances,
        errors: Floats,
        excess: float,
    ) -> Prediction:
        first, coarse, fine = levels[0], *levels[-2:]
        work = fine.prediction.work
        values, cure = (
            fine.prediction.values,
            "Ask for a smaller tolerance, which allows more work, or allow for the error.",
        )
        if self.halved is not None and not self.settings.last_level:
            with tolerating(_log, "the error of the mesh is unknown", SolverError):
                halved = self.halved(*self._densities(first.number)).following(first.prediction, 1)
                of_mesh = _OF_HALVING * (
                    first.prediction.values - halved.run(profile, precise=False).values
                )
                errors = np.copysign(np.abs(errors) + np.abs(of_mesh), errors + of_mesh)
                excess = max(excess, allowances.excess(values, errors))
                if allowances.excess(values, of_mesh) > excess / 2:
                    cure = "Most comes from the mesh. Refine it, or set mesh_density to 2 or 4."
        errors = allowances.with_unseen(values, errors)
        warnings = []
        if excess > 1 and not self.settings.last_level:
            warnings.append(
                FitWarning(
                    "numerical-error",
                    f"The numerical error is about {excess:.1f} times what this accuracy allows. "
                    f"{cure}",
                )
            )
        _log.log(
            logging.DEBUG if self.settings.last_level else logging.INFO,
            "grids of levels %d and %d, up to %d nodes and %d steps: %.2g of the allowed error",
            *(coarse.number, fine.number, work.nodes, work.steps, excess),
        )
        weight = 1 / ((fine.number / coarse.number) ** 2 - 1)
        of_balance = weight if fine.prediction.balance and not fine.prediction.fields else 0.0
        pair = Extrapolation(
            coarse.grid,
            fine.grid,
            np.where(extrapolated, weight, 0.0),
            errors,
            warnings,
            of_balance,
        )
        result = pair.combined(coarse.prediction, fine.prediction)
        return replace(result, level=fine.number, shape=self.shape)


def _ponds(run: Prediction) -> bool:
    """Then each storm saturates the surface at its own step, and convergence is uneven."""
    return bool(run.balance and run.balance.runoff[-1] > 0)
