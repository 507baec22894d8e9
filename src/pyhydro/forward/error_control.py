"""Error control: ever finer grids, until their extrapolation is accurate enough.

There is one rule for every experiment. Three grids show the error and its order, and so which level
is needed. If that is dear, each direction is tried alone, and the work goes to those that lag.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.log import tolerating
from pyhydro.common.parallel import side_by_side
from pyhydro.errors import FitWarning, SolverError
from pyhydro.forward.allowances import Allowances, Estimate
from pyhydro.forward.directions import (
    DIRECTED_LEVEL,
    TRIAL_LEVEL,
    USUAL,
    Directions,
    Family,
    cost_of_trials,
)
from pyhydro.forward.discretization import Discretization, Grids, Prediction, wrong_multipliers
from pyhydro.forward.extrapolation import Extrapolation, coarsened
from pyhydro.forward.levels import LEVELS, Level, Shape, cost_of, is_long
from pyhydro.forward.settings import STANDARD_ERROR, Density, Settings
from pyhydro.observations.readings import has_probes
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)

PROBE_LEVEL = 4
"""The least at which probes are read at `standard`. Coarser grids can all miss a front."""
# That at which a user's mesh has about the steps of a plain grid.
_FIELD_LEVEL = 8

# `draft` starts from this share of the usual density, but from no less than is of any use.
_OF_DRAFT, _COARSEST = 0.65, 0.19
# Refinement aims at this fraction of the tolerance, since the estimate is itself rough.
_AIM = 0.8
OF_HALVING = 1.5
"""A mesh's error, over the change on halving it. That is 4/3 at second order, and 2 at first."""

# What all grids of a run may cost together, which is some five seconds at `standard`. A tighter
# tolerance raises it in proportion, by up to the factor given.
_BUDGET, _MOST_BUDGETS = 1e9, 25.0
# A grid that only guards against chance is taken if it costs less than this: a quarter of a second,
# or two milliseconds where less accuracy was asked for than three grids give.
_CHEAP, _FREE = 5e7, 4e5
# Below this observed order, even four grids converge so unevenly that they can agree by chance.
_LOW_ORDER = 1.5
# Directed grids that err by this many tolerances have not done what their trials promised.
_FAR_SHORT = 2.0
# With more trials and a new start, directed grids cost at least this many times the first trials.
_OF_TRIALS = 4.0
# An optional grid is given up after this many times the iterations that were expected, or after
# fewer if they overrun the budget by the second factor.
_PATIENCE, _MOST_OVERRUN = 6.0, 2.0
# The finest level whose failure is not yet the end.
_MAY_FAIL = 3


class _Outcome(NamedTuple):
    family: Family
    levels: list[Level]
    estimate: Estimate

    def cost_to_reach(self, aim: float = _AIM, least: int = 0) -> float:
        """Of the level that the observed order calls for, or of the `least` if that is higher."""
        fine = self.levels[-1]
        needed = fine.number * (self.estimate.excess / aim) ** (1 / self.estimate.order)
        return fine.cost(self.family.at(max(math.ceil(needed), least)))


@dataclass(frozen=True, eq=False)
class ErrorControl(Discretization):
    """It chooses its grids anew in each run. `frozen` keeps those that a run came to."""

    grid_at: Grids
    coarsest: tuple[float, float]
    """The densities of level 1 in space and in time."""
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
        runs = _Runs(self, profile, jacobian, request)
        if profile.multipliers is None and not self.settings.estimates_error:
            return runs.paired(self.settings.last_level)
        if profile.multipliers is None or not self.refines_mesh:
            return runs.result(runs.refined(USUAL, self._fixed_levels))
        family, numbers = self._grid_of_multipliers(profile, profile.multipliers.size)
        runs.finest = self.grid_at(*self.densities(family.at(numbers[-1])))
        return runs.result(runs.refined(family, numbers))

    @property
    def _fixed_levels(self) -> list[int]:
        return _pair(self.settings.last_level) if self.settings.last_level else []

    def densities(self, shape: Shape) -> tuple[Density, Density]:
        space, time = self._factors
        return Density(space, shape.rows, shape.columns), Density(time, shape.steps)

    @cached_property
    def _factors(self) -> tuple[float, float]:
        """Those of level 1. Only probes leave `draft` room for half the density of `standard`."""
        settings, (space, time) = self.settings, self.coarsest
        if settings.accuracy != "draft" or has_probes(self.allowances.readings):
            return space * settings.in_space, time * settings.in_time
        space, time = (min(own, max(_OF_DRAFT * own, _COARSEST)) for own in self.coarsest)
        space = space if self.refines_mesh else self.coarsest[0]
        return space * settings.mesh_density, time * settings.step_density

    def _grid_of_multipliers(self, profile: SoilProfile, count: int) -> tuple[Family, list[int]]:
        """Multipliers of ks belong to the elements of one grid: that of the soil without them, or
        else a usual one that a nearby soil came to. This gives its family and its levels."""
        runs = _Runs(self, replace(profile, multipliers=None), (), {"precise": False})
        family, levels, _ = runs.refined(USUAL, self._fixed_levels)
        if (own := levels[-1].prediction.work.elements) == count:
            return family, [level.number for level in levels]
        for number in LEVELS[1:]:
            elements = self.grid_at(*self.densities(USUAL.at(number))).element_count
            if elements == count:
                return USUAL, _pair(number)
            if elements > count:
                break
        raise wrong_multipliers(count, own)


