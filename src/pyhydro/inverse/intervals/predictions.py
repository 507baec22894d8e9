"""The 95% limits of what a fitted soil predicts: of readings, and of the water balance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.balance import WaterBalance
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse.error_model.noise import USUAL_FRACTION, Noise
from pyhydro.inverse.error_model.sensors import error_shape, is_sensor, offset_sd, scatter_of
from pyhydro.inverse.objective.covariance import Independent, LowRank
from pyhydro.inverse.objective.linearization import NORMAL_95, t_quantile
from pyhydro.inverse.objective.sum_of_squares import ReadingSet
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.observations.readings import Cumulative, Probe, Readings, Well

_OTHER_SEASON = math.sqrt(2)
"""The factor on the limits of a season that was not fitted. In 13 real pairs of years, they hold
89% of its readings without this, and 95% with it."""
_OF_RAIN = 0.03
"""The sd of a sum of rain from a good gauge, as a fraction. Any flow may take that error up."""


class SensorErrors(NamedTuple):
    """What the fitted readings tell of one sensor."""

    scatter: float
    offset: float
    variance: float
    """Of the offset, if the parameters were known."""
    slopes: Floats | float
    """How the offset changes with the search coordinates."""


@dataclass(frozen=True, eq=False)
class Predictor:
    """The errors of the parameters are carried over to first order."""

    fit: BestFit

    @cached_property
    def covariance(self) -> Floats:
        """Of the search coordinates."""
        uncertainty, count = self.fit.uncertainty, len(self.fit.objective.space.names)
        return np.full((count, count), np.nan) if uncertainty is None else uncertainty.covariance

    @cached_property
    def responses(self) -> Floats:
        """Of all compared readings, by those coordinates."""
        return self.fit.objective.responses(self.fit.profile, self.fit.prediction)

    @cached_property
    def sensors(self) -> dict[Readings, SensorErrors]:
        sets = self.fit.objective.sets
        return {part.readings: self._of_sensor(part) for part in sets if is_sensor(part.readings)}

    def _of_sensor(self, part: ReadingSet) -> SensorErrors:
        item, scale, fitted = part.readings, part.scale, self.fit.prediction.values[part.rows]
        misses, shape = self.fit.objective.observed[part.rows] - fitted, error_shape(item, fitted)
        scatter = scatter_of(item, misses, shape)
        if item.errors.sd is not None:
            scatter = max(scatter, float(np.mean(item.errors.sd[item.errors.fitted] / shape)))
        # Least squares has no offsets, and version 0.2 had other patterns.
        if not (isinstance(scale, LowRank) and scale.patterns.shape[1] == 1):
            return SensorErrors(math.hypot(scatter, np.mean(misses / shape)), 0.0, 0.0, 0.0)
        sd = offset_sd(self.fit.forward.setup.runs[item.run], item)
        solved = scale.whiten(scale.whiten(scale.patterns), transposed=True)
        shares = sd * (solved * part.root_weights)[:, 0]
        offset, slopes = float(shares @ misses), -shares @ self.responses[part.rows]
        return SensorErrors(scatter, offset, sd**2 * (1 - shares.sum()), slopes)

    def sensor_like(self, item: Readings) -> SensorErrors | None:
        """The fitted sensor at that place, or else one that errs as the others do."""
        if not is_sensor(item):
            return None
        alike = {own: found for own, found in self.sensors.items() if own.quantity == item.quantity}
        same = [found for own, found in alike.items() if _place(own) == _place(item)]
        if item in alike or same:
            return alike.get(item) or same[0]
        scatter = max([found.scatter for found in alike.values()] or [item.usual_sd or 0.0])
        return SensorErrors(scatter, 0.0, offset_sd(self.fit.forward.setup, item) ** 2, 0.0)

    def offsets(self, readings: Sequence[Readings]) -> Floats:
        """Of each reading's sensor."""
        sizes = [own.offset if (own := self.sensor_like(item)) else 0.0 for item in readings]
        return np.repeat(sizes, [item.count for item in readings])

    def limits(
        self, forward: ForwardProblem, values: Floats, slopes: Floats, others: Floats
    ) -> list[Floats]:
        """For each set, a row of lower and one of upper limits around its `values`. `slopes` are
        those of the compared readings, and `others` is the sd of any further error of each."""
        found, parts = [], map(forward.split, (values, slopes, others))
        for item, own, rows, more in zip(forward.readings, *parts, strict=True):
            quantile, sensor = NORMAL_95, self.sensor_like(item)
            if sensor:
                rows = rows + sensor.slopes
                variances = (sensor.scatter * error_shape(item, own)) ** 2 + sensor.variance
            else:
                variances, quantile = self._of_readings(item, own)
            sds = np.sqrt(variances + np.sum((rows @ self.covariance) * rows, axis=1) + more**2)
            if forward.setup.runs[item.run].is_season:
                is_fitted = item.errors.fitted & (item in self.fit.forward.readings)
                sds = sds * np.where(is_fitted, 1.0, _OTHER_SEASON)
            widths = quantile * np.outer([-1, 1], sds)
            ends = own * 10 ** widths.clip(-99, 99) if item.logarithmic else own + widths
            is_content = item.quantity == "retention" or "theta" in item.quantity
            found.append(ends.clip(0, 1) if is_content else ends)
        return found

    def _of_readings(self, item: Readings, values: Floats) -> tuple[Floats, float]:
        """The variances of a set that is no sensor's, and the quantile that goes with them."""
        uncertainty, fitted = self.fit.uncertainty, item.errors.fitted
        pairs = zip(
            self.fit.objective.sets, uncertainty.noises if uncertainty else (), strict=False
        )
        noise: Noise | None = next((n for part, n in pairs if part.readings is item), None)
        usual = item.usual_sd or USUAL_FRACTION * np.abs(values).max()
        stated = 0.0 if item.errors.sd is None else item.errors.sd**2
        if noise is None:
            return np.zeros(item.count) + (
                stated if item.errors.sd is not None else usual**2
            ), NORMAL_95
        errors, rows = noise.mean(), np.flatnonzero(fitted)
        known = errors.variances
        if self.fit.errors_are_learned and item.errors.weight is not None:
            known = known / item.errors.weight[fitted]
        variances = np.interp(np.arange(item.count), rows, known)
        if isinstance(item, Cumulative) and not isinstance(errors, Independent):
            growth = np.abs(values) / (abs(values[rows[-1]]) or np.inf)
            variances[rows[-1] :] *= np.maximum(growth[rows[-1] :], 1) ** 2
        return np.maximum(variances, stated), t_quantile(noise.freedom)

    def balance_limits(
        self, balance: WaterBalance, time: Floats, slopes: Floats, others: Floats | float = 0.0
    ) -> tuple[WaterBalance, WaterBalance]:
        """`slopes` are by `time`, coordinate and amount. `others` is any further variance."""
        variances = np.einsum("tpa,pq,tqa->ta", slopes, self.covariance, slopes, optimize=True)
        lower, upper = dict(vars(balance)), dict(vars(balance))
        for field, own in zip(fields(balance)[1:], (variances + others).T, strict=True):
            amounts = getattr(balance, field.name)
            of_rain = _OF_RAIN * balance.rain * (field.name not in ("ponded", "interception"))
            width = NORMAL_95 * np.sqrt(np.interp(balance.time, time, own) + of_rain**2)
            is_signed = field.name == "storage" or amounts.min() < -1e-6
            lower[field.name] = amounts - width if is_signed else np.maximum(amounts - width, 0.0)
            upper[field.name] = amounts + width
        return WaterBalance(**lower), WaterBalance(**upper)


def _place(item: Readings) -> object:
    assert isinstance(item, Probe | Well)
    return item.sensor if isinstance(item, Probe) else item.x
