"""The runs that answer one request, on grids of any shape, and what they have cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pyhydro.forward.discretization import Discretization, Grids
from pyhydro.forward.extrapolation import coarsened
from pyhydro.forward.levels import Level, Shape, cost_of
from pyhydro.forward.settings import STANDARD_ERROR, Density, Settings
from pyhydro.soils.profile import SoilProfile

# What all grids of a run may cost together, which is some five seconds at `standard`. A tighter
# tolerance raises it in proportion, by up to the factor given.
_BUDGET, _MOST_BUDGETS = 1e9, 25.0
# An optional grid is given up after this many times the iterations that were expected, or after
# fewer if they overrun the budget by the second factor.
_PATIENCE, _MOST_OVERRUN = 6.0, 2.0


@dataclass(eq=False)
class Runs:
    grid_at: Grids
    factors: tuple[float, float]
    """The densities of level 1 in space and in time."""
    settings: Settings
    refines_mesh: bool
    profile: SoilProfile
    jacobian: Sequence[str]
    request: dict[str, Any]
    finest: Discretization | None = None
    """The grid to which any multipliers of ks belong."""
    _costs: list[float] = field(default_factory=list)
    """Of the runs so far, in any order."""

    @property
    def has_fields(self) -> bool:
        """They are those of one grid, and the readings beside them must keep mass with them."""
        return bool(self.request.get("field_times"))

    def densities(self, shape: Shape) -> tuple[Density, Density]:
        space, time = self.factors
        return Density(space, shape.rows, shape.columns), Density(time, shape.steps)

    def grid(self, shape: Shape) -> Discretization:
        return self.grid_at(*self.densities(shape))

    def budget(self) -> float:
        """What is left of it."""
        budgets = min(STANDARD_ERROR / self.settings.allowed_error, _MOST_BUDGETS)
        return _BUDGET * budgets * self.settings.effort - math.fsum(self._costs)

    def cost(self, known: Level, shape: Shape) -> float:
        return known.cost(shape, self.refines_mesh)

    def most_iterations(self, known: Level, shape: Shape) -> int:
        """For an optional grid of that shape. Zero is no limit."""
        if not self.refines_mesh:
            return 0
        expected = known.prediction.work.iterations * shape.steps / known.shape.steps
        more = max(new / old for new, old in zip(shape, known.shape, strict=True))
        patience = _PATIENCE * more * known.shape.steps / shape.steps
        overrun = min(patience, _MOST_OVERRUN * self.budget() / known.cost(shape))
        return int(expected * max(overrun, _MOST_OVERRUN))

    def solved(
        self, number: int, shape: Shape, before: Sequence[Level], in_full: bool, limit: int = 0
    ) -> Level:
        """Its steps divide any that the first run `before` it had to find."""
        grid = self.grid(shape)
        if before:
            grid = grid.following(before[0].prediction, -(-shape.steps // before[0].shape.steps))
        return self.solved_on(grid, number, shape, in_full, limit)

    def solved_on(
        self, grid: Discretization, number: int, shape: Shape, in_full: bool, limit: int = 0
    ) -> Level:
        own = coarsened(self.profile, self.finest, grid) if self.finest else self.profile
        if in_full:
            run = grid.run(own, self.jacobian, **self.request, most_iterations=limit)
        else:
            run = grid.run(own, precise=False, most_iterations=limit)
        self._costs.append(cost_of(run.work, narrowness=shape.narrowness))
        return Level(number, shape, grid.frozen(run), run, in_full, number * min(self.factors))
