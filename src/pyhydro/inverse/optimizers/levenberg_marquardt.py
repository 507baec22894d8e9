"""SciPy's Levenberg-Marquardt with bounds, in its trust-region form, on exact Jacobians.

Soil parameters make narrow, curved valleys. A method that must gain at every step moves slowly
along them. A long Gauss-Newton step leaves the valley, but one or two corrector steps return to it
far ahead. So such steps come before each series of trust-region iterations, and they count only if
they end lower (the watchdog technique of Chamberlain, Powell, Lemarechal and Pedersen, 1982).
"""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import PyhydroError
from pyhydro.inverse import tuning
from pyhydro.inverse.optimizers.base import CostFunction, LocalMinimum, Trial
from pyhydro.inverse.optimizers.gauss_newton import gauss_newton_step
from pyhydro.soils.profile import SoilProfile


class _IterationLimit(Exception):
    """SciPy limits evaluations, but users, and DISC's MIT, count accepted steps."""


def levenberg_marquardt(
    cost: CostFunction, start: SoilProfile, max_iterations: int, tolerance: float
) -> LocalMinimum:
    first = cost.trial(cost.space.encode(start))
    descent = Descent(cost, first, max_iterations, tolerance)
    converged = False
    while not converged and not descent.exhausted:
        before = descent.best.value
        converged = descent.watchdog_steps() or descent.trust_region_iterations()
        gained = cost.objective.tells_apart(before, descent.best.value)
        converged = converged or not (gained or descent.exhausted)
    best = descent.best
    return LocalMinimum(best.profile, best.value, converged, descent.history, best)


class Descent:
    def __init__(self, cost: CostFunction, first: Trial, iterations: int, tolerance: float) -> None:
        self._cost, self._space = cost, cost.space
        self._iterations, self._tolerance = iterations, tolerance
        self.history: list[tuple[float, SoilProfile]] = []
        self._accept(first)

    @property
    def exhausted(self) -> bool:
        return len(self.history) > self._iterations

    def _accept(self, trial: Trial) -> None:
        self.best = trial
        self.history.append((trial.value, trial.profile))

    def watchdog_steps(self) -> bool:
        """Gauss-Newton steps with correctors, while they gain. True if they end at a minimum."""
        radius = tuning.LONGEST_STEP
        while radius >= tuning.SHORTEST_STEP and not self.exhausted:
            start = self.best
            radii = np.full(start.coordinates.size, radius)
            step, predicted = gauss_newton_step(self._space, start, radii)
            length, gain = np.abs(step).max(), start.value - predicted
            if length < self._tolerance or gain <= self._tolerance * start.value:
                return True
            if length > 0.99 * radius and not self._cost.objective.tells_apart(
                start.value + gain / tuning.FLAT_VALLEY, start.value
            ):
                return True
            end = self.corrected(start, step)
            if end.value < start.value:
                self._accept(end)
            agreement = (start.value - end.value) / gain
            if agreement < tuning.POOR_AGREEMENT:
                radius = length / 3
            elif agreement > tuning.GOOD_AGREEMENT:
                radius = min(2 * radius, tuning.LONGEST_STEP)
        return False

    def corrected(self, start: Trial, step: Floats) -> Trial:
        """Take `step`, and then corrector steps in which the coordinate that moved most is held."""
        radii = np.full(step.size, np.abs(step).max())
        radii[np.abs(step).argmax()] = 0.0
        lowest = trial = start
        for _ in range(tuning.CORRECTOR_STEPS + 1):
            try:
                trial = self._cost.trial(trial.coordinates + step)
            except PyhydroError:
                break
            lowest = min(lowest, trial, key=lambda candidate: candidate.value)
            step, predicted = gauss_newton_step(self._space, trial, radii)
            if start.value - predicted <= 2 * (start.value - lowest.value):
                break
        return lowest

    def trust_region_iterations(self) -> bool:
        """A few iterations of SciPy's method. True if it meets its tolerance."""
        if self.exhausted:
            return False
        from scipy.optimize import least_squares

        # SciPy takes the length of the first point as the first trust radius, and measures steps
        # against it. Moving the origin makes that radius about one, whatever the units.
        first = np.full(self.best.coordinates.size, 0.5)
        origin, latest = self.best.coordinates - first, self.best
        last = len(self.history) + tuning.TRUST_REGION_ITERATIONS

        def residuals(point: Floats) -> Floats:
            nonlocal latest
            if np.abs(point + origin - latest.coordinates).max() > 1e-9:
                if self.exhausted or len(self.history) >= last:
                    raise _IterationLimit
                try:
                    latest = self._cost.trial(point + origin)
                except PyhydroError:
                    return np.full(self._cost.objective.terms, np.inf)
            return latest.residuals

        def jacobian(_: Floats) -> Floats:
            # SciPy asks for it only at a point that it has just evaluated and accepted.
            if latest is not self.best:
                self._accept(latest)
            return latest.jacobian

        bounds = self._space.lower - origin, self._space.upper - origin
        try:
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                least_squares(
                    residuals,
                    first,
                    jacobian,
                    bounds=(np.minimum(bounds[0], first), np.maximum(bounds[1], first)),
                    ftol=self._tolerance,
                    xtol=self._tolerance,
                    gtol=1e-15,
                    max_nfev=1000,
                )
        except _IterationLimit:
            return False
        return True
