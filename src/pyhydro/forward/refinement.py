"""The one rule by which the grids of any experiment are refined.

Three grids show the error and its order, and so which level is needed. If that is costly, each
direction is tried alone, and the work goes to those that lag.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhydro.common.log import tolerating
from pyhydro.common.parallel import side_by_side
from pyhydro.errors import SolverError
from pyhydro.forward.allowances import Allowances, Estimate
from pyhydro.forward.directions import (
    DIRECTED_LEVEL,
    TRIAL_LEVEL,
    USUAL,
    Directions,
    Family,
    cost_of_trials,
)
from pyhydro.forward.levels import LEVELS, Level, Shape, is_long
from pyhydro.forward.runs import Runs
from pyhydro.observations.readings import has_probes

_log = logging.getLogger(__name__)

PROBE_LEVEL = 4
"""The least at which probes are read at `standard`. Coarser grids can all miss a front."""
# That at which a user's mesh has about the steps of a plain grid.
_FIELD_LEVEL = 8
# The finest level whose failure is not yet the end.
_MAY_FAIL = 3

# Refinement aims at this fraction of the tolerance, since the estimate is itself rough.
_AIM = 0.8
# A grid that only guards against chance is taken if it costs less than this: a quarter of a second,
# or two milliseconds where less accuracy was asked for than three grids give.
_CHEAP, _FREE = 5e7, 4e5
# Below this observed order, even four grids converge so unevenly that they can agree by chance.
_LOW_ORDER = 1.5
# With more trials and a new start, directed grids cost at least this many times the first trials.
_OF_TRIALS = 4.0
# Directed grids that err by this many tolerances are compared with the usual ones.
_FAR_SHORT = 2.0
# The error of a direction that is held, over the change that its next level makes.
_OF_HELD = 3.0


class Outcome(NamedTuple):
    family: Family
    levels: list[Level]
    estimate: Estimate

    def cost_to_finish(self, least: int = 0) -> float:
        """Of the level that the observed order calls for, or of the `least` if that is higher."""
        fine = self.levels[-1]
        needed = fine.number * (self.estimate.excess / _AIM) ** (1 / self.estimate.order)
        return fine.cost(self.family.at(max(math.ceil(needed), least)))


def pair_ending(last: int) -> list[int]:
    """The two levels that end there, after level 1, which finds their steps."""
    return sorted({1, LEVELS[LEVELS.index(last) - 1], last})


class Refinement:
    def __init__(self, runs: Runs, allowances: Allowances) -> None:
        self._runs, self._allowances, self._settings = runs, allowances, runs.settings
        self.extrapolates = not runs.has_fields and bool(allowances.extrapolated.any())
        """Else the grid before the last needs no derivatives."""

    def refined(self, family: Family, fixed: Sequence[int] = ()) -> Outcome:
        """With `fixed` levels, there are no others."""
        own = self._judged(family, self._first_levels(family, fixed))
        if fixed:
            return own
        own = self._until_enough(own, self._runs.refines_mesh and self._settings.is_thorough)
        if any(own.family.held):
            with tolerating(_log, "the directions that are held are not checked", SolverError):
                return self._with_held_checked(own)
        return own

    def _until_enough(self, own: Outcome, may_direct: bool) -> Outcome:
        while number := self._next_level(own):
            if may_direct and self._is_worth_directing(own, number):
                may_direct = False
                with tolerating(_log, "all directions are refined alike", SolverError):
                    own = self._directed(own)
            elif further := self._further(own, number):
                own = further
            else:
                break
        return own

    def _with_held_checked(self, own: Outcome) -> Outcome:
        """A direction that did not matter among square cells may do so among flat ones. At the tip
        of a wall, rows alone converge to a flow that is some percent too low."""
        (family, levels, estimate), runs = own, self._runs
        before = levels[-2]
        denser = Shape(*(n + (h > 0) for n, h in zip(before.shape, family.held, strict=True)))
        pair = before, runs.solved(before.number, denser, levels, False)
        values = [np.concatenate(self._allowances.judged(level.prediction)) for level in pair]
        unseen = np.maximum(family.unseen, _OF_HELD * np.abs(values[1] - values[0]))
        checked = self._judged(family._replace(unseen=unseen), levels)
        if checked.estimate.excess < max(estimate.excess, 1.0):
            return checked
        _log.info("the directions that were held are refined after all")
        rising = Family(Shape(*(max(own, 1) for own in family.rising)))
        if runs.cost(levels[-1], rising.at(DIRECTED_LEVEL)) > runs.budget():
            return checked
        return self._until_enough(self._judged(rising, self._first_levels(rising, ())), False)

    def _judged(self, family: Family, levels: list[Level]) -> Outcome:
        estimate = self._allowances.estimate(levels, not self._runs.has_fields)
        return Outcome(family, levels, estimate.plus(family.unseen))

    def _usual_levels(self, family: Family) -> Sequence[int]:
        """The error of a field is not estimated, so it gets about the density of a plain grid."""
        if self._runs.has_fields:
            return pair_ending(PROBE_LEVEL if self._runs.refines_mesh else _FIELD_LEVEL)
        if family is not USUAL:
            return range(1, DIRECTED_LEVEL + 1)
        if not self._runs.refines_mesh:
            return (1, 2)
        least = PROBE_LEVEL if has_probes(self._allowances.readings) else 3
        return range(1, least + (self._settings.accuracy != "draft"))

    def _first_levels(self, family: Family, fixed: Sequence[int]) -> list[Level]:
        """Any before the last two serve only to judge those."""
        runs, numbers, levels = self._runs, list(fixed or self._usual_levels(family)), list[Level]()
        first_in_full = max(numbers[-1 - self.extrapolates], 1 if fixed else 2)
        is_usual = family is USUAL and runs.finest is None

        def solved(number: int) -> Level | None:
            shape, is_limited = family.at(number), bool(levels) and not (is_usual or fixed)
            limit = runs.most_iterations(levels[-1], shape) if is_limited else 0
            try:
                return runs.solved(number, shape, levels, number >= first_in_full, limit)
            except SolverError as error:
                # A flow that is possible at all may still fail on coarse grids.
                if not (is_usual and runs.refines_mesh and number <= _MAY_FAIL):
                    raise
                _log.info("the grid of level %d is left out: %s", number, error)
                return None

        while numbers:
            # After the first, usual grids do not depend on each other.
            count = len(numbers) if levels and is_usual else 1
            taken, numbers = numbers[:count], numbers[count:]
            is_shared = count > 1 and is_long(runs.cost(levels[0], family.at(taken[0])))
            levels += filter(None, side_by_side(solved, taken, is_shared))
            if not numbers and (len(levels) < 2 or levels[-1].number < taken[-1]):
                numbers.append(LEVELS[LEVELS.index(taken[-1]) + 1])
        return levels

    def _next_level(self, outcome: Outcome) -> int:
        """Zero if these are enough. One that would fall short even at second order is left out."""
        family, levels, estimate = outcome
        fine = levels[-1]
        higher = [number for number in LEVELS if fine.number < number <= 2 * fine.number]
        if not higher:
            return 0
        if estimate.excess < _AIM:
            allowed = self._cost_allowed_for_check(levels, estimate)
            is_cheap = allowed > 0 and self._runs.cost(fine, family.at(higher[0])) < allowed
            return higher[0] * is_cheap
        is_short = len(levels) > 2 and estimate.excess * (fine.number / higher[0]) ** 2 > 1
        return higher[-is_short]

    def _cost_allowed_for_check(self, levels: Sequence[Level], estimate: Estimate) -> float:
        """What a further grid may cost, where those so far could agree by chance.

        They can where there are only two, where the front has reached the widest cells, and where
        convergence is uneven. So can the order on which an estimate rests. Whoever asks for denser
        grids than usual gets a fourth too.
        """
        (coarse, fine), settings, is_uneven = (
            levels[-2:],
            self._settings,
            self._allowances.is_uneven,
        )
        is_denser = min(settings.in_space, settings.in_time) > 1
        at_edge = fine.prediction.contained and not coarse.prediction.contained
        if settings.accuracy == "draft":
            return _FREE * (len(levels) < 3)
        if fine.number < 4 and (is_denser or at_edge or is_uneven):
            return _CHEAP * settings.effort
        rests_on_order = len(levels) > 2 and levels[-3].shows_order and settings.is_thorough
        if is_uneven or (rests_on_order and (fine.number < 4 or estimate.order < _LOW_ORDER)):
            return _CHEAP * settings.effort * (estimate.excess / _AIM) ** 2
        return 0.0

    def _further(self, outcome: Outcome, wanted: int) -> Outcome | None:
        """With the `wanted` level, or with the last before it that the budget allows."""
        (family, levels, _), runs = outcome, self._runs
        fine = levels[-1]
        for number in (own for own in LEVELS[::-1] if fine.number < own <= wanted):
            shape = family.at(number)
            if number <= 3 or runs.cost(fine, shape) < runs.budget():
                with tolerating(_log, f"the grid of level {number} is left out", SolverError):
                    level = runs.solved(
                        number, shape, levels, True, runs.most_iterations(fine, shape)
                    )
                    return self._judged(family, [*levels, level])
                break
        return None

    def _is_worth_directing(self, usual: Outcome, number: int) -> bool:
        first = usual.levels[1]
        if self._runs.has_fields or first.number != TRIAL_LEVEL or number <= DIRECTED_LEVEL:
            return False
        cost = min(usual.cost_to_finish(number), self._runs.budget())
        return usual.estimate.excess >= _AIM and _OF_TRIALS * cost_of_trials(first) < cost

    def _directed(self, usual: Outcome) -> Outcome:
        """The errors of the directions need not add up. At the tip of a wall they cancel on usual
        grids, and no others. So the new grids must prove to be the cheaper way."""
        runs, before = self._runs, usual.levels

        def trial(number: int, shape: Shape) -> Level:
            return runs.solved(number, shape, before, False, runs.most_iterations(before[1], shape))

        family = Directions(before, self._allowances, trial).cheapest(_AIM, runs.budget)
        if family is USUAL:
            return usual
        own = self._judged(family, self._first_levels(family, ()))
        if own.estimate.excess < _FAR_SHORT:
            return own
        # Usual grids get as much work, so that the two can be compared.
        spent, fine = own.levels[-1].cost(own.levels[-1].shape), before[-1]
        cheaper = [n for n in LEVELS if n > fine.number and fine.cost(USUAL.at(n)) < spent]
        for number in cheaper[-3:]:
            if usual.estimate.excess >= _AIM:
                usual = self._further(usual, number) or usual
        return min(own, usual, key=Outcome.cost_to_finish)
