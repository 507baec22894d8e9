"""Error control: ever finer grids, until their extrapolation is accurate enough.

There is one rule for every experiment. Three grids show the error and its order, and so which level
is needed. If that is dear, each direction is tried alone, and the work goes to those that are short.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pyhydro.common.log import tolerating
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
from pyhydro.forward.levels import LEVELS, Level, Shape, cost_of
from pyhydro.forward.settings import STANDARD_ERROR, Density, Settings
from pyhydro.observations.readings import has_probes
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)

PROBE_LEVEL = 4
"""The least at which probes are read at `standard`. Coarser grids can all miss a front."""
# That at which a user's mesh has about the steps of a plain grid.
_FIELD_LEVEL = 8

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
# Below this observed order, grids converge so unevenly that they can agree by chance.
_LOW_ORDER = 1.5
# An optional grid is given up after this many times the iterations that were expected, or after
# fewer if they overrun the budget by the second factor.
_PATIENCE, _MOST_OVERRUN = 6.0, 2.0
# The finest level whose failure is not yet the end.
_MAY_FAIL = 3


class _Outcome(NamedTuple):
    family: Family
    levels: list[Level]
    estimate: Estimate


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
            return runs.result(runs.refined(USUAL, self.settings.last_level))
        family, last = self._grid_of_multipliers(profile, profile.multipliers.size)
        runs.finest = self.grid_at(*self.densities(family.at(last)))
        return runs.result(runs.refined(family, last))

    def densities(self, shape: Shape) -> tuple[Density, Density]:
        """Level 1 is as coarse as is useful, except for probes. So `draft` starts there too."""
        settings, (space, time) = self.settings, self.coarsest
        if settings.accuracy == "draft" and not has_probes(self.allowances.readings):
            settings = replace(settings, accuracy="standard")
        return (
            Density(space * settings.in_space, shape.rows, shape.columns),
            Density(time * settings.in_time, shape.steps),
        )

    def _grid_of_multipliers(self, profile: SoilProfile, count: int) -> tuple[Family, int]:
        """Multipliers of ks belong to the elements of one grid: that of the soil without them, or
        else a usual one that a nearby soil came to. This gives its family and its level."""
        runs = _Runs(self, replace(profile, multipliers=None), (), {"precise": False})
        family, levels, _ = runs.refined(USUAL, self.settings.last_level)
        if (own := levels[-1].prediction.work.elements) == count:
            return family, levels[-1].number
        for number in LEVELS[1:]:
            elements = self.grid_at(*self.densities(USUAL.at(number))).element_count
            if elements == count:
                return USUAL, number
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
    spent: float = 0.0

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
        return _BUDGET * budgets * settings.effort - self.spent

    def refined(self, family: Family, last: int = 0) -> _Outcome:
        """`last` is the level at which to end, if any."""
        allowances, may_direct = self.control.allowances, family is USUAL
        levels = self._first_levels(family, last)
        while True:
            estimate = allowances.estimate(levels, not self._has_fields)
            if family.unseen.size:
                estimate = estimate.plus(family.unseen)
            number = 0 if last else self._next_level(levels, family, estimate)
            if may_direct and self._is_worth_directing(levels, number, estimate):
                may_direct = False
                with tolerating(_log, "all directions are refined alike", SolverError):
                    if (own := self._directed(levels)) is not USUAL:
                        return self.refined(own)
            if not (number and self._extend(levels, family, number)):
                return _Outcome(family, levels, estimate)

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
        pair = Extrapolation(coarse.grid, fine.grid, weights)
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

    def _first_levels(self, family: Family, last: int) -> list[Level]:
        """Level 1 finds the steps, and any before the last two serve only to judge those."""
        least = last or self._least_level(family)
        numbers = list(LEVELS[: LEVELS.index(least) + 1])
        if self.control.settings.last_level or self._has_fields:
            del numbers[1:-2]
        first_in_full = max(numbers[-1 - self._extrapolates], 1 if last else 2)
        is_usual = family is USUAL and self.finest is None
        levels: list[Level] = []
        while numbers:
            number = numbers.pop(0)
            shape = family.at(number)
            limit = (
                0 if is_usual or last or not levels else self._most_iterations(levels[-1], shape)
            )
            try:
                levels.append(self._solved(number, shape, levels, number >= first_in_full, limit))
            except SolverError as error:
                # A flow that is possible at all may still fail on coarse grids.
                if not (is_usual and self.control.refines_mesh and number <= _MAY_FAIL):
                    raise
                _log.info("the grid of level %d is left out: %s", number, error)
            if not numbers and (len(levels) < 2 or levels[-1].number < number):
                numbers.append(LEVELS[LEVELS.index(number) + 1])
        return levels

    def _next_level(self, levels: Sequence[Level], family: Family, estimate: Estimate) -> int:
        """Zero if these are enough. A level that would fall short even at second order is left
        out."""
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
        convergence is uneven. Whoever asks for denser grids than usual gets a fourth too.
        """
        (coarse, fine), settings = levels[-2:], self.control.settings
        is_denser = min(settings.in_space, settings.in_time) > 1
        at_edge = fine.prediction.contained and not coarse.prediction.contained
        is_uneven = self.control.allowances.is_uneven
        if settings.accuracy == "draft":
            return _FREE * (len(levels) < 3)
        if fine.number < 4 and (is_denser or at_edge or is_uneven):
            return _CHEAP * settings.effort
        if is_uneven or (estimate.order < _LOW_ORDER and settings.is_thorough):
            return _CHEAP * settings.effort * (estimate.excess / _AIM) ** 2
        return 0.0

    def _extend(self, levels: list[Level], family: Family, wanted: int) -> bool:
        """By the `wanted` level, or by the last before it that the budget allows."""
        fine, refines_mesh = levels[-1], self.control.refines_mesh
        numbers = [
            number
            for number in LEVELS
            if fine.number < number <= wanted
            and (number <= 3 or fine.cost(family.at(number), refines_mesh) < self._budget())
        ]
        if not numbers:
            return False
        shape = family.at(numbers[-1])
        try:
            limit = self._most_iterations(levels[-1], shape)
            levels.append(self._solved(numbers[-1], shape, levels, True, limit))
        except SolverError as error:
            _log.info("the grid of level %d is left out: %s", numbers[-1], error)
            return False
        return True

    def _is_worth_directing(self, levels: Sequence[Level], number: int, own: Estimate) -> bool:
        control, first, fine = self.control, levels[1], levels[-1]
        may = control.refines_mesh and control.settings.is_thorough and not self._has_fields
        if not (may and first.number == TRIAL_LEVEL and number > DIRECTED_LEVEL):
            return False
        needed = min(fine.number * (own.excess / _AIM) ** (1 / own.order), LEVELS[-1])
        cost = fine.cost(USUAL.at(max(round(needed), number)))
        return own.excess >= _AIM and 2 * cost_of_trials(first) < min(cost, self._budget())

    def _directed(self, levels: Sequence[Level]) -> Family:
        def trial(number: int, shape: Shape) -> Level:
            limit = self._most_iterations(levels[1], shape)
            return self._solved(number, shape, levels, False, limit)

        return Directions(levels, self.control.allowances, trial).cheapest(_AIM, self._budget)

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
        self.spent += cost_of(run.work, narrowness=shape.narrowness)
        density = number * min(own.factor for own in self.control.densities(shape))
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
            weight * control.allowances.extrapolated,
            estimate.of_readings(fine.prediction.values.size),
            [FitWarning("numerical-error", told)] if excess > 1 and is_judged else [],
            weight if fine.prediction.balance else 0.0,
        )
        return pair.combined(coarse.prediction, fine.prediction)
