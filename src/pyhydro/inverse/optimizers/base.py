"""What a local optimizer is given, and what it gives back."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import PyhydroError, SolverError
from pyhydro.forward.discretization import Discretization, Prediction
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)

Callback = Callable[[Floats, float], bool]
"""Is asked before each run whether to give up. It takes the point that is about to be tried, and
the lowest value of the objective so far."""


class Abandoned(Exception):
    """Leaves an optimizer's loop, even SciPy's, when the callback says so."""


@dataclass(frozen=True, eq=False)
class LocalMinimum:
    """Where one descent ended."""

    profile: SoilProfile
    value: float
    converged: bool
    history: list[tuple[float, SoilProfile]]
    """The objective and the soil at the start, and after each iteration."""
    trial: Trial | None = None
    """The residuals and their Jacobian there, if the optimizer formed them."""
    stalled: bool = False
    """Whether it ended short of a minimum, though it had iterations left."""

    @classmethod
    def untried(cls, profile: SoilProfile) -> LocalMinimum:
        return cls(profile, math.inf, False, [])

    def after(self, earlier: LocalMinimum) -> LocalMinimum:
        """With the history of the descent that it continues."""
        return replace(self, history=earlier.history[:-1] + self.history)


@dataclass(frozen=True, eq=False)
class Trial:
    """The residuals and their Jacobian at one point."""

    coordinates: Floats
    profile: SoilProfile
    residuals: Floats
    jacobian: Floats
    prediction: Prediction

    @classmethod
    def of(
        cls, objective: Objective, point: Floats, profile: SoilProfile, run: Prediction
    ) -> Trial:
        residuals = objective.residuals(profile, run.values)
        return cls(point, profile, residuals, objective.jacobian(profile, run), run)

    @cached_property
    def value(self) -> float:
        return float(self.residuals @ self.residuals)


class CostFunction:
    """The objective on one frozen grid, as a function of the search coordinates.

    Its methods raise PyhydroError at a point where the soil is impossible or the flow cannot be
    solved. An optimizer treats that as a rejected step, and each is logged and counted.
    """

    def __init__(
        self,
        objective: Objective,
        grid: Discretization,
        callback: Callback | None = None,
        precise: bool = True,
        known: tuple[SoilProfile, Prediction] | None = None,
    ) -> None:
        """A `known` run on this grid is not repeated."""
        self._known = known
        self.objective, self.space = objective, objective.space
        self.failures = 0
        self.has_moved = False
        """Whether any point but the first could be evaluated."""
        self._first: Floats | None = None
        self._grid, self._callback, self._precise, self._lowest = grid, callback, precise, math.inf

    def value(self, point: Floats) -> float:
        profile, run = self._run(point)
        return self.objective.value(profile, run.values)

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        return self.objective.value_and_gradient(*self._run(point, adjoint=True))

    def trial(self, point: Floats) -> Trial:
        return Trial.of(self.objective, point, *self._run(point, self.space.names))

    def penalized(self, point: Floats) -> float:
        """For line searches, which may cross bounds. Beyond one, it is the value on the bound with
        a pull back towards it. It is infinite at a point that fails."""
        try:
            value = self.value(point)
        except PyhydroError:
            return math.inf
        beyond = point - np.clip(point, self.space.lower, self.space.upper)
        return value * (1 + float(beyond @ beyond))

    def _run(
        self, point: Floats, jacobian: Sequence[str] = (), adjoint: bool = False
    ) -> tuple[SoilProfile, Prediction]:
        space, callback = self.space, self._callback
        if callback is not None and callback(
            np.clip(point, space.lower, space.upper), self._lowest
        ):
            raise Abandoned
        try:
            known, self._known = self._known, None
            if known and jacobian and np.array_equal(point, space.encode(known[0])):
                profile, run = known
            else:
                profile = space.decode(point)
                run = self._grid.run(profile, jacobian, adjoint=adjoint, precise=self._precise)
            if not np.isfinite(run.values).all():
                raise SolverError("the simulated readings are not finite; check the soil's values")
        except PyhydroError as error:
            _log.info("a step of the search is rejected: %s", error)
            self.failures += 1
            raise
        if self._first is None:
            self._first = point
        self.has_moved = self.has_moved or bool(np.abs(point - self._first).max() > 1e-6)
        if callback is not None:
            self._lowest = min(self._lowest, self.objective.value(profile, run.values))
        return profile, run


Optimizer = Callable[[CostFunction, SoilProfile, int, float], LocalMinimum]
"""Takes a start, a limit on iterations, and the relative gain below which to stop."""
