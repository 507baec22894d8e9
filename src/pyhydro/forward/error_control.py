"""Error control: ever finer grids of one family, until their extrapolation is accurate enough.

A grid of level m has exactly m times the cells in each direction, and the steps, of level 1. The
last two give the result. Its error is judged from the size of that correction, and from how much
the result has changed since the pair before.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, Mask
from pyhydro.errors import FitWarning, SolverError
from pyhydro.forward.allowances import Allowances
from pyhydro.forward.discretization import (
    Discretization,
    Grids,
    Prediction,
    Work,
    wrong_multipliers,
)
from pyhydro.forward.extrapolation import Extrapolation, coarsened
from pyhydro.forward.settings import STANDARD_ERROR, Density, Settings
from pyhydro.observations.readings import Readings, has_probes
from pyhydro.soils.profile import SoilProfile

_LEVELS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
PROBE_LEVEL = 4
"""The least at which probes are read."""
# That at which a user's mesh has about the steps of a plain grid.
_FIELD_LEVEL = 8

# An error of third order is a quarter of the latest change after levels 1, 2 and 3, and half of it
# later. Runs that get so far converge less evenly, and are given more.
_OF_CHANGE = (0.25, 0.7)
# In a column nothing averages out a sharp front, and the error may be of first order.
_OF_CHANGE_IN_A_COLUMN = (1.0, 1.8)
# Two results can agree by chance, so no correction is trusted more closely than this.
_LEAST_OF_CORRECTION = 0.32
# Where the order is lower, the correction leaves an error too. These fractions were chosen on
# random runs of every kind. Two grids alone show no change, and a plain value has no correction.
_OF_CORRECTION, _OF_LONE_CORRECTION, _OF_PLAIN = 0.1, 3.0, 2.4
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
# A further grid is given up after this many times the iterations of the one before.
_PATIENCE = 8
# The finest level whose failure is not yet the end.
_MAY_FAIL = 3


class _Level(NamedTuple):
    number: int
    grid: Discretization
    prediction: Prediction
    in_full: bool
    """Whether it has all that was asked for."""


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
        first_in_full = _LEVELS[_LEVELS.index(least if last else max(least, 3)) - 1]

        def solved(number: int, grid: Discretization, in_full: bool, limit: int = 0) -> _Level:
            own = coarsened(profile, finest, grid) if finest else profile
            prediction = (
                grid.run(own, jacobian, **request, most_iterations=limit)
                if in_full
                else grid.run(own, precise=False)
            )
            return _Level(number, grid.frozen(prediction), prediction, in_full)

        levels: list[_Level] = []
        errors, excess, may_fail = None, 0.0, self.refines_mesh and not finest
        for number in _LEVELS:
            if errors is not None and number > 3 and not self._affords(levels[-1], number):
                break
            if 1 < number < first_in_full and (self.settings.last_level or has_fields):
                continue
            grid = self.grid_at(*self._densities(number))
            if levels:
                grid = grid.following(levels[0].prediction, -(-number // levels[0].number))
            try:
                limit = 0 if errors is None else _PATIENCE * levels[-1].prediction.work.iterations
                levels.append(
                    solved(number, grid, number >= first_in_full, limit * self.refines_mesh)
                )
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
        return PROBE_LEVEL if has_probes(self.readings) or has_fields else 3

    def _densities(self, level: int) -> tuple[Density, Density]:
        """Level 1 is as coarse as is useful, except for probes. So `draft` starts there too."""
        settings, (space, time) = self.settings, self.coarsest
        if settings.accuracy == "draft" and not has_probes(self.readings):
            settings = replace(settings, accuracy="standard")
        return Density(space * settings.in_space, level), Density(time * settings.in_time, level)

    def _level_of(self, profile: SoilProfile) -> tuple[int, Discretization | None]:
        """The level at which to end, or zero. Multipliers of ks belong to the elements of one grid,
        which is then given too."""
        if profile.multipliers is None or not self.refines_mesh:
            return self.settings.last_level, None
        for number in _LEVELS[2:]:
            grid = self.grid_at(*self._densities(number))
            if grid.element_count == profile.multipliers.size:
                return number, grid
            if grid.element_count > profile.multipliers.size:
                break
        count = self.run(replace(profile, multipliers=None), precise=False).work.elements
        raise wrong_multipliers(profile.multipliers.size, count)

    def _affords(self, level: _Level, number: int) -> bool:
        budgets = min(STANDARD_ERROR / self.settings.allowed_error, _MOST_BUDGETS)
        return self._cost(level, number) < _BUDGET * budgets * self.settings.effort

    def _cost(self, level: _Level, number: int) -> float:
        """Of level `number`, from that of a coarser one."""
        work, ratio = level.prediction.work, number / level.number
        return cost_of(work) * ratio ** (1 if not self.refines_mesh else 2 if is_line(work) else 4)

    def _is_enough(self, coarse: _Level, fine: _Level, excess: float, is_uneven: bool) -> bool:
        """Where grids could agree by chance, a further one is taken if it is cheap.

        They can where the front has reached the widest cells, at the edge of the mesh, and where
        convergence is uneven. Whoever asks for denser grids than usual gets a fourth too.
        """
        is_denser = min(self.settings.in_space, self.settings.in_time) > 1
        at_edge = fine.prediction.contained and not coarse.prediction.contained
        in_doubt = fine.number < 4 and (is_denser or at_edge or is_uneven)
        in_doubt |= is_uneven and excess > _AIM / 2
        cost = self._cost(fine, _LEVELS[min(_LEVELS.index(fine.number) + 1, len(_LEVELS) - 1)])
        return excess < _AIM and not (in_doubt and cost < _CHEAP * self.settings.effort)

    def _excess_in_balance(self, levels: Sequence[_Level], allowances: Allowances) -> float:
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
        self, levels: Sequence[_Level], extrapolated: Any, values: Sequence[Floats] = ()
    ) -> Floats:
        """Of the readings or other `values`, with their signs. A result errs on the side that it
        has come from."""
        values = values or [level.prediction.values for level in levels]
        # Richardson's corrections, for a method of second order.
        *earlier, correction = (
            (values[k + 1] - values[k]) / ((levels[k + 1].number / levels[k].number) ** 2 - 1)
            for k in range(len(levels) - 1)
        )
        if not earlier:
            return -_OF_LONE_CORRECTION * correction
        change = values[2] + correction - values[1] - earlier[0]
        is_column = self.refines_mesh and is_line(levels[2].prediction.work)
        is_even = not is_column or self.is_seasonal
        fraction = (_OF_CHANGE if is_even else _OF_CHANGE_IN_A_COLUMN)[levels[0].number > 1]
        size = np.abs(correction)
        left = np.maximum(
            fraction * np.abs(change) + _OF_CORRECTION * size, _LEAST_OF_CORRECTION * size
        )
        return np.where(extrapolated, np.copysign(left, -change), -_OF_PLAIN * correction)

    def _result(
        self,
        profile: SoilProfile,
        levels: Sequence[_Level],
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


def is_line(work: Work) -> bool:
    return work.elements == work.nodes - 1


def cost_of(work: Work) -> float:
    """In units of some 5 ns. It is counted and not timed, so that results do not depend on load."""
    return work.iterations * work.nodes * (6.0 if is_line(work) else math.sqrt(work.nodes))
