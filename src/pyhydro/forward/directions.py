"""Which of columns, rows and steps a run is short of.

Doubling all three costs up to thirty times as much, and most hard runs lack one alone: rows for a
thin front, columns for a steep water table, or steps for a sudden change. So each is refined on
its own from a coarse grid, which costs little, and shows its own error, order and cost.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import SolverError
from pyhydro.forward.allowances import Allowances, Estimate
from pyhydro.forward.levels import LEVELS, Level, Shape, is_line

_log = logging.getLogger(__name__)

TRIAL_LEVEL = 2
"""That of the other directions while one is tried. At level 1 their errors would hide its own."""
DIRECTED_LEVEL = 4
"""That at which the grids of a family that was chosen are meant to be enough."""
# A direction is not refined at all if it then errs by less than this part of the allowance.
_NEGLIGIBLE = 0.1
# The errors of the directions are scaled to add up to that of a real run, within these factors.
_SCALES = (0.5, 3.0)
# Another family starts again from its level 1, which adds half to the cost of its last grid.
_OF_RESTART = 1.5

Trial = Callable[[int, Shape], Level]
"""Runs a grid of that shape, as the level of that number."""


class Family(NamedTuple):
    """Nested grids. Each direction either rises in proportion to the level, or is held."""

    rising: Shape = Shape(1, 1, 1)
    held: Shape = Shape(0, 0, 0)
    unseen: Floats = np.zeros(0)
    """The errors of the directions that are held, which its grids have in common."""

    def at(self, number: int) -> Shape:
        return Shape(*(h + number * r for h, r in zip(self.held, self.rising, strict=True)))


USUAL = Family()


class _Direction:
    """Runs that differ in this direction alone. `real` is the estimate of the usual grids."""

    def __init__(self, name: str, first: Level, allowances: Allowances, real: Estimate) -> None:
        self.name, self.levels, self.excess, self.is_spent = name, [first], 0.0, False
        self._allowances, self._real = allowances, real

    @property
    def number(self) -> int:
        return self.levels[-1].number

    @property
    def next_number(self) -> int:
        return LEVELS[LEVELS.index(self.number) + 1]

    def refine(self, trial: Trial) -> None:
        number = self.next_number
        try:
            self.levels.append(trial(number, self.levels[0].shape._replace(**{self.name: number})))
        except SolverError as error:
            _log.info("the trial of level %d in the %s is given up: %s", number, self.name, error)
            self.is_spent = True
            return
        self.is_spent = number == LEVELS[-1]
        self.excess = self._real.excess_of(self._allowances.estimate(self.levels).errors)

    def negligible(self, scale: float) -> tuple[int, Floats] | None:
        """The first level that is good enough without extrapolation, with its errors.

        Steps are never held: a front takes an iteration for each cell, however long the step.
        """
        if self.number != DIRECTED_LEVEL or self.name == "steps":
            return None
        *coarser, last = (
            np.concatenate(self._allowances.judged(o.prediction)) for o in self.levels
        )
        left = self._allowances.estimate(self.levels, extrapolates=False).errors
        for level, values in zip(self.levels, coarser, strict=False):
            errors = max(scale, 1.0) * (values - last + left)
            if self._real.excess_of(errors) < _NEGLIGIBLE:
                return level.number, np.abs(errors)
        return None

    def more_iterations(self, number: int) -> float:
        """At that level, beside the first. A front takes one for each cell that it crosses."""
        near = min(self.levels, key=lambda own: abs(own.number - number))
        more = near.prediction.work.iterations / self.levels[0].prediction.work.iterations
        return more * (number / near.number if self.name == "steps" else 1.0)


def _names(first: Level) -> Sequence[str]:
    return ("columns", "rows", "steps")[is_line(first.prediction.work) :]


def cost_of_trials(first: Level) -> float:
    """Of those that are always needed."""
    numbers = range(TRIAL_LEVEL + 1, DIRECTED_LEVEL + 1)
    shapes = [first.shape._replace(**{name: n}) for name in _names(first) for n in numbers]
    return sum(map(first.cost, shapes))


class Directions:
    """`usual` are the runs so far, of which the second is that of `TRIAL_LEVEL`."""

    def __init__(self, usual: Sequence[Level], allowances: Allowances, trial: Trial) -> None:
        self._first, self._trial, real = usual[1], trial, allowances.estimate(usual)
        self._all = [_Direction(n, self._first, allowances, real) for n in _names(self._first)]
        self._reach(usual[-1].number)
        self._scale = float(np.clip(real.excess / max(self._total, 1e-9), *_SCALES))
        self._reach(DIRECTED_LEVEL)
        found = {own.name: own.negligible(self._scale) for own in self._all}
        self._held = {name: own for name, own in found.items() if own}

    def cheapest(self, aim: float, budget: Callable[[], float]) -> Family:
        """The family whose errors add up to less than `aim`, or the best that the work which is
        left can pay for."""
        while self._scale * self._total > aim:
            open_ = [
                own
                for own in self._all
                if not (own.is_spent or own.name in self._held)
                and _OF_RESTART * self._cost(self._family(own).at(DIRECTED_LEVEL)) < budget()
            ]
            if not open_ or (best := max(open_, key=self._gain)).excess < _NEGLIGIBLE * self._total:
                break
            best.refine(self._trial)
        family, alike = self._family(), USUAL.at(max(own.number for own in self._all))
        is_cheaper = _OF_RESTART * self._cost(family.at(DIRECTED_LEVEL)) < self._cost(alike)
        return family if is_cheaper else USUAL

    @property
    def _total(self) -> float:
        return sum(own.excess for own in self._all)

    def _reach(self, number: int) -> None:
        for own in self._all:
            while own.number < number and not own.is_spent:
                own.refine(self._trial)

    def _family(self, refined: _Direction | None = None) -> Family:
        """With the levels that the directions have come to, or one of them is about to."""
        rising = {
            own.name: math.ceil(
                (own.next_number if own is refined else own.number) / DIRECTED_LEVEL
            )
            for own in self._all
        }
        held = {name: number for name, (number, _) in self._held.items()}
        family = Family(Shape(**rising | dict.fromkeys(held, 0)), USUAL.held._replace(**held))
        errors = [own for _, own in self._held.values()]
        return family._replace(unseen=np.sum(errors, axis=0)) if errors else family

    def _cost(self, shape: Shape) -> float:
        more = math.prod(own.more_iterations(getattr(shape, own.name)) for own in self._all)
        return more * self._first.cost(shape._replace(steps=TRIAL_LEVEL))

    def _gain(self, direction: _Direction) -> float:
        """The error at stake, over the power by which the cost rises in that direction."""
        shape = self._family().at(DIRECTED_LEVEL)
        doubled = shape._replace(**{direction.name: 2 * getattr(shape, direction.name)})
        return direction.excess / max(math.log2(self._cost(doubled) / self._cost(shape)), 0.5)
