"""The weighted sum of squares that a fit minimises (DISC manual, equations 8 and 9)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pyhydro._checks import Floats
from pyhydro.errors import InputError
from pyhydro.experiments.base import Grid, Prediction
from pyhydro.experiments.observations import Observation
from pyhydro.inverse.parameters import Space
from pyhydro.soils.ground import MULTIPLIERS, Ground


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
        self.observed = np.concatenate(observed)
        self.weights = np.concatenate(
            [_weights(values, item.sd) for values, item in zip(observed, observations, strict=True)]
        )
        self.root_weights = np.sqrt(self.weights)
        self._priors = [
            (index, p.name, p.estimate.prior, p.estimate.prior_sd)
            for index, p in enumerate(space.scalars)
            if p.estimate.prior is not None and p.estimate.prior_sd is not None
        ]
        self.terms = self.observed.size + len(self._priors)
        if self.terms < len(space.scalars):
            raise InputError(
                f"{self.observed.size} readings cannot fix {len(space.scalars)} free parameters; "
                "add readings, or hold some parameters fixed",
                ("observations",),
            )

    def residuals(self, ground: Ground, values: Floats) -> Floats:
        priors = [(ground.value(name) - mean) / sd for _, name, mean, sd in self._priors]
        return np.append(self.root_weights * (values - self.observed), priors)

    def value(self, ground: Ground, values: Floats) -> float:
        return float(np.sum(self.residuals(ground, values) ** 2)) + self._field_prior(ground)[0]

    def jacobian(self, ground: Ground, prediction: Prediction) -> Floats:
        """Derivatives of the residuals by the coordinates of the scalar parameters."""
        priors = np.zeros((len(self._priors), len(self.space.scalars)))
        for row, (column, _, _, sd) in enumerate(self._priors):
            priors[row, column] = 1 / sd
        rows = np.vstack([self.root_weights[:, None] * prediction.jacobian, priors])
        return rows * self.space.slopes(ground)

    def value_and_gradient(self, grid: Grid, ground: Ground) -> tuple[float, Floats]:
        """By the adjoint, with the gradient by all coordinates."""
        prediction = grid.run(ground, adjoint=True)
        assert prediction.gradient is not None
        by_name = prediction.gradient(2 * self.weights * (prediction.values - self.observed))
        gradient = np.array([by_name[name] for name in self.space.names])
        for index, name, mean, sd in self._priors:
            gradient[index] += 2 * (ground.value(name) - mean) / sd**2
        gradient = gradient * self.space.slopes(ground)
        if self.space.field is not None:
            by_logarithm = by_name[MULTIPLIERS] * ground.multipliers + self._field_prior(ground)[1]
            gradient = np.append(gradient, by_logarithm)
        return self.value(ground, prediction.values), gradient

    def _field_prior(self, ground: Ground) -> tuple[float, Floats | float]:
        estimate = self.space.field.estimate if self.space.field else None
        if not (estimate and estimate.prior and estimate.prior_sd) or ground.multipliers is None:
            return 0.0, 0.0
        scores = (np.log(ground.multipliers) - math.log(estimate.prior)) / estimate.prior_sd
        return float(scores @ scores), 2 * scores / estimate.prior_sd


def _weights(values: Floats, sd: Floats | None) -> Floats:
    """1/sd² where sd is stated, and otherwise DISC's 1/(n σ²), with σ² the variance of the set."""
    if sd is not None:
        return np.broadcast_to(1 / sd**2, values.shape)
    spread = float(np.var(values))
    # Equation 9 is undefined for one reading, or for equal ones; such a set has weight one in all.
    if spread <= 1e-24 * float(np.mean(values**2)):
        spread = 1.0
    return np.full(values.size, 1 / (values.size * spread))
