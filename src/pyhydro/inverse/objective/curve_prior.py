"""A normal prior on points of a soil's two curves. It holds for any model of those curves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhydro.common.checks import Floats
from pyhydro.soils.base import Soil, native

SUCTIONS = np.array([0.0, 0.25, 1, 2, 3, 6, 10, 15, 30, 60, 100, 330, 1000, 15000])
"""In cm. The points are theta at each of these, and then ln K, in cm/s."""
IS_THETA = np.arange(2 * SUCTIONS.size) < SUCTIONS.size

# A smaller K, in cm/s, moves no water. Dry sands would otherwise spread the prior without end.
_LEAST_K = 1e-14
# A soil model may miss each point by this fraction of its sd. With none, the prior overrules the
# readings: K at the driest of three tensions is then 12% off, and not 10%.
_LOOSER = 0.3


def curve_points(soil: Soil) -> Floats:
    curves = native(soil)
    log_k = np.log(curves.conductivity(-SUCTIONS) + _LEAST_K)
    return np.concatenate([curves.theta(-SUCTIONS), log_k])


def point_derivatives(soil: Soil) -> Floats:
    """By the parameters, in the order of the core."""
    of_theta, of_k = native(soil).derivatives(-SUCTIONS)
    return np.vstack([of_theta, of_k / (native(soil).conductivity(-SUCTIONS)[:, None] + _LEAST_K)])


@dataclass(frozen=True, eq=False)
class CurvePrior:
    mean: Floats
    covariance: Floats

    def to_document(self) -> dict[str, Any]:
        return {"mean": self.mean, "covariance": self.covariance}

    @cached_property
    def factor(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariance))

    @cached_property
    def whitening(self) -> Floats:
        return np.asarray(np.linalg.inv(self.factor))

    @cached_property
    def for_model(self) -> Floats:
        """The whitening for the points of a soil model, which cannot follow them exactly."""
        return self.widened(_LOOSER * np.sqrt(np.diag(self.covariance))).whitening

    def widened(self, sds: Floats) -> CurvePrior:
        """By an independent error of each point."""
        return CurvePrior(self.mean, self.covariance + np.diag(sds**2))

    def after(self, rows: Floats, values: ArrayLike) -> CurvePrior:
        """Measurements of the sums that `rows` make of the points, each with an error of one."""
        scaled = rows @ self.factor
        spread = (
            self.factor
            @ np.linalg.inv(np.linalg.cholesky(scaled.T @ scaled + np.eye(self.mean.size))).T
        )
        covariance = spread @ spread.T
        return CurvePrior(
            self.mean + covariance @ rows.T @ (np.asarray(values) - rows @ self.mean), covariance
        )

    def given(self, rows: Floats, value: float, sd: float, odds: Floats) -> CurvePrior:
        """After a measurement of one of the sums of the points that `rows` make.

        Each row has its prior `odds` of being the one that was measured. The result is the normal
        law with the mean and the covariance of that mixture.
        """
        shared = rows @ self.covariance
        variances, misses = np.sum(shared * rows, axis=1) + sd**2, value - rows @ self.mean
        logs = np.log(odds) - (misses**2 / variances + np.log(variances)) / 2
        weights = np.exp(logs - logs.max()) / np.sum(np.exp(logs - logs.max()))
        moves = shared * (misses / variances)[:, None]
        move = weights @ moves
        scatter = (moves - move).T * weights @ (moves - move)
        learned = shared.T * (weights / variances) @ shared
        return CurvePrior(self.mean + move, self.covariance - learned + scatter)
