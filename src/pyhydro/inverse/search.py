"""The way to the optimum: screen starts, descend on a draft grid, polish, and check the grid."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyhydro._checks import Floats
from pyhydro.errors import PyhydroError
from pyhydro.experiments.grid import Prediction
from pyhydro.experiments.simulation import Case
from pyhydro.inverse.objective import Objective
from pyhydro.inverse.optimizers import Minimum, Optimizer
from pyhydro.inverse.point_checks import check_points
from pyhydro.inverse.point_starts import point_starts
from pyhydro.inverse.starts import GIVEN, screened_starts
from pyhydro.inverse.statistics import Linearisation
from pyhydro.soils.ground import Ground

_TEXTURES_REFINED = 3
_DRAFT_TOLERANCE = 1e-3
_TOLERANCE = 1e-5
_POINT_TOLERANCE = 1e-7

# Draft minima are compared on the real grid if they are apart, and within this factor of the best.
_RIVAL_FACTOR = 3.0
_APART = 0.3

# A grid suits soils within this distance of the one it was planned for, in search coordinates.
_GRID_RANGE = 0.5

_CHECK_FACTOR = 1.6

# Numerical error matters if it moves a parameter by more than both of these: a share of its
# standard error, and a distance in search coordinates, which for most is a relative change.
_SHARE_OF_ERROR = 0.5
_NOTICEABLE_SHIFT = 0.01


@dataclass(frozen=True, eq=False)
class Optimum:
    case: Case
    """With the settings that the optimum was found at."""
    minimum: Minimum
    start: str
    prediction: Prediction
    linearisation: Linearisation | None
    """None when ks multipliers are free: no Jacobian is formed for so many parameters."""
    reading_errors: Floats
    """The estimated discretisation error of each simulated reading."""
    shifts: Floats
    """How far removing that error would move each scalar coordinate."""
    refined: bool = False

    @property
    def grid_matters(self) -> bool:
        if self.linearisation is None:
            return False
        allowed = np.fmax(_SHARE_OF_ERROR * self.linearisation.std_errors, _NOTICEABLE_SHIFT)
        return bool(np.any(np.abs(self.shifts) > allowed))


@dataclass(frozen=True, eq=False)
class Search:
    case: Case
    objective: Objective
    optimizer: Optimizer
    max_iterations: int

    def run(self, screen: bool, refine: bool) -> Optimum:
        space = self.objective.space
        check = self.case.scaled(_CHECK_FACTOR)
        if not self.max_iterations or not space.lower.size:
            value = self.objective.value(space.ground, self.case.solve(space.ground)[1].values)
            minimum = Minimum(space.ground, value, not space.lower.size, [(value, space.ground)])
            return self._assess(self.case, minimum, GIVEN, check)

        if not self.case.has_flow:
            return self._fit_points(screen)
        polished = [(name, self._polish(self.case, draft)) for name, draft in self._drafts(screen)]
        name, minimum = min(polished, key=lambda pair: pair[1].value)
        optimum = self._assess(self.case, minimum, name, check)
        if not (refine and minimum.converged and optimum.grid_matters):
            return optimum
        finer = self.case.scaled(2.0)
        return replace(
            self._assess(finer, self._polish(finer, minimum), name, self.case), refined=True
        )

    def _fit_points(self, screen: bool) -> Optimum:
        """With no grid to refine, the best starts go all the way."""
        space = self.objective.space
        check_points(self.case.observations, space)
        found = point_starts(self.case.observations, space) if screen else []
        starts = [*(("the points", start) for start in found), (GIVEN, space.ground)]
        grid = self.case.plan(space.ground)
        starts.sort(key=lambda pair: self.objective.value(pair[1], grid.run(pair[1]).values))
        starts = starts[: space.ground.soils[0]._curve_starts]
        minima = [
            (name, self._descend(self.case, start, _POINT_TOLERANCE)) for name, start in starts
        ]
        name, minimum = min(minima, key=lambda pair: pair[1].value)
        if not minimum.converged:
            # It may only have been stopped a step short of a start that got there.
            tied = (pair for pair in minima if pair[1].value <= minimum.value * (1 + _TOLERANCE))
            name, minimum = max(tied, key=lambda pair: pair[1].converged)
        return self._assess(self.case, minimum, name, self.case.scaled(_CHECK_FACTOR))

    def _drafts(self, screen: bool) -> list[tuple[str, Minimum]]:
        """The best minimum on a draft grid, and any distinct rival."""
        space = self.objective.space
        given = [(GIVEN, Minimum(space.ground, np.inf, False, []))]
        if not screen or space.field is not None:
            return given
        density = self.case.settings.in_time
        draft = self.case.scaled(0.5 / density) if density > 0.5 else self.case
        found = []
        for start in screened_starts(draft, self.objective, _TEXTURES_REFINED):
            try:
                found.append((start.name, self._descend(draft, start.ground, _DRAFT_TOLERANCE)))
            except PyhydroError:
                continue
        found.sort(key=lambda pair: pair[1].value)
        rivals = [
            (name, minimum)
            for name, minimum in found[1:]
            if minimum.value < _RIVAL_FACTOR * found[0][1].value
            and self._distance(minimum.ground, found[0][1].ground) > _APART
        ]
        return found[:1] + rivals[:1] or given

    def _descend(self, case: Case, start: Ground, tolerance: float = _TOLERANCE) -> Minimum:
        grid, _ = case.solve(start, self.objective.space.names, precise=False)
        return self.optimizer(self.objective, grid, start, self.max_iterations, tolerance)

    def _polish(self, case: Case, minimum: Minimum) -> Minimum:
        """Descend, and again on a new grid if the soil has left the range of the old one."""
        for _ in range(3):
            found = self._descend(case, minimum.ground)
            travelled = self._distance(found.ground, minimum.ground)
            minimum = replace(found, history=minimum.history[:-1] + found.history)
            if travelled < _GRID_RANGE or not found.converged:
                break
        return minimum

    def _assess(self, case: Case, minimum: Minimum, start: str, other: Case) -> Optimum:
        """Linearise at the minimum, and estimate the grid's error by comparison with `other`."""
        space, ground = self.objective.space, minimum.ground
        _, prediction = case.solve(ground, space.names, jacobian=space.names)
        minimum = replace(minimum, value=self.objective.value(ground, prediction.values))
        ratio = other.settings.in_time / case.settings.in_time
        # Richardson's estimate for a second-order method.
        difference = prediction.values - other.solve(ground, space.names, precise=False)[1].values
        errors = difference / (1 - ratio**-2)
        if space.field is not None:
            return Optimum(case, minimum, start, prediction, None, errors, np.zeros(0))
        linear = Linearisation.of(
            self.objective.jacobian(ground, prediction), minimum.value, self.objective.spare
        )
        return Optimum(
            case,
            minimum,
            start,
            prediction,
            linear,
            errors,
            self._shifts(ground, prediction, errors),
        )

    def _shifts(self, ground: Ground, prediction: Prediction, errors: Floats) -> Floats:
        """Parameters at a bound stay there."""
        space = self.objective.space
        inside = ~space.at_bounds(ground).any(axis=0)
        jacobian = self.objective.jacobian(ground, prediction)[:, inside]
        shifts = np.zeros(inside.size)
        shifts[inside] = Linearisation.of(jacobian).shift(
            -self.objective.slopes(prediction.values) * errors
        )
        return shifts

    def _distance(self, first: Ground, second: Ground) -> float:
        space = self.objective.space
        difference = (space.encode(first) - space.encode(second))[: len(space.scalars)]
        return float(np.abs(difference).max(initial=0.0))
