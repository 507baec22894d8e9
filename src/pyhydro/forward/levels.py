"""Runs on nested grids: what they cost, and what they show of their error.

A grid of level m has exactly m times the cells in each direction, and the steps, of level 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.discretization import Discretization, Prediction, Work

LEVELS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)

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

# The cost of a node rises with the width of a mesh, until an iterative solver takes over.
_IN_A_LINE, _WIDEST = 6.0, 64.0
# An optional grid is given up after this many times the iterations that were expected, or after
# fewer if they overrun the budget by the second factor.
_PATIENCE, _MOST_OVERRUN = 6.0, 2.0


class Level(NamedTuple):
    number: int
    grid: Discretization
    prediction: Prediction
    in_full: bool = False
    """Whether it has all that was asked for."""


def estimated_errors(
    levels: Sequence[Level], extrapolated: Any, is_column: bool, values: Sequence[Floats] = ()
) -> Floats:
    """Of the result of two or three levels: of its readings or other `values`, with their signs.

    The error is judged from the size of Richardson's correction, and from how much the result has
    changed since the pair before. A result errs on the side that it has come from.
    """
    values = values or [level.prediction.values for level in levels]
    *earlier, correction = (
        (values[k + 1] - values[k]) / ((levels[k + 1].number / levels[k].number) ** 2 - 1)
        for k in range(len(levels) - 1)
    )
    if not earlier:
        return -_OF_LONE_CORRECTION * correction
    change = values[2] + correction - values[1] - earlier[0]
    fraction = (_OF_CHANGE_IN_A_COLUMN if is_column else _OF_CHANGE)[levels[0].number > 1]
    size = np.abs(correction)
    left = np.maximum(
        fraction * np.abs(change) + _OF_CORRECTION * size, _LEAST_OF_CORRECTION * size
    )
    return np.where(extrapolated, np.copysign(left, -change), -_OF_PLAIN * correction)


def converges_slowly(levels: Sequence[Level]) -> bool:
    """Whether the readings of three levels are nearer to first order than to second."""
    (a, b, c), values = (own.number**-1.5 for own in levels), [o.prediction.values for o in levels]
    first, second = (np.abs(values[k + 1] - values[k]).max(initial=0.0) for k in (0, 1))
    return bool(first * (b - c) < second * (a - b))


def is_line(work: Work) -> bool:
    return work.elements == work.nodes - 1


def cost_of(work: Work, more_nodes: float = 1.0, more_steps: float = 1.0) -> float:
    """Of a run, or of one with these factors on its size, in units of some 5 ns.

    It is counted and not timed, so that results do not depend on the load of the machine.
    """
    nodes = work.nodes * more_nodes
    of_node = _IN_A_LINE if is_line(work) else min(math.sqrt(nodes), _WIDEST)
    return work.iterations * more_steps * nodes * of_node


class Budget(NamedTuple):
    """What one grid may cost. Each method judges the level `number` from a coarser `level`."""

    most: float
    refines_mesh: bool

    def affords(self, level: Level, number: int) -> bool:
        return self._cost(level, number) < self.most

    def most_iterations(self, level: Level, number: int) -> int:
        """Zero is no limit."""
        expected = level.prediction.work.iterations * number / level.number
        overrun = min(_PATIENCE, _MOST_OVERRUN * self.most / self._cost(level, number))
        return int(expected * max(overrun, _MOST_OVERRUN)) * self.refines_mesh

    def _cost(self, level: Level, number: int) -> float:
        work, ratio = level.prediction.work, number / level.number
        dimensions = self.refines_mesh * (1 if is_line(work) else 2)
        return cost_of(work, ratio**dimensions, ratio)
