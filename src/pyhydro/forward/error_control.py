"""Error control: ever finer grids of one family, until their extrapolation is accurate enough.

The last two give the result. Where the usual grids are not enough, they get more of the columns,
rows or steps that the run is short of.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats, Mask
from pyhydro.errors import FitWarning, SolverError
from pyhydro.forward.allowances import Allowances
from pyhydro.forward.directions import SHAPED_LEVEL, Shape, needed_shape
from pyhydro.forward.discretization import Discretization, Grids, Prediction, wrong_multipliers
from pyhydro.forward.extrapolation import Extrapolation, coarsened
from pyhydro.forward.levels import LEVELS, Level, cost_of, estimated_errors, is_line
from pyhydro.forward.settings import STANDARD_ERROR, Density, Settings
from pyhydro.observations.readings import Readings, has_probes
from pyhydro.soils.profile import SoilProfile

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
# A further grid is given up after this many times the iterations that were expected, or after fewer
# if they overrun the budget by the second factor.
_PATIENCE, _MOST_OVERRUN = 6.0, 2.0
# The finest level whose failure is not yet the end.
_MAY_FAIL = 3

_USUAL = Shape()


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
    shape: Shape = _USUAL

    def frozen(self, prediction: Prediction) -> Discretization:
        assert prediction.grid is not None
        return prediction.grid

    def run(self, profile: SoilProfile, jacobian: Sequence[str] = (), **request: Any) -> Prediction:
        allowances = Allowances(self.readings, self._allowed_error)
        # Fields are those of one grid, and the readings beside them must keep mass with them.
        has_fields = bool(request.get("field_times"))
        extrapolated = allowances.extrapolated(self.rates_jump) & (not has_fields)
        last, finest = self._level_of(profile)
        least = last or self._least_level(has_fields)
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
        errors, excess, may_fail = None, 0.0, self.refines_mesh and not finest and self.shape == _USUAL
        for number in LEVELS:
            if errors is not None and number > 3 and self._cost(levels[-1], number) > self._budget:
                break
            if 1 < number < first_in_full and (self.settings.last_level or has_fields):
                continue
            grid = self.grid_at(*self._densities(number))
            if levels:
                grid = grid.following(levels[0].prediction, -(-number // levels[0].number))
            try:
                is_optional = errors is not None or (levels and self.shape != _USUAL)
                limit = self._most_iterations(levels[-1], number) if is_optional else 0
                levels.append(solved(number, grid, number >= first_in_full, limit))
            except SolverError:
                if errors is not None:
                    break
                # A flow that is possible at all may still fail on coarse grids.
                if may_fail and number <= _MAY_FAIL:
                    continue
                raise
            if number >= least and len(levels) > 1:
                errors = self._errors(levels[-3:], extrapolated)
                excess = allowances.excess(levels[-1].prediction.values, errors)
                excess = max(excess, self._excess_in_balance(levels[-3:], allowances))
                is_uneven = allowances.is_uneven or _ponds(levels[-1].prediction)
                if last or self._is_enough(levels[-2], levels[-1], excess, is_uneven):
                    break
                if number == SHAPED_LEVEL and excess >= _AIM and not has_fields:
                    shaped = self._shaped(profile, levels, allowances, extrapolated)
                    if shaped is not self:
                        with suppress(SolverError):
                            return shaped.run(profile, jacobian, **request)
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
        if self.shape != _USUAL:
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

    def _shaped(
        self, profile: SoilProfile, levels: Sequence[Level], allowances: Allowances, mask: Mask
    ) -> ErrorControl:
        """With grids of the shape that this run needs and can afford. That may be its own."""
        fine = levels[-1].prediction

        def is_affordable(shape: Shape) -> bool:
            return cost_of(fine.work, shape.columns * shape.rows, shape.steps) < self._budget

        def grid_of(shape: Shape) -> Discretization:
            return self.grid_at(*replace(self, shape=shape)._densities(1))

        def excess_of(own: list[Level]) -> float:
            return allowances.excess(fine.values, estimated_errors(own, mask, False))

        can_change = self.shape == _USUAL and self.refines_mesh and not is_line(fine.work)
        if not (can_change and levels[0].number == 1 and is_affordable(Shape(rows=2))):
            return self
        shape = needed_shape(grid_of, levels[0], profile, excess_of)
        while not is_affordable(shape):
            shape = shape.eased()
        return self if shape == _USUAL else replace(self, shape=shape)


    def _level_of(self, profile: SoilProfile) -> tuple[int, Discretization | None]:
        """The level at which to end, or zero. Multipliers of ks belong to the elements of one grid,
        which is then given too."""
        if profile.multipliers is None or not self.refines_mesh:
            return self.settings.last_level, None
        for number in LEVELS[2:]:
            grid = self.grid_at(*self._densities(number))
            if grid.element_count == profile.multipliers.size:
                return number, grid
            if grid.element_count > profile.multipliers.size:
                break
        count = self.run(replace(profile, multipliers=None), precise=False).work.elements
        raise wrong_multipliers(profile.multipliers.size, count)

    @property
    def _budget(self) -> float:
        budgets = min(STANDARD_ERROR / self.settings.allowed_error, _MOST_BUDGETS)
        return _BUDGET * budgets * self.settings.effort

    def _cost(self, level: Level, number: int) -> float:
        """Of level `number`, from that of a coarser one."""
        work, ratio = level.prediction.work, number / level.number
        return cost_of(work, ratio ** (self.refines_mesh * (1 if is_line(work) else 2)), ratio)

    def _most_iterations(self, level: Level, number: int) -> int:
        """For level `number`, which is optional, after a coarser one. Zero is no limit."""
        expected = level.prediction.work.iterations * number / level.number
        overrun = min(_PATIENCE, _MOST_OVERRUN * self._budget / self._cost(level, number))
        return int(expected * max(overrun, _MOST_OVERRUN)) * self.refines_mesh

    def _is_enough(self, coarse: Level, fine: Level, excess: float, is_uneven: bool) -> bool:
        """Where grids could agree by chance, a further one is taken if it is cheap.

        They can where the front has reached the widest cells, at the edge of the mesh, and where
        convergence is uneven. Whoever asks for denser grids than usual gets a fourth too.
        """
        is_denser = min(self.settings.in_space, self.settings.in_time) > 1
        at_edge = fine.prediction.contained and not coarse.prediction.contained
        in_doubt = fine.number < 4 and (is_denser or at_edge or is_uneven)
        in_doubt |= is_uneven and excess > _AIM / 2
        cost = self._cost(fine, LEVELS[min(LEVELS.index(fine.number) + 1, len(LEVELS) - 1)])
        return excess < _AIM and not (in_doubt and cost < _CHEAP * self.settings.effort)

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
        is_column = self.refines_mesh and is_line(levels[-1].prediction.work)
        return estimated_errors(levels, extrapolated, is_column and not self.is_seasonal, values)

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
        values, cure = (
            fine.prediction.values,
            "Ask for a smaller tolerance, which allows more work, or allow for the error.",
        )
        if self.halved is not None and not self.settings.last_level:
            with suppress(SolverError):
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
        return replace(result, level=fine.number)


def _ponds(run: Prediction) -> bool:
    """Then each storm saturates the surface at its own step, and convergence is uneven."""
    return bool(run.balance and run.balance.runoff[-1] > 0)
