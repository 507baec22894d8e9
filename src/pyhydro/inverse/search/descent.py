"""A descent on one grid, which takes turns with the learning of the errors."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from pyhydro.common.log import tolerating
from pyhydro.forward.discretization import Discretization, Prediction
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.models import ErrorModel
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import Callback, CostFunction, LocalMinimum, Trial
from pyhydro.inverse.optimizers.gauss_newton import gauss_newton_step, promised_gain
from pyhydro.inverse.optimizers.methods import Minimizer
from pyhydro.inverse.search.scatter import needs_precision
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A soil on its way through the search."""

    start: str
    """The name of the start that it came from."""
    errors: ErrorModel
    minimum: LocalMinimum
    solved: tuple[Discretization, Prediction] | None = None
    """The grid that it was last judged on, and its run there, mostly with the Jacobian."""

    @classmethod
    def untried(cls, start: str, errors: ErrorModel, profile: SoilProfile) -> Candidate:
        return cls(start, errors, LocalMinimum.untried(profile))

    @property
    def profile(self) -> SoilProfile:
        return self.minimum.profile

    @property
    def objective(self) -> Objective:
        return self.errors.objective

    @property
    def grid(self) -> Discretization:
        assert self.solved is not None
        return self.solved[0]

    @property
    def run(self) -> Prediction:
        assert self.solved is not None
        return self.solved[1]

    @property
    def trial(self) -> Trial:
        point = self.objective.space.encode(self.profile)
        return Trial.of(self.objective, point, self.profile, self.run)

    def on(self, grid: Discretization, run: Prediction, learn: bool = False) -> Candidate:
        """Judged by this run."""
        errors = self.errors.learned(self.profile, run) if learn else self.errors
        minimum = replace(self.minimum, value=errors.objective.value(self.profile, run.values))
        return Candidate(self.start, errors, minimum, (grid, run))

    def moved_to(self, profile: SoilProfile) -> Candidate:
        """As one more iteration, which is yet to be solved."""
        history = [*self.minimum.history, (math.inf, profile)]
        return Candidate(self.start, self.errors, LocalMinimum(profile, math.inf, False, history))

    def over(self, space: ParameterSpace) -> Candidate:
        return replace(self, errors=replace(self.errors, objective=self.objective.over(space)))

    def solved_by(self, forward: ForwardProblem, precise: bool = False) -> Candidate:
        names = self.objective.space.names
        return self.on(*forward.solve(self.profile, names, jacobian=names, precise=precise))

    def log(self, stage: str) -> None:
        if _log.isEnabledFor(logging.INFO):
            minimum, names = self.minimum, self.objective.space.names
            state = "stalled" if minimum.stalled else "converged" * minimum.converged or "open"
            values = ", ".join(f"{name} = {self.profile.value(name):.4g}" for name in names)
            told = stage, self.start, minimum.value, state, values
            _log.info("%s, from %s: objective %.6g, %s, at %s", *told)


def descend(
    candidate: Candidate, minimizer: Minimizer, tolerance: float, callback: Callback | None = None
) -> Candidate:
    """On the grid that `candidate` was solved on. `callback` may abandon it."""
    if candidate.errors.is_rugged:
        return _in_damped_steps(candidate, minimizer.max_iterations)
    grid, is_rough = candidate.grid, candidate.errors.has_discrepancy
    is_needed = tolerance < tuning.DRAFT_TOLERANCE or needs_precision(candidate.objective)
    left, is_precise = minimizer.max_iterations, is_needed and not is_rough
    for turn in reversed(range(tuning.TURNS)):
        objective, profile, limit = candidate.objective, candidate.profile, left
        cost = CostFunction(objective, grid, callback, is_precise, (profile, candidate.run))
        if is_rough:
            tolerance = tuning.SIGNIFICANT_GAIN / 2 / max(candidate.minimum.value, 1)
            limit = min(left, tuning.ITERATIONS_PER_TURN) if turn else left
        found = replace(minimizer, max_iterations=limit).minimize(cost, profile, tolerance)
        left -= len(found.history) - 1
        names, errors = objective.space.names, candidate.errors
        run = found.trial.prediction if found.trial else grid.run(found.profile, names)
        candidate = replace(candidate, minimum=found.after(candidate.minimum))
        candidate = candidate.on(grid, run, learn=turn > 0 and (is_rough or found.converged))
        is_paused = is_rough and not found.converged
        if (candidate.errors is errors and not is_paused) or found.stalled or left <= 0:
            break
        if found.converged and promised_gain(objective.space, candidate.trial) < tuning.SETTLED:
            break
    return candidate


def _in_damped_steps(best: Candidate, max_iterations: int) -> Candidate:
    """Marquardt's method, with one run for each step and the errors learned after each. It ends
    where the steps that the slopes can foresee gain little, and does not search the kinks."""
    grid, space, damping = best.grid, best.objective.space, tuning.FIRST_DAMPING
    radii, history = np.full(len(space.names), tuning.LONGEST_STEP), [*best.minimum.history]
    for _ in range(max_iterations):
        trial, gain = best.trial, -math.inf
        step, predicted = gauss_newton_step(space, trial, radii, damping)
        if (promised := trial.value - predicted) < tuning.RUGGED_GAIN:
            return replace(best, minimum=LocalMinimum(best.profile, trial.value, True, history))
        with tolerating(_log, "a step of the search is rejected"):
            profile = space.decode(trial.coordinates + step)
            run = grid.run(profile, space.names, precise=False)
            if (gain := trial.value - best.objective.value(profile, run.values)) > 0:
                best = best.moved_to(profile).on(grid, run, learn=True)
                history.append((best.minimum.value, profile))
        if gain < tuning.POOR_AGREEMENT * promised:
            damping = 4 * max(damping, 0.5 * promised / float(step @ step))
        elif gain > tuning.GOOD_AGREEMENT * promised:
            damping /= 4
    return replace(best, minimum=LocalMinimum(best.profile, best.minimum.value, False, history))
