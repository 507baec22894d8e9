"""The optimizers by name, and the one way in which they are run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from pyhydro.inverse import tuning
from pyhydro.inverse.optimizers.base import (
    CostFunction,
    LocalMinimum,
    Optimizer,
)
from pyhydro.inverse.optimizers.fibonacci import fibonacci
from pyhydro.inverse.optimizers.levenberg_marquardt import levenberg_marquardt
from pyhydro.inverse.optimizers.scipy_methods import lbfgs, powell
from pyhydro.inverse.optimizers.stalls import has_stalled
from pyhydro.soils.profile import SoilProfile

METHODS: dict[str, Callable[[int], Optimizer]] = {
    "lm": lambda seed: levenberg_marquardt,
    "powell": lambda seed: powell,
    "lbfgs": lambda seed: lbfgs,
    "fibonacci": lambda seed: partial(fibonacci, seed=seed),
}
"""Each takes the seed of any random numbers."""


@dataclass(frozen=True)
class Minimizer:
    optimizer: Optimizer
    max_iterations: int

    def minimize(self, cost: CostFunction, start: SoilProfile, tolerance: float) -> LocalMinimum:
        """Descend from `start`. A descent that has stalled does not count as converged. One that
        was meant to end early is only tested for that if its steps have failed."""
        found = self.optimizer(cost, start, self.max_iterations, tolerance)
        is_final = found.converged and tolerance <= tuning.TOLERANCE
        if (is_final or cost.failures) and has_stalled(cost, found):
            return replace(found, converged=False, stalled=True)
        return found
