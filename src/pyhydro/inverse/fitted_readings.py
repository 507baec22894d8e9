"""The readings as a fit gives them: the simulated ones, and what it has learned to add to those."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse.field.discrepancy import Discrepancy
from pyhydro.inverse.intervals.predictions import Predictor
from pyhydro.inverse.objective.covariance import LowRank
from pyhydro.inverse.search.best_fit import BestFit


@dataclass(frozen=True, eq=False)
class FittedReadings:
    """A list has an entry for each observation. An array holds the readings of all."""

    fit: BestFit
    learned: Sequence[Discrepancy] | None
    """One for each of the objective's sets. None unless the fit is a field estimate."""

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor(self.fit)

    @cached_property
    def discrepancies(self) -> list[Discrepancy | None]:
        sets = [part.readings for part in self.fit.objective.sets]
        found = {} if self.learned is None else dict(zip(sets, self.learned, strict=True))
        return [found.get(item) for item in self.fit.forward.readings]

    @cached_property
    def recorded(self) -> Floats:
        """With their offsets, those of sensors, and any early uptake."""
        values, forward = self.fit.objective.recorded(self._simulated), self.fit.forward
        uptakes = [
            found.taken_up(forward.setup.times(item) - forward.setup.runs[item.run].start)
            if found and found.uptake
            else np.zeros(item.count)
            for item, found in zip(forward.readings, self.discrepancies, strict=True)
        ]
        return np.asarray(values + np.concatenate(uptakes) + self.of_sensor_offsets)

    @cached_property
    def with_discrepancy(self) -> Floats:
        """With all of the discrepancy that was learned, so that only the errors of reading are
        left. It is NaN where a reading was not fitted."""
        objective, values = self.fit.objective, self.fit.prediction.values
        learned = np.where(objective.fitted, 0.0, np.nan)
        for part in objective.sets:
            if isinstance(part.scale, LowRank):
                patterns = part.scale.patterns / part.root_weights
                learned[part.rows] = patterns @ (self._weighted_misfit[part.rows] @ patterns)
        return np.asarray(objective.recorded(values + self._of_initial_state) + learned)

    @cached_property
    def limits(self) -> list[Floats]:
        """A row of lower 95% limits and one of upper, around the `recorded` readings."""
        fit, slopes = self.fit, self.predictor.responses
        return self.predictor.limits(fit.forward, self.recorded, slopes, fit.compared_errors)

    @property
    def offsets(self) -> list[Floats]:
        """The jumps in cumulative readings."""
        counts = [item.offsets.size for item in self.fit.forward.readings]
        return np.split(self.fit.objective.offsets(self._simulated), np.cumsum(counts)[:-1])

    @cached_property
    def of_sensor_offsets(self) -> Floats:
        return self.predictor.offsets(self.fit.forward.readings)

    @cached_property
    def of_judged_state(self) -> Floats:
        """What the likeliest error of the initial state adds, in the runs where that state is only
        a word such as "moist". It is then fitted like an offset."""
        forward = self.fit.forward
        judged = [bool(forward.setup.runs[item.run].initial_state) for item in forward.readings]
        rows = np.repeat(judged, [item.count for item in forward.readings])
        return np.where(rows, self._of_initial_state, 0.0)

    @property
    def _simulated(self) -> Floats:
        return self.fit.prediction.values + self.of_judged_state

    @cached_property
    def _of_initial_state(self) -> Floats:
        """What the likeliest errors of the initial states add, in all runs."""
        initial = self.fit.initial_response
        if initial is None or self.learned is None:
            return 0 * self._weighted_misfit
        return initial @ (self._weighted_misfit @ initial)

    @cached_property
    def _weighted_misfit(self) -> Floats:
        """Measured less fitted, times the inverse of the covariance. That times the covariance of
        any one kind of error is the likeliest amount of that error."""
        objective = self.fit.objective
        misfit = objective.misfit(self.fit.prediction.values)
        return objective.weigh(objective.weigh(-misfit), transposed=True)