@dataclass(eq=False)
class _Runs:
    """Those that answer one request."""

    control: ErrorControl
    profile: SoilProfile
    jacobian: Sequence[str]
    request: dict[str, Any]
    finest: Discretization | None = None
    """The grid to which any multipliers of ks belong."""
    costs: list[float] = field(default_factory=list)
    """Of the runs so far, in any order."""

    @property
    def _has_fields(self) -> bool:
        """They are those of one grid, and the readings beside them must keep mass with them."""
        return bool(self.request.get("field_times"))

    @property
    def _extrapolates(self) -> bool:
        """Else the grid before the last needs no derivatives."""
        return not self._has_fields and bool(self.control.allowances.extrapolated.any())

    def _budget(self) -> float:
        """What is left of it."""
        settings = self.control.settings
        budgets = min(STANDARD_ERROR / settings.allowed_error, _MOST_BUDGETS)
        return _BUDGET * budgets * settings.effort - math.fsum(self.costs)

    def refined(self, family: Family, fixed: Sequence[int] = ()) -> _Outcome:
        """With `fixed` levels, there are no others."""
        own = self._judged(family, self._first_levels(family, fixed))
        may_direct = True
        while not fixed and (number := self._next_level(own)):
            if may_direct and self._is_worth_directing(own, number):
                may_direct = False
                with tolerating(_log, "all directions are refined alike", SolverError):
                    own = self._directed(own)
            elif level := self._further(own, number):
                own = self._judged(own.family, [*own.levels, level])
            else:
                break
        return own

    def _judged(self, family: Family, levels: list[Level]) -> _Outcome:
        estimate = self.control.allowances.estimate(levels, not self._has_fields)
        return _Outcome(family, levels, estimate.plus(family.unseen))

    def paired(self, last: int) -> Prediction:
        """On the grids that end at the `last` level, without an estimate of their error."""
        control, before = self.control, list[Level]()
        grid = control.grid_at(*control.densities(USUAL.at(last)))
        if grid.halves_steps:
            with tolerating(_log, "the grid of level 1 is left out", SolverError):
                before.append(self._solved(1, USUAL.at(1), (), False))
                grid = grid.following(before[0].prediction, last)
        fine, number = self._run(last, USUAL.at(last), grid, True), LEVELS[LEVELS.index(last) - 1]
        if not self._extrapolates:
            return replace(fine.prediction, grid=fine.grid)
        coarse = self._solved(number, USUAL.at(number), before * (number > 1), True)
        weights = control.allowances.extrapolated / ((last / number) ** 2 - 1)
        pair = Extrapolation(coarse.grid, fine.grid, weights, is_long=_is_long(coarse))
        return pair.combined(coarse.prediction, fine.prediction)

    def _least_level(self, family: Family) -> int:
        """No reading vouches for a field, so it gets about the density of a plain grid."""
        control = self.control
        if family is not USUAL:
            return DIRECTED_LEVEL
        if not control.refines_mesh:
            return _FIELD_LEVEL if self._has_fields else 2
        least = PROBE_LEVEL if has_probes(control.allowances.readings) or self._has_fields else 3
        return least - (control.settings.accuracy == "draft" and not self._has_fields)

    def _first_levels(self, family: Family, fixed: Sequence[int]) -> list[Level]:
        """Any before the last two serve only to judge those."""
        least = self._least_level(family)
        usual = _pair(least) if self._has_fields else LEVELS[: LEVELS.index(least) + 1]
        numbers = list(fixed or usual)
        first_in_full = max(numbers[-1 - self._extrapolates], 1 if fixed else 2)
        is_usual = family is USUAL and self.finest is None
        levels: list[Level] = []

        def solved(number: int) -> Level | None:
            shape, is_limited = family.at(number), bool(levels) and not (is_usual or fixed)
            limit = self._most_iterations(levels[-1], shape) if is_limited else 0
            try:
                return self._solved(number, shape, levels, number >= first_in_full, limit)
            except SolverError as error:
                # A flow that is possible at all may still fail on coarse grids.
                if not (is_usual and self.control.refines_mesh and number <= _MAY_FAIL):
                    raise
                _log.info("the grid of level %d is left out: %s", number, error)
                return None

        while numbers:
            # After the first, usual grids do not depend on each other. The longest begins.
            count = len(numbers) if levels and is_usual else 1
            taken, numbers = numbers[:count], numbers[count:]
            cost = levels[0].cost(family.at(taken[0]), self.control.refines_mesh) if levels else 0
            levels += filter(None, side_by_side(solved, taken[::-1], is_long(cost))[::-1])
            if not numbers and (len(levels) < 2 or levels[-1].number < taken[-1]):
                numbers.append(LEVELS[LEVELS.index(taken[-1]) + 1])
        return levels

    def _next_level(self, outcome: _Outcome) -> int:
        """Zero if these are enough. A level that would fall short even at second order is left
        out."""
        family, levels, estimate = outcome
        fine = levels[-1]
        higher = [number for number in LEVELS if fine.number < number <= 2 * fine.number]
        if not higher:
            return 0
        if estimate.excess < _AIM:
            cost = fine.cost(family.at(higher[0]), self.control.refines_mesh)
            return higher[0] * (cost < self._worth_of_doubt(levels, estimate))
        is_short = len(levels) > 2 and estimate.excess * (fine.number / higher[0]) ** 2 > 1
        return higher[-is_short]

    def _worth_of_doubt(self, levels: Sequence[Level], estimate: Estimate) -> float:
        """What a further grid may cost, where those so far could agree by chance.

        They can where there are only two, where the front has reached the widest cells, and where
        convergence is uneven. So can the order on which an estimate rests. Whoever asks for denser
        grids than usual gets a fourth too.
        """
        (coarse, fine), settings = levels[-2:], self.control.settings
        is_denser = min(settings.in_space, settings.in_time) > 1
        at_edge = fine.prediction.contained and not coarse.prediction.contained
        is_uneven = self.control.allowances.is_uneven
        if settings.accuracy == "draft":
            return _FREE * (len(levels) < 3)
        if fine.number < 4 and (is_denser or at_edge or is_uneven):
            return _CHEAP * settings.effort
        rests_on_order = len(levels) > 2 and levels[-3].shows_order and settings.is_thorough
        if is_uneven or (rests_on_order and (fine.number < 4 or estimate.order < _LOW_ORDER)):
            return _CHEAP * settings.effort * (estimate.excess / _AIM) ** 2
        return 0.0

    def _further(self, outcome: _Outcome, wanted: int) -> Level | None:
        """The `wanted` level, or the last before it that the budget allows."""
        (family, levels, _), refines_mesh = outcome, self.control.refines_mesh
        fine = levels[-1]
        for number in (own for own in LEVELS[::-1] if fine.number < own <= wanted):
            shape = family.at(number)
            if number <= 3 or fine.cost(shape, refines_mesh) < self._budget():
                with tolerating(_log, f"the grid of level {number} is left out", SolverError):
                    limit = self._most_iterations(fine, shape)
                    return self._solved(number, shape, levels, True, limit)
                break
        return None

    def _is_worth_directing(self, usual: _Outcome, number: int) -> bool:
        control, first = self.control, usual.levels[1]
        may = control.refines_mesh and control.settings.is_thorough and not self._has_fields
        if not (may and first.number == TRIAL_LEVEL and number > DIRECTED_LEVEL):
            return False
        cost = min(usual.cost_to_reach(_AIM, number), self._budget())
        return usual.estimate.excess >= _AIM and _OF_TRIALS * cost_of_trials(first) < cost

    def _directed(self, usual: _Outcome) -> _Outcome:
        """The errors of the directions need not add up. At the tip of a wall they cancel on usual
        grids, and no others. So the new grids must prove to be the cheaper way."""

        def trial(number: int, shape: Shape) -> Level:
            limit = self._most_iterations(usual.levels[1], shape)
            return self._solved(number, shape, usual.levels, False, limit)

        directions = Directions(usual.levels, self.control.allowances, trial)
        if (family := directions.cheapest(_AIM, self._budget)) is USUAL:
            return usual
        own = self._judged(family, self._first_levels(family, ()))
        if own.estimate.excess < _FAR_SHORT:
            return own
        # Usual grids get as much work, so that the two can be compared.
        spent, fine = own.levels[-1].cost(own.levels[-1].shape), usual.levels[-1]
        for number in [n for n in LEVELS if n > fine.number and fine.cost(USUAL.at(n)) < spent][
            -3:
        ]:
            if usual.estimate.excess >= _AIM and (level := self._further(usual, number)):
                usual = self._judged(USUAL, [*usual.levels, level])
        return min(own, usual, key=_Outcome.cost_to_reach)

    def _most_iterations(self, known: Level, shape: Shape) -> int:
        """Zero is no limit."""
        if not self.control.refines_mesh:
            return 0
        expected = known.prediction.work.iterations * shape.steps / known.shape.steps
        more = max(new / old for new, old in zip(shape, known.shape, strict=True))
        patience = _PATIENCE * more * known.shape.steps / shape.steps
        overrun = min(patience, _MOST_OVERRUN * self._budget() / known.cost(shape))
        return int(expected * max(overrun, _MOST_OVERRUN))

    def _solved(
        self, number: int, shape: Shape, before: Sequence[Level], in_full: bool, limit: int = 0
    ) -> Level:
        """Its steps divide any that the first run `before` it had to find."""
        grid = self.control.grid_at(*self.control.densities(shape))
        if before:
            grid = grid.following(before[0].prediction, -(-shape.steps // before[0].shape.steps))
        return self._run(number, shape, grid, in_full, limit)

    def _run(
        self, number: int, shape: Shape, grid: Discretization, in_full: bool, limit: int = 0
    ) -> Level:
        own = coarsened(self.profile, self.finest, grid) if self.finest else self.profile
        if in_full:
            run = grid.run(own, self.jacobian, **self.request, most_iterations=limit)
        else:
            run = grid.run(own, precise=False, most_iterations=limit)
        self.costs.append(cost_of(run.work, narrowness=shape.narrowness))
        density = number * min(self.control._factors)
        return Level(number, shape, grid.frozen(run), run, in_full, density)

    def result(self, outcome: _Outcome) -> Prediction:
        _, levels, estimate = outcome
        control, (coarse, fine) = self.control, levels[-2:]
        is_lacking = not coarse.in_full and (self.jacobian or self.request.get("precise", True))
        if is_lacking and self._extrapolates:
            coarse = self._run(coarse.number, coarse.shape, coarse.grid, True)
        cure = "Ask for a smaller tolerance, which allows more work, or allow for the error."
        is_judged = not control.settings.last_level
        if control.halved is not None and is_judged:
            with tolerating(_log, "the error of the mesh is unknown", SolverError):
                first = levels[0]
                halved = control.halved(*control.densities(first.shape))
                run = halved.following(first.prediction, 1).run(self.profile, precise=False)
                of_mesh = OF_HALVING * (first.prediction.values - run.values)
                estimate = estimate.plus(of_mesh)
                if estimate.excess_of(of_mesh) > estimate.excess / 2:
                    cure = "Most comes from the mesh. Refine it, or set mesh_density to 2 or 4."
        excess, work = estimate.excess, fine.prediction.work
        _log.log(
            logging.INFO if is_judged else logging.DEBUG,
            "grids of levels %d and %d, up to %d nodes and %d steps: %.2g of the allowed error",
            *(coarse.number, fine.number, work.nodes, work.steps, excess),
        )
        told = f"The numerical error is about {excess:.1f} times what this accuracy allows. {cure}"
        weight = (not self._has_fields) / ((fine.number / coarse.number) ** 2 - 1)
        pair = Extrapolation(
            coarse.grid,
            fine.grid,
            np.where(control.allowances.extrapolated, weight, 0.0),
            estimate.of_readings(fine.prediction.values.size),
            [FitWarning("numerical-error", told)] if excess > 1 and is_judged else [],
            weight if fine.prediction.balance else 0.0,
            _is_long(coarse),
        )
        return pair.combined(coarse.prediction, fine.prediction)


def _pair(last: int) -> list[int]:
    """The two levels that end there, after level 1, which finds their steps."""
    return sorted({1, LEVELS[LEVELS.index(last) - 1], last})


def _is_long(level: Level) -> bool:
    return is_long(cost_of(level.prediction.work))
