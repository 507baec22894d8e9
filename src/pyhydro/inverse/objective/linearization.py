"""The linear algebra of least squares at an optimum, and DISC's classical statistics."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from pyhydro.common.checks import Floats

NORMAL_95 = 1.959963984540054

# A singular value below this fraction of the largest is rounding error in the Jacobian.
RESOLVED = 1e-7

_ERFC = np.vectorize(math.erfc, otypes=[float])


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


@lru_cache(maxsize=64)
def t_quantile(freedom: float, level: float = 0.95) -> float:
    """Of a two-sided interval. SciPy, which is slow to import, is only for the odd cases."""
    z = NORMAL_95 if level == 0.95 else NormalDist().inv_cdf((1 + level) / 2)
    if not freedom >= 1:
        from scipy.special import stdtrit

        return float(stdtrit(freedom, (1 + level) / 2))
    quantile = z + ((z**3 + z) / 4 + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom)) / freedom
    if freedom > 1e4:
        return quantile
    # With t as the root of the freedom times a tangent, the density of the angle is a power of its
    # cosine. Newton's method finds the angle that holds the level.
    root, (nodes, weights) = math.sqrt(freedom), _quadrature()
    whole = math.sqrt(math.pi) * math.exp(math.lgamma(freedom / 2) - math.lgamma(freedom / 2 + 0.5))
    angle = math.atan(quantile / root)
    for _ in range(6):
        inside = angle * float(weights @ np.cos(angle * nodes) ** (freedom - 1))
        angle += (level * whole - inside) / (2 * math.cos(angle) ** (freedom - 1))
    return root * math.tan(angle)


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Gauss and Legendre's nodes and weights, as Golub and Welsch find them."""
    orders = np.arange(1, 48)
    nodes, vectors = np.linalg.eigh(np.diag(orders / np.sqrt(4 * orders**2 - 1), -1))
    return nodes, 2 * vectors[0] ** 2


def mixture_quantile(weights: Floats, means: Floats, sds: Floats) -> Floats:
    """The upper 95% limit of a mixture of normal laws, which have a row each. Where one of them is
    unbounded, so is the limit."""
    with np.errstate(invalid="ignore"):
        limits = means + NORMAL_95 * sds
        low, high = limits.min(axis=0), limits.max(axis=0)
        for _ in range(16 if len(weights) > 1 else 0):
            middle = (low + high) / 2
            is_short = weights @ _ERFC((means - middle) / (math.sqrt(2) * sds)) / 2 < 0.975
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.asarray(high)


def r_squared(observed: Floats, simulated: Floats, weights: Floats) -> float:
    """The squared weighted correlation of observed and simulated values (DISC manual, eq. 10)."""
    first, second = (v - np.average(v, weights=weights) for v in (observed, simulated))
    spreads = (weights @ first**2) * (weights @ second**2)
    return min(float((weights @ (first * second)) ** 2 / spreads), 1.0) if spreads > 0 else np.nan
