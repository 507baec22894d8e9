"""The error model of a fit: how it weighs the readings, and what it learns of them on the way."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.discretization import Prediction
from pyhydro.inverse.error_model.noise import column_space
from pyhydro.inverse.error_model.propagation import infer_noises
from pyhydro.inverse.objective.covariance import Covariance, Independent
from pyhydro.inverse.objective.linearization import Linearization
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.soils.profile import SoilProfile

# Weights that change by less than this factor move a fit by a small part of its interval.
_SETTLED_WEIGHTS = 1.5


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Fixed weights, as in least squares."""

    objective: Objective
    """With the errors as they are known so far."""
    initial: Floats | None = None
    """The response of the readings to errors in the initial states, if the weights hold those."""

    has_discrepancy: ClassVar[bool] = False
    """Whether it lets the readings depart from the model by more than a coarse grid errs. Such
    errors can be learned far from the minimum, and the search needs little precision."""

    @property
    def is_rugged(self) -> bool:
        """Whether the objective has kinks far larger than its tolerances, as where each storm of a
        season just reaches a sensor or not."""
        return False

    def learned(self, profile: SoilProfile, run: Prediction) -> Self:
        """From a run with its Jacobian."""
        return self


class Reweighting(ErrorModel):
    """Iteratively reweighted least squares, which weighs sets without stated errors against priors
    and stated errors.

    Such a set gets the variance that its errors have along the ways in which parameters change it.
    For accumulating errors that is far more than the variance of one reading.
    """

    def learned(self, profile: SoilProfile, run: Prediction) -> Self:
        old, scales = self.objective, list[Covariance]()
        noises = infer_noises(old, profile, run, Linearization.of(old.jacobian(profile, run)))
        columns = old.responses(profile, run)
        for part, noise in zip(old.sets, noises, strict=True):
            basis = column_space(columns[part.rows])
            if part.readings.errors.stated or noise.source == "assumed" or not basis.size:
                scales.append(part.scale)
                continue
            sizes = [math.log(np.trace(errors.through(basis))) for errors in noise.candidates]
            variance = math.exp(noise.probabilities @ sizes) / basis.shape[1]
            scales.append(Independent(np.full(part.rows.size, variance)))
        new = old.rescaled(scales)
        changes = np.abs(np.log(new.weights[old.fitted] / old.weights[old.fitted]))
        return self if changes.max() < math.log(_SETTLED_WEIGHTS) else replace(self, objective=new)


def least_squares_errors(objective: Objective) -> ErrorModel:
    return Reweighting(objective) if objective.learns_weights else ErrorModel(objective)
