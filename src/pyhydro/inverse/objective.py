"""The weighted sum of squares that a fit minimises (DISC manual, equations 8 and 9)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pyhydro._checks import Floats
from pyhydro.errors import InputError
from pyhydro.experiments.grid import Grid, Prediction
from pyhydro.experiments.observations import Observation
from pyhydro.inverse.parameters import Space
from pyhydro.soils.ground import MULTIPLIERS, Ground

# Stands in for a modelled conductivity of zero, which has no logarithm.
_LEAST_CONDUCTIVITY = 1e-200


class Objective:
    """Residuals are weighted differences from the readings, followed by those from any priors."""

    def __init__(self, observations: Sequence[Observation], space: Space) -> None:
        if not observations:
            raise InputError("a fit needs readings; add at least one set", ("observations",))
        observed = []
        for index, observation in enumerate(observations):
            if observation.value is None:
                raise InputError(
                    "a fit needs the measured values; add them, or simulate instead",
                    ("observations", index),
                )
            observed.append(observation.value)
        self.space = space
        self._logarithmic = np.repeat(
            [o._logarithmic for o in observations], [o.count for o in observations]
        )
        self.observed = self.compared(np.concatenate(observed))
        parts = np.split(self.observed, np.cumsum([item.count for item in observations])[:-1])
        self.fitted = ~np.concatenate([item.held_out for item in observations])
        self.weights = np.concatenate(
            [_weights(part, item) for part, item in zip(parts, observations, strict=True)]
        )
        self.root_weights = np.sqrt(self.weights)
        self._priors = [
            (index, p) for index, p in enumerate(space.scalars) if p.estimate.prior is not None
        ]
        self.terms = self.observed.size + len(self._priors)
        self.spare = int(self.fitted.sum()) + len(self._priors) - len(space.scalars)
        if not self.fitted.any():
            raise InputError("every reading is held_out; leave some to fit", ("observations",))
        if self.spare < 0:
            raise InputError(
                f"{self.fitted.sum()} readings cannot fix {len(space.scalars)} free parameters; "
                "add readings, or hold some parameters fixed",
                ("observations",),
            )

    def compared(self, values: Floats) -> Floats:
        """Readings in the form in which they are compared, which for conductivities is log10."""
        logarithms = np.log10(np.maximum(values, _LEAST_CONDUCTIVITY))
        return np.where(self._logarithmic, logarithms, values)

    def slopes(self, values: Floats) -> Floats:
        """Derivatives of the residuals of readings by the simulated `values`."""
        by_logarithm = (values > _LEAST_CONDUCTIVITY) / (
            math.log(10) * np.maximum(values, _LEAST_CONDUCTIVITY)
        )
        slopes: Floats = self.root_weights * np.where(self._logarithmic, by_logarithm, 1.0)
        return slopes

    def residuals(self, ground: Ground, values: Floats) -> Floats:
        priors = [p.prior_score(ground.value(p.name))[0] for _, p in self._priors]
        return np.append(self.root_weights * (self.compared(values) - self.observed), priors)

    def value(self, ground: Ground, values: Floats) -> float:
        residuals = self.residuals(ground, values)
        return float(residuals @ residuals) + self._field_prior(ground)[0]

    def jacobian(self, ground: Ground, prediction: Prediction) -> Floats:
        """Derivatives of the residuals by the coordinates of the scalar parameters."""
        priors = np.zeros((len(self._priors), len(self.space.scalars)))
        for row, (column, parameter) in enumerate(self._priors):
            priors[row, column] = parameter.prior_score(ground.value(parameter.name))[1]
        rows = np.vstack([self.slopes(prediction.values)[:, None] * prediction.jacobian, priors])
        return rows * self.space.slopes(ground)

    def value_and_gradient(self, grid: Grid, ground: Ground) -> tuple[float, Floats]:
        """By the adjoint, with the gradient by all coordinates."""
        prediction = grid.run(ground, adjoint=True)
        assert prediction.gradient is not None
        residuals = self.residuals(ground, prediction.values)[: self.observed.size]
        by_name = prediction.gradient(2 * residuals * self.slopes(prediction.values))
        gradient = np.array([by_name[name] for name in self.space.names])
        for index, parameter in self._priors:
            gradient[index] += 2 * math.prod(parameter.prior_score(ground.value(parameter.name)))
        gradient = gradient * self.space.slopes(ground)
        if self.space.field is not None:
            by_value = by_name[MULTIPLIERS] + self._field_prior(ground)[1]
            gradient = np.append(gradient, by_value * ground.multipliers)
        return self.value(ground, prediction.values), gradient

    def _field_prior(self, ground: Ground) -> tuple[float, Floats | float]:
        """The multipliers' part of the objective, and its gradient by them."""
        if self.space.field is None or self.space.field.estimate.prior is None:
            return 0.0, 0.0
        scores, slopes = self.space.field.prior_score(ground.multipliers)
        return float(scores @ scores), 2 * scores * slopes


def _weights(values: Floats, observation: Observation) -> Floats:
    """1/sd² where sd is stated, and otherwise DISC's 1/(n σ²), with σ² the variance of the set.

    Readings that are held out have no weight, and no part in n or σ².
    """
    fitted = ~observation.held_out
    if observation.sd is not None:
        return np.where(fitted, 1 / observation.sd**2, 0.0)
    used = values[fitted] if fitted.any() else values
    spread = float(np.var(used))
    # Equation 9 is undefined for one reading, or for equal ones; such a set has weight one in all.
    if spread <= 1e-24 * float(np.mean(used**2)):
        spread = 1.0
    return np.where(fitted, 1 / (used.size * spread), 0.0)
