"""Classical least-squares statistics at an optimum (DISC manual, chapter 5)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyhydro._checks import Floats

# A singular value below this share of the largest is rounding error in the Jacobian.
_RESOLVED = 1e-7


@dataclass(frozen=True, eq=False)
class Linearisation:
    """What the Jacobian says about the search coordinates."""

    std_errors: Floats
    """Infinite where the data do not determine a coordinate, and NaN with no readings to spare."""
    correlation: Floats
    t_quantile: float
    """Of a two-sided 95% interval."""
    _inverse: Floats

    @classmethod
    def of(cls, jacobian: Floats, sum_of_squares: float = 0.0, spare: int = 0) -> Linearisation:
        """`spare` is the number of degrees of freedom."""
        from scipy.special import stdtrit

        left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
        resolved = singular > _RESOLVED * singular.max(initial=0.0)
        directions = right[resolved].T / singular[resolved]
        covariance = directions @ directions.T
        spread = np.sqrt(np.diag(covariance))
        spread[np.abs(right[~resolved]).max(axis=0, initial=0.0) > 1e-3] = np.inf
        with np.errstate(invalid="ignore"):
            known = np.where(np.isfinite(spread), spread, np.nan)
            correlation = np.clip(covariance / np.outer(known, known), -1, 1)
            errors = spread * (np.sqrt(sum_of_squares / spare) if spare > 0 else np.nan)
        quantile = float(stdtrit(spare, 0.975)) if spare > 0 else np.nan
        return cls(errors, correlation, quantile, directions @ left[:, resolved].T)

    def shift(self, change: Floats) -> Floats:
        """How the optimum moves when the leading residuals change by `change`."""
        return -self._inverse[:, : change.size] @ change


def r_squared(observed: Floats, simulated: Floats, weights: Floats) -> float:
    """The squared weighted correlation of observed and simulated values (equation 10)."""
    first, second = (v - np.average(v, weights=weights) for v in (observed, simulated))
    spreads = (weights @ first**2) * (weights @ second**2)
    return min(float((weights @ (first * second)) ** 2 / spreads), 1.0) if spreads > 0 else np.nan
