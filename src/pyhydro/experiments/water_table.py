"""The water table as an observation: the depth at which the heads down a vertical pass zero."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyhydro._checks import Floats
from pyhydro.experiments.grid import Grid, Prediction
from pyhydro.experiments.observations import Head, Observation, WaterTable
from pyhydro.soils.ground import Ground


def with_water_tables(
    observations: Sequence[Observation],
    vertical: Callable[[float], tuple[float, Floats]],
    plan: Callable[[Sequence[Observation]], Grid],
) -> Grid:
    """Plan a grid that reads heads in place of each water table, and turns them back into one.

    `vertical` gives, for a position, the mesh's x and the rising depths at which to read there.
    """
    readings: list[Observation] = []
    parts: list[tuple[int, Floats | None]] = []
    for item in observations:
        if isinstance(item, WaterTable):
            x, depths = vertical(item.x)
            readings += [Head(item.time, x=x, depth=depth) for depth in depths.tolist()]
            parts.append((item.count, depths))
        else:
            readings.append(item)
            parts.append((item.count, None))
    grid = plan(readings)
    return _WaterTableGrid(grid, parts) if len(readings) > len(observations) else grid


@dataclass(frozen=True, eq=False)
class _WaterTableGrid(Grid):
    grid: Grid
    parts: list[tuple[int, Floats | None]]
    """For each observation, its count of readings, and the depths of its heads if it has any."""

    @property
    def element_count(self) -> int:
        return self.grid.element_count

    def frozen(self, prediction: Prediction) -> Grid:
        return replace(self, grid=self.grid.frozen(prediction))

    def run(self, ground: Ground, jacobian: Sequence[str] = (), **request: Any) -> Prediction:
        inner = self.grid.run(ground, jacobian, **request)
        # Each value depends on two of the inner readings: `rows` says which, and `slopes` how.
        pieces, first = [], 0
        for count, depths in self.parts:
            own = first + np.arange(count)
            if depths is None:
                pieces.append(
                    (inner.values[own], np.array([own, own]), np.outer([1, 0], np.ones(count)))
                )
                first += count
                continue
            heads = inner.values[first : first + count * depths.size].reshape(-1, count)
            levels, pairs, by_heads = _crossings(depths, heads)
            pieces.append((levels, own + count * pairs, by_heads))
            first += heads.size
        values, rows, slopes = (np.concatenate(part, axis=-1) for part in zip(*pieces, strict=True))

        def gradient(weights: Floats) -> dict[str, Any]:
            assert inner.gradient is not None
            spread = np.bincount(rows.ravel(), (slopes * weights).ravel(), inner.values.size)
            return inner.gradient(spread.astype(float))

        matrix = (slopes[..., None] * inner.jacobian[rows]).sum(axis=0)
        return replace(inner, values=values, jacobian=matrix, gradient=inner.gradient and gradient)


def _crossings(depths: Floats, heads: Floats) -> tuple[Floats, Any, Floats]:
    """For each column of `heads`: the highest water table, the two rows behind it, and its slopes.

    Ponded soil has its water table at the top. Where nothing is saturated, it is where the head at
    the bottom would put it at rest.
    """
    saturated, times = heads >= 0, np.arange(heads.shape[1])
    lower = np.where(saturated.any(axis=0), saturated.argmax(axis=0), depths.size - 1)
    upper = np.maximum(lower - 1, 0)
    above, below = heads[upper, times], heads[lower, times]
    inside, sunk = (lower > 0) & (below >= 0), below < 0
    rise = np.where(inside, below - above, 1.0)
    per_head = np.where(inside, (depths[lower] - depths[upper]) / rise, sunk)
    slopes = np.array(
        [-per_head * below / rise * inside, np.where(inside, per_head * above / rise, -per_head)]
    )
    return depths[lower] - per_head * below, np.array([upper, lower]), slopes
