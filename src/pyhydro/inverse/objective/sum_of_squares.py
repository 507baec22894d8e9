"""The sum of squares that a fit minimises (Šimůnek and van Genuchten, 1996, eq. 14, 16 and 27)."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.forward.discretization import Prediction
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.covariance import Covariance
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.objective.priors import Priors
from pyhydro.inverse.objective.weighting import error_scales
from pyhydro.observations.readings import Cumulative, Readings
from pyhydro.soils.profile import MULTIPLIERS, SoilProfile

# Stands in for a modelled conductivity of zero, which has no logarithm.
_LEAST_CONDUCTIVITY = 1e-200


@dataclass(frozen=True, eq=False)
class ReadingSet:
    """The fitted readings of one observation."""

    readings: Readings
    rows: NDArray[np.intp]
    """Where they stand among all readings."""
    scale: Covariance
    root_weights: Floats
    """A column: the user's own weights, which apply on top of `scale`."""


class Objective:
    """Residuals are weighted differences from the readings, followed by those from any priors.

    Unknown offsets enter linearly, so they are solved for and projected out of the residuals.
    """

    def __init__(
        self, readings: Sequence[Readings], space: ParameterSpace, weighting: str = "auto"
    ) -> None:
        self.space, self.priors = space, Priors(space)
        measured = _measured(readings)
        counts = [item.count for item in readings]
        self._logarithmic = np.repeat([item.logarithmic for item in readings], counts)
        self.observed = self.compared(measured)
        self.fitted = np.concatenate([item.errors.fitted for item in readings])
        firsts = list(itertools.accumulate(counts[:-1], initial=0))
        self.jumps = _jumps(readings, firsts, measured.size)
        """One column for each unknown offset, with ones at the readings that it shifts."""

        unknowns = len(space.scalars) + self.jumps.shape[1]
        self.terms = self.observed.size + self.priors.count
        self.degrees_of_freedom = int(self.fitted.sum()) + self.priors.count - unknowns
        if not self.fitted.any():
            raise InputError(
                "every reading is held_out or has a weight of 0; leave some to fit",
                ("observations",),
            )
        if self.degrees_of_freedom < 0:
            raise InputError(
                f"{self.fitted.sum()} readings cannot determine {unknowns} free parameters; "
                "add readings, or hold some parameters fixed",
                ("observations",),
            )

        stated = [item.errors.stated for item in readings if item.errors.fitted.any()]
        self.mixed = not all(stated) and (any(stated) or self.priors.count > 0)
        """Whether some terms are in standard deviations and others are not."""
        self.learns_weights = weighting == "auto" and self.mixed and space.field is None
        scheme = "variance" if weighting == "auto" and not self.learns_weights else weighting
        rows = [
            first + np.flatnonzero(item.errors.fitted)
            for first, item in zip(firsts, readings, strict=True)
        ]
        scales = error_scales(readings, [self.observed[part] for part in rows], scheme)
        self._arrange(
            [
                ReadingSet(item, part, scale, _root_weights(item))
                for item, part, scale in zip(readings, rows, scales, strict=True)
                if part.size
            ]
        )

    def _arrange(self, sets: list[ReadingSet], shared: Floats | None = None) -> None:
        self.sets = sets
        self.weights = np.zeros(self.observed.size)
        """Of each reading on its own."""
        for part in sets:
            self.weights[part.rows] = part.root_weights[:, 0] ** 2 / part.scale.variances
        self._absorbed, self._triangle = np.linalg.qr(self._whiten(self.jumps))
        self.nuisance_log_determinant = 2 * float(np.log(np.abs(np.diag(self._triangle))).sum())
        """What integrating out offsets and shared errors adds to the deviance of a model."""
        if shared is not None:
            # Whitening I + u u' shrinks what lies along u by the root of 1 + u'u.
            axes, sizes, _ = np.linalg.svd(self.weigh(shared), full_matrices=False)
            self.nuisance_log_determinant += float(np.log1p(sizes**2).sum())
            fractions = np.sqrt(1 - 1 / np.hypot(1, sizes))
            self._absorbed = np.column_stack([self._absorbed, axes * fractions])

    def rescaled(self, scales: Sequence[Covariance], shared: Floats | None = None) -> Objective:
        """With these as the errors of the sets. The columns of `shared` are further errors, which
        span the sets: each is the response of all readings to one standard deviation."""
        other = copy.copy(self)
        other._arrange(
            [replace(s, scale=v) for s, v in zip(self.sets, scales, strict=True)], shared
        )
        return other

    def as_likelihood(self, errors: Sequence[Covariance], shared: Floats | None) -> Objective:
        """Minus twice the log-likelihood: as `rescaled`, without the weights of the user."""
        other, pairs = copy.copy(self), zip(self.sets, errors, strict=True)
        sets = [replace(s, scale=v, root_weights=np.ones((s.rows.size, 1))) for s, v in pairs]
        other._arrange(sets, shared)
        return other

    def over(self, space: ParameterSpace) -> Objective:
        """For some of the free parameters, with the priors of all."""
        other = copy.copy(self)
        other.space = space
        return other

    def with_priors_of(self, space: ParameterSpace) -> Objective:
        """For the same parameters."""
        other = self.over(space)
        other.priors = Priors(space)
        return other

    def compared(self, values: Floats) -> Floats:
        """Readings in the form in which they are compared, which for conductivities is log10."""
        if not self._logarithmic.any():
            return values
        logarithms = np.log10(np.maximum(values, _LEAST_CONDUCTIVITY))
        return np.where(self._logarithmic, logarithms, values)

    def slopes(self, values: Floats) -> Floats:
        """Derivatives of the compared readings by the simulated `values`."""
        by_logarithm = (values > _LEAST_CONDUCTIVITY) / (
            math.log(10) * np.maximum(values, _LEAST_CONDUCTIVITY)
        )
        return np.where(self._logarithmic, by_logarithm, 1.0)

    def _whiten(self, rows: Floats, transposed: bool = False) -> Floats:
        whitened = np.zeros(rows.shape)
        for part in self.sets:
            own = rows[part.rows]
            whitened[part.rows] = (
                part.root_weights * part.scale.whiten(own, transposed=True)
                if transposed
                else part.scale.whiten(part.root_weights * own)
            )
        return whitened

    def weigh(self, rows: Floats, transposed: bool = False) -> Floats:
        """The linear map from differences in readings to residuals, on a vector or on columns."""
        matrix = rows.reshape(len(rows), rows.size // len(rows))
        matrix = matrix if transposed else self._whiten(matrix)
        if self._absorbed.size:
            matrix = matrix - self._absorbed @ (self._absorbed.T @ matrix)
        return (self._whiten(matrix, transposed=True) if transposed else matrix).reshape(rows.shape)

    def offsets(self, values: Floats) -> Floats:
        """The best amount for each column of `jumps`."""
        misfit = self._whiten((self.observed - self.compared(values))[:, None])[:, 0]
        along = self._absorbed[:, : len(self._triangle)].T @ misfit
        return np.asarray(np.linalg.solve(self._triangle, along))

    def recorded(self, values: Floats) -> Floats:
        """The simulated readings with their offsets."""
        return values + self.jumps @ self.offsets(values) if self.jumps.size else values

    def misfit(self, values: Floats) -> Floats:
        """Fitted less measured, with the offsets and without the weights."""
        return self.compared(self.recorded(values)) - self.observed

    def residuals(self, profile: SoilProfile, values: Floats) -> Floats:
        misfit = self.weigh(self.compared(values) - self.observed)
        return np.append(misfit, self.priors.at(profile)[0]) if self.priors.count else misfit

    def value(self, profile: SoilProfile, values: Floats) -> float:
        residuals = self.residuals(profile, values)
        return float(residuals @ residuals) + self._field_prior(profile)[0]

    def tells_apart(
        self, higher: float, lower: float, gain: float = tuning.SIGNIFICANT_GAIN
    ) -> bool:
        """Whether two values of the objective differ significantly."""
        return higher - lower > gain * self.of_one_reading(lower)

    def of_one_reading(self, value: float) -> float:
        """The part of this value of the objective that one reading adds."""
        return max(value, 1e-300) / max(self.degrees_of_freedom, tuning.LEAST_FREEDOM)

    def responses(self, profile: SoilProfile, prediction: Prediction) -> Floats:
        """Derivatives of the compared readings by the coordinates of the scalar parameters."""
        by_value = self.slopes(prediction.values)[:, None] * prediction.jacobian
        return by_value * self.space.slopes(profile)

    def jacobian(self, profile: SoilProfile, prediction: Prediction) -> Floats:
        """Derivatives of the residuals by the same."""
        rows = self.weigh(self.responses(profile, prediction))
        if not self.priors.count:
            return rows
        return np.vstack([rows, self._prior_slopes(profile) * self.space.slopes(profile)])

    def _prior_slopes(self, profile: SoilProfile) -> Floats:
        return self.priors.at(profile)[1][:, [self.priors.names.index(n) for n in self.space.names]]

    def value_and_gradient(
        self, profile: SoilProfile, prediction: Prediction
    ) -> tuple[float, Floats]:
        """From a run that has kept its adjoint. The gradient is by all coordinates."""
        assert prediction.gradient is not None
        misfit, scores = np.split(self.residuals(profile, prediction.values), [self.observed.size])
        by_reading = 2 * self.weigh(misfit, transposed=True) * self.slopes(prediction.values)
        by_name = prediction.gradient(by_reading)
        gradient = np.array([by_name[name] for name in self.space.names])
        gradient = (gradient + 2 * scores @ self._prior_slopes(profile)) * self.space.slopes(
            profile
        )
        if self.space.field is not None:
            by_value = by_name[MULTIPLIERS] + self._field_prior(profile)[1]
            gradient = np.append(gradient, by_value * profile.multipliers)
        return self.value(profile, prediction.values), gradient

    def _field_prior(self, profile: SoilProfile) -> tuple[float, Floats | float]:
        """The multipliers' part of the objective, and its gradient by them."""
        if self.space.field is None or self.space.field.estimate.prior is None:
            return 0.0, 0.0
        scores, slopes = self.space.field.prior_score(profile.multipliers)
        return float(scores @ scores), 2 * scores * slopes


def _measured(readings: Sequence[Readings]) -> Floats:
    if not readings:
        raise InputError("a fit needs readings; add at least one set", ("observations",))
    for index, item in enumerate(readings):
        if item.value is None:
            raise InputError(
                "a fit needs the measured values; add them, or simulate instead",
                ("observations", index),
            )
    return np.concatenate([item.value for item in readings if item.value is not None])


def _root_weights(item: Readings) -> Floats:
    errors = item.errors
    weights = np.ones(item.count) if errors.weight is None else errors.weight
    return np.sqrt(weights[errors.fitted])[:, None]


def _jumps(readings: Sequence[Readings], firsts: Sequence[int], size: int) -> Floats:
    jumps, column = np.zeros((size, sum(item.offsets.size for item in readings))), 0
    for first, item in zip(firsts, readings, strict=True):
        if isinstance(item, Cumulative):
            block = item.pieces[:, None] > np.arange(item.offsets.size)
            jumps[first : first + item.count, column : column + item.offsets.size] = block
            column += item.offsets.size
    return jumps
