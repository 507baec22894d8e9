"""Draws of one soil's curves, which are free of the form of any soil model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse.objective.curve_prior import IS_THETA, SUCTIONS, CurvePrior, curve_points
from pyhydro.soils.base import Soil, native

DRAWS = 400
WETTEST = 0.1
"""Points are interpolated in the logarithm of the suction plus this, in cm."""

# A soil is near the mean within these fractions of the spread: at an applied head, and elsewhere.
# To that comes so much in theta, and in ln K.
_NEAR, _NEAREST = (0.05, 0.3), (0.002, 0.02)
# An interval that is longer than the shortest by this fraction counts 1/e as much.
_NEARLY_AS_SHORT = 0.03


def interpolation(heads: Floats) -> Floats:
    """The matrix that takes values at `SUCTIONS` to these heads. It has a row for each suction."""
    indices = np.arange(SUCTIONS.size)
    wanted = np.log(np.maximum(-heads, 0) + WETTEST)
    places = np.interp(wanted, np.log(SUCTIONS + WETTEST), indices)
    return np.asarray(np.maximum(1 - np.abs(places - indices[:, None]), 0))


@cache
def normal_draws(count: int) -> Floats:
    """Always the same. They come in opposite pairs, and their covariance is exact."""
    half = np.random.default_rng(0).normal(size=(DRAWS // 2, count))
    half = np.linalg.qr(half)[0] * np.sqrt(len(half))
    return np.vstack([half, -half])


@dataclass(frozen=True, eq=False)
class CurveDraws:
    soil: Soil
    changes: Floats
    """For each draw, how far the points of its curves lie from those of `soil`."""
    is_bypassed: bool = False
    """Whether their water contents are those of the prior, since the water hardly filled pores."""

    @staticmethod
    @lru_cache(maxsize=4)
    def of_prior(soil: Soil, prior: CurvePrior) -> CurveDraws:
        """Every figure of a fit is compared with the same ones."""
        spread = normal_draws(IS_THETA.size) @ prior.factor.T
        return CurveDraws(soil, prior.mean - curve_points(soil) + spread)

    @classmethod
    def pooled(cls, parts: Sequence[CurveDraws]) -> CurveDraws:
        """Around the soil of the first."""
        points = np.vstack([curve_points(own.soil) + own.changes for own in parts])
        is_bypassed = any(own.is_bypassed for own in parts)
        return cls(parts[0].soil, points - curve_points(parts[0].soil), is_bypassed)

    @cached_property
    def points(self) -> Floats:
        """With a row for each draw. A normal law knows no order, but both curves fall."""
        curves = (curve_points(self.soil) + self.changes).reshape(-1, 2, SUCTIONS.size)
        return -np.sort(-curves).reshape(self.changes.shape)

    @cached_property
    def _of_each_curve(self) -> Floats:
        """The changes that lead to those `points`, of theta and of ln K."""
        return np.array(np.split(self.points - curve_points(self.soil), 2, axis=1))

    def at(self, heads: Floats) -> Floats:
        """Theta and ln K, with a row for each draw. Between the points they follow the soil."""
        curves, found = native(self.soil), self._of_each_curve @ interpolation(heads)
        found[0] += curves.theta(heads)
        found[1] += np.log(curves.conductivity(heads) + 1e-200)
        found[0].clip(0, 1, out=found[0])
        return found

    def offset(self, heads: Sequence[float]) -> float:
        """How far ln K of the soil lies from the mean, at the worst of these heads."""
        changes = (self.points.mean(axis=0) - curve_points(self.soil))[~IS_THETA]
        return float(np.abs(changes @ interpolation(np.array(heads))).max())

    def centre(self, heads: Sequence[float]) -> CurvePrior:
        """A prior that keeps a soil near the mean of each point, and nearest at these heads."""
        fractions = np.where(interpolation(np.array(heads)).any(axis=1), *_NEAR)
        sds = np.tile(fractions, 2) * self.points.std(axis=0) + np.where(IS_THETA, *_NEAREST)
        return CurvePrior(self.points.mean(axis=0), np.diag(sds**2))


def limits_of(draws: Floats) -> Floats:
    """The ends of the shortest interval that holds 95% of each column. Where K has a firm upper
    limit, that is much shorter than the one with equal tails."""
    ordered, outside = np.sort(draws, axis=0), round(0.05 * len(draws))
    lower, upper = ordered[:outside], ordered[-outside:]
    # Intervals that are nearly as short share in it, so that it moves smoothly with the head.
    widths = upper - lower + 1e-12
    weights = np.exp(-(widths / widths.min(axis=0) - 1) / _NEARLY_AS_SHORT)
    return np.asarray(np.sum(weights * [lower, upper], axis=1) / weights.sum(axis=0))
