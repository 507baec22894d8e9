"""The Gauss-Newton step within bounds."""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.bounded import bounded_least_squares
from pyhydro.inverse.objective.linearization import RESOLVED
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.optimizers.base import Trial


def gauss_newton_step(
    space: ParameterSpace, trial: Trial, radius: Floats, damping: float = 0.0
) -> tuple[Floats, float]:
    """The step that minimizes the linearized objective, and the value that it predicts.

    The step stays within the bounds, and moves each coordinate by at most its `radius`. Its
    squared length counts `damping` times.
    """
    free, step = radius > 0, np.zeros(radius.size)
    low = np.maximum(space.lower - trial.coordinates, -radius)[free]
    high = np.minimum(space.upper - trial.coordinates, radius)[free]
    jacobian = trial.jacobian[:, free]
    found = np.linalg.lstsq(jacobian, -trial.residuals, rcond=RESOLVED)[0]
    if damping or np.any((found < low) | (found > high)):
        # A trace of damping holds the coordinates on which the readings do not depend.
        held = max(RESOLVED * np.abs(jacobian).max(), damping**0.5) * np.eye(found.size)
        system = np.vstack([jacobian, held]), np.append(-trial.residuals, 0 * found)
        found = bounded_least_squares(*system, low, high)
    step[free] = found
    left = trial.residuals + trial.jacobian @ step
    return step, float(left @ left)


def promised_gain(space: ParameterSpace, trial: Trial) -> float:
    """What the longest step would gain, if the model were linear."""
    radii = np.full(trial.coordinates.size, tuning.LONGEST_STEP)
    return trial.value - gauss_newton_step(space, trial, radii)[1]
