"""How far the errors of the readings, and of the initial state, can move a fit.

The fit is linear in small errors, whatever its weights, so each source of error has a covariance
of the parameters (a sandwich estimate). The sources' 95% limits add in quadrature.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.discretization import Prediction
from pyhydro.inverse.error_model.noise import Noise, infer_noise
from pyhydro.inverse.objective.linearization import (
    NORMAL_95,
    Linearization,
    mixture_quantile,
    t_quantile,
)
from pyhydro.inverse.objective.sum_of_squares import Objective, ReadingSet
from pyhydro.soils.profile import SoilProfile

# The estimate of the grid's error is rough, though mostly too large.
_GRID_MARGIN = 1.5


@dataclass(frozen=True, eq=False)
class _Source:
    covariances: Floats
    """Of the coordinates, for each of the forms that this error may take."""
    probabilities: Floats
    quantile: float = NORMAL_95

    def spread(self, gradients: Floats) -> Floats:
        """For each row, the sd of the normal law that has the same 95% limits as the mixture."""
        variances = ((gradients @ self.covariances) * gradients).sum(axis=-1)
        sds = np.sqrt(np.maximum(variances, 1e-300))
        return mixture_quantile(self.probabilities, 0 * sds, sds) / NORMAL_95


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Everything is in search coordinates."""

    objective: Objective
    linear: Linearization
    noises: Sequence[Noise]
    """One for each of the objective's sets."""
    initial: Floats | None
    """The response of the compared readings to one sd of error in each initial state."""
    shifts: Floats
    """How far removing the grid's error would move each coordinate."""

    @cached_property
    def _sources(self) -> list[_Source]:
        by_misfit, by_prior = np.split(self.linear.inverse.T, [self.objective.observed.size])
        by_reading = self.objective.weigh(by_misfit, transposed=True)
        known = by_prior.T @ by_prior
        if self.initial is not None:
            shifts = self.initial.T @ by_reading
            known = known + shifts.T @ shifts
        return [_Source(known[None], np.ones(1))] + [
            _Source(
                np.array([errors.through(by_reading[part.rows]) for errors in noise.candidates]),
                noise.probabilities,
                t_quantile(noise.freedom),
            )
            for part, noise in zip(self.objective.sets, self.noises, strict=True)
        ]

    def of(self, gradients: Floats) -> tuple[Floats, Floats]:
        """Standard errors and 95% half-widths of the functions that have these rows as gradients.

        Both are infinite for a function that the readings leave undetermined.
        """
        spreads = np.array([source.spread(gradients) for source in self._sources])
        quantiles = np.array([source.quantile for source in self._sources])
        limits = np.vstack([quantiles[:, None] * spreads, _GRID_MARGIN * gradients @ self.shifts])
        unknown = np.where(self.linear.undetermined(gradients), np.inf, 0.0)
        return np.linalg.norm(spreads, axis=0) + unknown, np.linalg.norm(limits, axis=0) + unknown

    def half_width(self, gradient: Floats, direct: Floats) -> float:
        """Of a function that also changes by `direct` for one sd of each initial state."""
        width = float(self.of(gradient[None])[1][0])
        if self.initial is None or direct.size != self.initial.shape[1]:
            return width
        by_misfit = self.linear.inverse.T[: self.objective.observed.size]
        through_fit = -self.initial.T @ self.objective.weigh(by_misfit, transposed=True) @ gradient
        change = np.sum((through_fit + direct) ** 2 - through_fit**2)
        return math.sqrt(max(width**2 + NORMAL_95**2 * change, 0.0))

    @cached_property
    def _own(self) -> tuple[Floats, Floats]:
        return self.of(np.eye(self.shifts.size))

    @property
    def std_errors(self) -> Floats:
        return self._own[0]

    @property
    def half_widths(self) -> Floats:
        return self._own[1]

    def limits(
        self, profile: SoilProfile, plausible: Sequence[SoilProfile] = ()
    ) -> tuple[Floats, Floats]:
        """The two ends of the 95% intervals, stretched to hold the `plausible` soils."""
        space = self.objective.space
        centre = space.encode(profile)
        ends = [centre - self.half_widths, centre + self.half_widths, *map(space.encode, plausible)]
        return np.min(ends, axis=0), np.max(ends, axis=0)

    @cached_property
    def covariance(self) -> Floats:
        parts = [np.tensordot(s.probabilities, s.covariances, 1) for s in self._sources]
        return np.asarray(np.sum(parts, axis=0))

    @property
    def correlation(self) -> Floats:
        sizes = np.where(np.isfinite(self.std_errors), np.sqrt(np.diag(self.covariance)), np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(np.clip(self.covariance / np.outer(sizes, sizes), -1, 1))

    def likelihood(self) -> Objective:
        """Errors are enlarged where few readings show their size, so that a rise of 3.84 in this
        objective marks a 95% limit."""
        errors = [n.mean().scaled((t_quantile(n.freedom) / NORMAL_95) ** 2) for n in self.noises]
        return self.objective.as_likelihood(errors, self.initial)


def infer_noises(
    objective: Objective, profile: SoilProfile, prediction: Prediction, linear: Linearization
) -> list[Noise]:
    columns = np.hstack([objective.responses(profile, prediction), objective.jumps])
    fitted = objective.compared(prediction.values)
    misfit = objective.misfit(prediction.values)
    return [
        infer_noise(
            part,
            misfit[part.rows],
            columns[part.rows],
            fitted[part.rows],
            part.rows.size - linear.leverage[part.rows].sum() - part.readings.offsets.size,
        )
        for part in objective.sets
    ]


def learned_noise(part: ReadingSet, linear: Linearization) -> Noise:
    """For a set whose weights are its errors. Few readings leave the size of those uncertain."""
    freedom = part.rows.size - linear.leverage[part.rows].sum()
    if part.readings.errors.stated or freedom < 3:
        return Noise.known(part.scale, "stated" if part.readings.errors.stated else "assumed")
    return Noise("estimated", [part.scale], np.ones(1), freedom)
