"""From a rough minimum to that of the real grid, by defect correction (Stetter, 1978).

A descent runs on a coarse grid, plus the difference that a run on the real grid has shown. Its
end counts only if the real grid confirms the gain; if not, the next descent must stay closer.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.common.log import tolerating
from pyhydro.errors import SolverError
from pyhydro.forward.discretization import Discretization, Prediction
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.linearization import NORMAL_95
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.optimizers.gauss_newton import promised_gain
from pyhydro.inverse.optimizers.levenberg_marquardt import levenberg_marquardt
from pyhydro.inverse.optimizers.methods import Minimizer
from pyhydro.inverse.search.continuation import left_in_valley, valley_rise
from pyhydro.inverse.search.descent import Candidate, descend
from pyhydro.inverse.search.scatter import needs_precision
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class _CorrectedGrid(Discretization):
    grid: Discretization
    space: ParameterSpace
    origin: Floats
    defect: Floats
    slopes: Floats
    """Of the defect, by the search coordinates."""

    def run(self, profile: SoilProfile, jacobian: Sequence[str] = (), **request: Any) -> Prediction:
        return self.corrected(profile, self.grid.run(profile, jacobian, **request))

    def corrected(self, profile: SoilProfile, run: Prediction) -> Prediction:
        values = run.values + self.defect + self.slopes @ (self.space.encode(profile) - self.origin)
        by_value = self.slopes / self.space.slopes(profile)

        def gradient(weights: Floats) -> dict[str, Any]:
            assert run.gradient is not None
            own, added = run.gradient(weights), zip(self.space.names, by_value.T, strict=True)
            return own | {name: own[name] + weights @ column for name, column in added}

        jacobian = run.jacobian + by_value if run.jacobian.size else run.jacobian
        return replace(run, values=values, jacobian=jacobian, gradient=run.gradient and gradient)


def corrected(candidate: Candidate, coarse: ForwardProblem, real: Prediction) -> Candidate:
    """On a grid of `coarse` that predicts `real` there, and its Jacobian if it has one."""
    space, profile = candidate.objective.space, candidate.profile
    names = space.names
    grid, run = coarse.solve(profile, names, jacobian=names, precise=False)
    change = real.jacobian - run.jacobian if real.jacobian.size else np.zeros(run.jacobian.shape)
    slopes = change * space.slopes(profile)
    own = _CorrectedGrid(grid, space, space.encode(profile), real.values - run.values, slopes)
    return candidate.on(own, own.corrected(profile, run), candidate.errors.has_discrepancy)


def polish(
    candidate: Candidate, forward: ForwardProblem, minimizer: Minimizer, reach: float = math.inf
) -> Candidate:
    """The result has its run on the real grid, which is that of `forward`. With a `reach`, no
    descent goes further than that, and small gains are not pursued."""
    space, is_rough = candidate.objective.space, candidate.errors.has_discrepancy
    if not forward.has_flow:
        return descend(candidate.solved_by(forward), minimizer, tuning.EXACT_TOLERANCE)
    if space.field is not None:
        # Multipliers of ks belong to one mesh.
        found = descend(candidate.solved_by(forward), minimizer, tuning.TOLERANCE)
        return found.solved_by(forward, precise=True)

    # Most fits need one round, in which the defect is taken as constant. Later runs have Jacobians.
    first = forward if is_rough else forward.without_estimate()
    best = candidate.on(*first.solve(candidate.profile, space.names, precise=False))
    coarse, radius = _CoarseGrids(forward, minimizer, is_rough), reach
    for turn in range(tuning.ROUNDS):
        found = coarse.descend(best, radius)
        ending, moved = found.minimum, space.distance(found.profile, best.profile)
        if is_rough and moved < tuning.SAME_DEFECT:
            run = replace(best.run, values=found.run.values, jacobian=found.run.jacobian)
            return found.on(best.grid, run)
        objective, gain = found.objective, -math.inf
        is_precise = needs_precision(found.objective, found.trial.residuals)
        with tolerating(_log, "a polished soil is left out", SolverError):
            found = found.solved_by(forward, precise=is_precise)
            gain = objective.value(best.profile, best.run.values) - found.minimum.value
            found.log("polished")
        gain /= objective.of_one_reading(found.minimum.value)
        is_far = moved > tuning.SAME_MINIMUM
        if gain > -tuning.SIGNIFICANT_GAIN:
            best = found
            is_idle = gain < tuning.IDLE_GAIN * ((turn and is_far) or reach < math.inf)
            if is_idle or not ending.converged or _promised(best) < tuning.SIGNIFICANT_GAIN / 2:
                break
        else:
            state = replace(best.minimum, converged=ending.converged, stalled=ending.stalled)
            best, was_exact = replace(best, minimum=state), bool(best.run.jacobian.size)
            best = best if was_exact else best.solved_by(forward, precise=is_precise)
            radius = max(moved / 3, tuning.STALL_STEP)
            # Nearby, it is the step from one planned grid to the next that has spoilt the gain.
            if was_exact and not is_far:
                break
    else:
        if _promised(best) > NORMAL_95**2 and gain > 0:
            best = replace(best, minimum=replace(best.minimum, converged=False, stalled=True))
    return best


def _promised(candidate: Candidate) -> float:
    """The gain that is left, in what one reading adds."""
    objective, trial = candidate.objective, candidate.trial
    return promised_gain(objective.space, trial) / objective.of_one_reading(trial.value)


class _CoarseGrids:
    """Ever finer ones. Each serves until it proves too coarse."""

    def __init__(self, forward: ForwardProblem, minimizer: Minimizer, is_rough: bool) -> None:
        self._left = [forward.plain(tuning.DRAFT_DENSITY)] * is_rough
        self._left += [forward.paired(level) for level in tuning.COARSE_LEVELS]
        self._minimizer, self._is_rough, self._tolerance = minimizer, is_rough, tuning.TOLERANCE

    def descend(self, best: Candidate, radius: float) -> Candidate:
        """No coordinate moves by more than `radius`."""
        while len(self._left) > 1:
            with tolerating(_log, "a coarse grid is left out", SolverError):
                start = corrected(best, self._left[0], best.run)
                if self._is_rough or _is_close_enough(start):
                    found = self._within(start, radius)
                    if not found.minimum.stalled:
                        return found
                # The next runs are costly, so it stops at the first gain that does not matter.
                # Only a method with a Jacobian can foresee that.
                if self._minimizer.optimizer is levenberg_marquardt:
                    gain = tuning.SIGNIFICANT_GAIN / 2
                    self._tolerance = gain * best.objective.of_one_reading(1.0)
            _log.info("the descent moves to the next finer grid")
            del self._left[0]
        return self._within(corrected(best, self._left[0], best.run), radius)

    def _within(self, start: Candidate, radius: float) -> Candidate:
        space = start.objective.space
        near = start.over(space.around(start.profile, radius))
        return descend(near, self._minimizer, self._tolerance).over(space)


def _is_close_enough(start: Candidate) -> bool:
    """The defect changes along a valley by about its own size. So it must be small beside the rise
    of the valley, or else beside the errors of the readings."""
    objective, trial, grid = start.objective, start.trial, start.grid
    assert isinstance(grid, _CorrectedGrid)
    defect = objective.weigh(objective.slopes(start.run.values) * grid.defect)
    defect = np.append(defect, np.zeros(objective.priors.count))
    error, misfit = (left_in_valley(trial.jacobian, own) for own in (defect, trial.residuals))
    return error < 2 * valley_rise(trial.jacobian) + objective.of_one_reading(misfit)
