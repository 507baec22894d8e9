"""Which of columns, rows and steps a run is short of.

Doubling all three costs up to thirty times as much, and most hard runs lack one alone: rows for a
thin front, columns for a steep water table, or steps for a sudden change. So each is refined on
its own from the coarsest grid, which costs little, until its part of the error is small.
"""

from __future__ import annotations

import logging
from collections.abc import Callable

from pyhydro.errors import SolverError
from pyhydro.forward.discretization import Discretization, Work
from pyhydro.forward.levels import LEVELS, Level, cost_of
from pyhydro.forward.settings import Shape
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)

SHAPED_LEVEL = 4
"""The level at which a shape is chosen, and at which grids of that shape are meant to be enough."""
# None but the first is a square. So such a grid does not have the elements of a level of the usual
# shape, and multipliers of ks tell their grid by their count.
_FACTORS = (1, 2, 3, 6, 8)
# Of the tolerance, for each direction.
_SHARE = 0.4
# A trial is given up after this many times the iterations that its size suggests.
_PATIENCE = 4


def needed_shape(
    grid_of: Callable[[Shape], Discretization],
    first: Level,
    profile: SoilProfile,
    excess_of: Callable[[list[Level]], float],
) -> Shape:
    """`grid_of` gives level 1 in any shape, and `first` is its run in the usual one."""

    def needed_level(direction: str) -> int:
        levels: list[Level] = []
        for number in LEVELS[1 : LEVELS.index(SHAPED_LEVEL * _FACTORS[-1])]:
            shape = Shape(**{direction: number})
            grid = grid_of(shape).following(first.prediction, shape.steps)
            limit = _PATIENCE * number * first.prediction.work.iterations
            try:
                run = grid.run(profile, precise=False, most_iterations=limit)
            except SolverError as error:
                _log.info("the trial of %d times the %s is given up: %s", number, direction, error)
                return max(number, SHAPED_LEVEL)
            levels.append(Level(number, grid, run))
            if number >= SHAPED_LEVEL and excess_of(levels[-3:]) < _SHARE:
                return number
        return SHAPED_LEVEL * _FACTORS[-1]

    columns, rows, steps = map(needed_level, ("columns", "rows", "steps"))
    # What all directions need is left to the levels.
    shared = min(columns, rows)
    return Shape(*(next(f for f in _FACTORS if f * shared >= n) for n in (columns, rows, steps)))


def is_affordable(shape: Shape, usual: Work, most: float) -> bool:
    return cost_of(usual, shape.columns * shape.rows, shape.steps) < most


def eased(shape: Shape) -> Shape:
    """With its largest factors taken down to the next."""
    lower = _FACTORS[max(_FACTORS.index(max(shape)) - 1, 0)]
    return Shape(*(min(factor, lower) for factor in shape))
