"""The linear algebra of least squares at an optimum, and DISC's classical statistics."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyhydro.common.checks import Floats

NORMAL_95 = 1.959963984540054

# A singular value below this fraction of the largest is rounding error in the Jacobian.
RESOLVED = 1e-7


@dataclass(frozen=True, eq=False)
class Linearization:
    """What the Jacobian of the residuals says about the search coordinates."""

    inverse: Floats
    """A change in the residuals moves the optimum by minus this times the change."""
    leverage: Floats
    """For each residual, the fraction of its own error that the fit follows."""
    _unresolved: Floats

    @classmethod
    def of(cls, jacobian: Floats) -> Linearization:
        left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
        resolved = singular > RESOLVED * singular.max(initial=0.0)
        left = left[:, resolved]
        inverse = (right[resolved].T / singular[resolved]) @ left.T
        return cls(inverse, (left**2).sum(axis=1), right[~resolved])

    def undetermined(self, gradients: Floats) -> NDArray[np.bool_]:
        """Which functions, given by their gradients, can change without changing any residual."""
        unseen = np.linalg.norm(gradients @ self._unresolved.T, axis=1)
        return np.asarray(unseen > 1e-3 * np.linalg.norm(gradients, axis=1))

    def classical(self, sum_of_squares: float, freedom: int) -> tuple[Floats, Floats]:
        """Standard errors and correlations if weighted errors were alike and independent (DISC
        manual, chapter 5), with `freedom` degrees of freedom. NaN where there are none."""
        covariance = self.inverse @ self.inverse.T
        sizes = np.sqrt(np.diag(covariance))
        sizes[self.undetermined(np.eye(sizes.size))] = np.nan
        scale = math.sqrt(sum_of_squares / freedom) if freedom > 0 else math.nan
        return sizes * scale, np.clip(covariance / np.outer(sizes, sizes), -1, 1)


def t_quantile(freedom: float) -> float:
    """Of a two-sided 95% interval."""
    from scipy.special import stdtrit

    return NORMAL_95 if math.isinf(freedom) else float(stdtrit(freedom, 0.975))


def mixture_quantile(weights: Floats, means: Floats, sds: Floats) -> Floats:
    """The upper 95% limit of a mixture of normal laws, which have a row each. Where one of them is
    unbounded, so is the limit."""
    from scipy.special import ndtr

    with np.errstate(invalid="ignore"):
        limits = means + NORMAL_95 * sds
        low, high = limits.min(axis=0), limits.max(axis=0)
        for _ in range(16 if len(weights) > 1 else 0):
            middle = (low + high) / 2
            is_short = weights @ ndtr((middle - means) / sds) < 0.975
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.asarray(high)


def r_squared(observed: Floats, simulated: Floats, weights: Floats) -> float:
    """The squared weighted correlation of observed and simulated values (equation 10)."""
    first, second = (v - np.average(v, weights=weights) for v in (observed, simulated))
    spreads = (weights @ first**2) * (weights @ second**2)
    return min(float((weights @ (first * second)) ** 2 / spreads), 1.0) if spreads > 0 else np.nan
