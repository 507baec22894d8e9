"""Runs on nested grids: what they cost, and what they show of their error.

A grid of level m in some direction has exactly m times the cells, or the steps, of level 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.discretization import Discretization, Prediction, Work

LEVELS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)

# What extrapolation leaves, as a fraction of how much the result has changed since the pair before,
# where the observed order is one and where it is two. The first pair is for the levels 1, 2 and 3,
# and is that of a remainder of first and of third order. The second is for closer levels. It is the
# median of random columns at first order, and of random discs at second.
_OF_CHANGE = ((1.0, 0.25), (1.2, 0.7))
# Two results can agree by chance, so a part of the correction itself counts too: always the first,
# and at least the second. Two grids alone show no change. These were chosen on bench/sweep.py.
_OF_CORRECTION, _LEAST_OF_CORRECTION, _OF_LONE_CORRECTION = 0.1, 0.32, 3.0
# The error of a reading that does not converge, over its last change.
_OF_GROWING = 2.0
# A grid of less than this density errs so irregularly that its order says nothing: on random discs,
# extrapolation left a third of the change whatever order was observed.
_SHOWS_ORDER = 0.24
# Roache's (1998) factor of safety, for a value that is not extrapolated.
_SAFETY = 1.25

# In units of some 5 ns, an iteration costs so much in itself, and for each node of a line. In a
# plane a node costs the width of the mesh. An iterative solver takes over at the last width, and
# costs about half of that.
_OF_ITERATION, _IN_A_LINE, _WIDEST = 200.0, 5.0, 64.0


class Shape(NamedTuple):
    """The level of a grid in each direction."""

    columns: int = 1
    rows: int = 1
    steps: int = 1

    @property
    def narrowness(self) -> float:
        """The width of its mesh, over that of a usual one with as many nodes."""
        return math.sqrt(min(self.columns, self.rows) / max(self.columns, self.rows))


class Level(NamedTuple):
    number: int
    shape: Shape
    grid: Discretization
    prediction: Prediction
    in_full: bool = False
    """Whether it has all that was asked for."""
    density: float = 1.0
    """Beside a plain grid at `standard`."""

    @property
    def shows_order(self) -> bool:
        return self.density >= _SHOWS_ORDER

    def cost(self, shape: Shape, refines_mesh: bool = True) -> float:
        """What a run on a grid of that shape would cost."""
        work = self.prediction.work
        columns, rows, steps = (new / old for new, old in zip(shape, self.shape, strict=True))
        if not refines_mesh:
            return cost_of(work, 1.0, steps)
        if is_line(work):
            return cost_of(work, rows, steps)
        return cost_of(work, columns * rows, steps, shape.narrowness)


def is_line(work: Work) -> bool:
    return work.elements == work.nodes - 1


def cost_of(
    work: Work, more_nodes: float = 1.0, more_steps: float = 1.0, narrowness: float = 1.0
) -> float:
    """Of a run, or of one with these factors on its size, in units of some 5 ns.

    It is counted and not timed, so that results do not depend on the load of the machine.
    """
    nodes = work.nodes * more_nodes
    width = 0.0 if is_line(work) else math.sqrt(nodes)
    of_node = min(narrowness * width, max(_WIDEST, width / 2))
    return work.iterations * more_steps * (_OF_ITERATION + nodes * max(of_node, _IN_A_LINE))


def is_long(cost: float) -> bool:
    """Whether a run of this cost is worth a thread: from about three milliseconds."""
    return cost > 6e5


def observed_order(numbers: Sequence[int], values: Sequence[Floats]) -> float:
    """That at which the values of three levels converge, between one and two."""
    earlier, later = (float(np.abs(values[k + 1] - values[k]).max()) for k in (0, 1))
    a, b, c = numbers
    first, second = ((a**-p - b**-p) / (b**-p - c**-p) for p in (1, 2))
    if earlier >= second * later:
        return 2.0
    return 1 + math.log(max(earlier / (first * later), 1.0)) / math.log(second / first)


class Errors(NamedTuple):
    values: Floats
    """With their signs. A result errs on the side that it has come from."""
    order: float
    """The observed one."""
    of_step: float
    """How many times the difference between the last two grids a plain value errs by."""


def estimated_errors(
    levels: Sequence[Level], values: Sequence[Floats], is_extrapolated: bool
) -> Errors:
    """Of the result of two or three levels, which gave these values."""
    numbers = [level.number for level in levels]
    step, ratio = values[-1] - values[-2], numbers[-1] / numbers[-2]
    correction = step / (ratio**2 - 1)
    if len(levels) == 2:
        return Errors(-_OF_LONE_CORRECTION * correction, 2.0, _OF_LONE_CORRECTION / (ratio**2 - 1))
    order = observed_order(numbers, values)
    of_step = _SAFETY / (ratio**order - 1)
    if not is_extrapolated:
        return Errors(-of_step * step, order, of_step)
    if not levels[0].shows_order:
        order = 2.0
    change = step + correction - (values[1] - values[0]) / ((numbers[1] / numbers[0]) ** 2 - 1)
    low, high = _OF_CHANGE[numbers[0] > 1]
    size = np.abs(correction)
    left = (low + (order - 1) * (high - low)) * np.abs(change) + _OF_CORRECTION * size
    left = np.maximum(left, _LEAST_OF_CORRECTION * size)
    if levels[0].shows_order:
        # A reading that moves further with each grid has not begun to converge.
        left = np.maximum(
            left, _OF_GROWING * np.abs(step) * (step * step > (values[1] - values[0]) ** 2)
        )
    return Errors(np.copysign(left, -change), order, of_step)
