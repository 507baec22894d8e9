"""Points along a line, crowded towards the places that need it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.settings import Density

Focus = tuple[float, float]
"""A position, and the length within which cells stop getting smaller towards it."""


class Grading:
    """Points that include all `stops`, from the least to the greatest.

    At standard density a cell is `1 / cells` of the distance to the nearest focus plus that focus's
    length, and at most that fraction of `cap`. A stepper's saved state needs its mesh to the last
    bit, so the order of this arithmetic is part of that format.
    """

    def __init__(
        self, stops: Iterable[float], foci: Iterable[Focus], cells: float, cap: float = math.inf
    ) -> None:
        foci, self.stops, self._cells = list(foci), sorted(set(stops)), cells
        # The size is linear between its kinks, where the spacing is then geometric.
        kinks = {at for at, _ in foci}
        kinks |= {(a + b + lb - la) / 2 for (a, la), (b, lb) in itertools.pairwise(sorted(foci))}
        if cap < math.inf:
            kinks |= {at + side * (cap - length) for at, length in foci for side in (-1, 1)}
        self._stretches = []
        for start, end in itertools.pairwise(self.stops):
            knots = [start, *sorted(x for x in kinks if start < x < end), end]
            sizes = [min(cap, *[abs(x - at) + length for at, length in foci]) for x in knots]
            self._stretches.append(
                [
                    _Piece(
                        a,
                        p,
                        (q - p) / (b - a) if abs((q - p) / (b - a)) >= 1e-9 else 1e-9,
                        _span(b - a, p, q),
                    )
                    for (a, p), (b, q) in itertools.pairwise(zip(knots, sizes, strict=True))
                ]
            )

    def points(self, density: Density) -> list[float]:
        points, least = self.stops[:1], 1 if len(self.stops) > 2 else 2
        for pieces, end in zip(self._stretches, self.stops[1:], strict=True):
            *_, total = itertools.accumulate(piece.span for piece in pieces)
            count, passed, first = density.count(self._cells * total, least), 0.0, 1
            step = total / count
            for start, size, slope, span in pieces:
                last = min(int((passed + span) / step), count - 1)
                growth = np.expm1([slope * (k * step - passed) for k in range(first, last + 1)])
                points += [start + size * (own / slope) for own in growth.tolist()]
                passed, first = passed + span, last + 1
            points.append(end)
        return points


class _Piece(NamedTuple):
    """Along which the size of cells changes linearly."""

    start: float
    size: float
    slope: float
    span: float


def graded(
    stops: Iterable[float],
    foci: Iterable[Focus],
    cells: float,
    density: Density,
    cap: float = math.inf,
) -> Floats:
    return np.array(Grading(stops, foci, cells, cap).points(density))


def from_origin(
    end: float, length: float, cells: float, density: Density, least: int
) -> list[float]:
    """The same from 0 to `end` with one focus at 0, in `least` cells or more at `standard`."""
    span = math.log1p(end / length)
    count = density.count(max(cells * span, least))
    return [*(length * np.expm1(np.arange(count) * (span / count))).tolist(), end]


def _span(distance: float, first: float, second: float) -> float:
    """The integral of one over a size that goes linearly from `first` to `second`."""
    if abs(second - first) < 1e-9 * first:
        return distance / first
    return distance * math.log(second / first) / (second - first)
