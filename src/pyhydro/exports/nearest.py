"""One soil model fitted to the curves of another, and how far the two then differ."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from pyhydro.common.checks import Floats, Mask
from pyhydro.errors import InputError
from pyhydro.inverse.objective.parameters import Estimate, Parameter
from pyhydro.report.text import figure
from pyhydro.soils.base import Soil, SoilModel, model_of, native, parameter_value, with_parameters
from pyhydro.soils.description import WILTING_POINT
from pyhydro.soils.texture import TEXTURES

Measured = tuple[float, float] | None
"""The driest and the wettest head of an experiment, in cm."""
Bounds = Mapping[str, tuple[float, float]]

LEAST_K = 1e-10
"""In cm/s. That is 3 mm in a hundred years, so a smaller K is not compared."""
HEADS = np.append(0.0, -np.geomspace(0.1, -WILTING_POINT, 40))
# The misses in theta and in ln K that weigh the same, and how many times as much a miss weighs at
# the heads that were measured.
_SCALES, _AT_MEASURED = np.array([[0.01], [0.2]]), 4.0
_AT_SATURATION = ("theta_s", "ks")
_STARTS = ("sand", "loam", "clay")


class Curves(NamedTuple):
    """The heads fall from zero."""

    heads: Floats
    theta: Floats
    conductivity: Floats

    @classmethod
    def of(cls, soil: Soil, heads: Floats) -> Curves:
        return cls(heads, native(soil).theta(heads), native(soil).conductivity(heads))

    @property
    def compared(self) -> Floats:
        return np.array([self.theta, np.log(self.conductivity + LEAST_K)])

    def within(self, measured: Measured) -> Mask:
        """Under a pond the soil is as it is at zero head."""
        dry, wet = np.minimum(measured or (0.0, -math.inf), 0)
        return np.asarray((1.01 * dry <= self.heads) & (self.heads <= 0.99 * wet))


def heads_around(measured: Measured) -> Floats:
    return np.union1d(HEADS, np.minimum(measured or [], 0))[::-1]


def nearest_soil(
    model: SoilModel, curves: Curves, measured: Measured, bounds: Bounds | None = None
) -> Soil:
    """It has their theta_s and ks, and follows them most closely at the measured heads."""
    weights = np.where(curves.within(measured), _AT_MEASURED, 1.0) / _SCALES
    held = (*_AT_SATURATION, "anisotropy", *["air_entry"] * ("n" in model.specs))
    starts = [
        model.build(model.values_like(TEXTURES[name]) | shape)
        for name in _STARTS
        for shape in model.shapes_like(TEXTURES[name])
    ]
    free = [name for name, spec in model.specs.items() if name not in held and not spec.derived]
    fits = [CurveFit(start, free, weights.ravel(), bounds)(curves) for start in starts]
    return min(fits, key=lambda own: own[1])[0]


class CurveFit:
    """Least squares on theta and ln K, from one start."""

    def __init__(
        self, start: Soil, free: Sequence[str], weights: Floats, bounds: Bounds | None = None
    ) -> None:
        model, self._start, self._weights = model_of(start), start, weights
        limits = {name: model.specs[name].search for name in free} | dict(bounds or {})
        self._free = [Parameter(n, model.specs[n], Estimate(), *limits[n]) for n in free]
        self._columns = [model.native_order.index(name) for name in free]

    def __call__(self, curves: Curves) -> tuple[Soil, float]:
        """The soil with their theta_s and ks, and its sum of squares."""
        saturated = {"theta_s": float(curves.theta[0]), "ks": float(curves.conductivity[0])}
        most, wanted, free = 0.95 * saturated["theta_s"], curves.compared.ravel(), self._free
        start = with_parameters(
            self._start, saturated | {"theta_r": min(self._start.theta_r, most)}
        )
        lower = np.array([p.coordinate(p.low) for p in free])
        upper = np.array([p.coordinate(most if p.name == "theta_r" else p.high) for p in free])
        soils: dict[bytes, Soil] = {}

        def soil_at(point: Floats) -> Soil:
            if (key := point.tobytes()) not in soils:
                values = {p.name: float(p.value(x)) for p, x in zip(free, point, strict=True)}
                soils[key] = with_parameters(start, values)
            return soils[key]

        def residuals(point: Floats) -> Floats:
            try:
                own = Curves.of(soil_at(point), curves.heads)
            except InputError:  # parameters that exclude each other; the search steps back
                return np.full(self._weights.size, np.inf)
            return np.asarray(self._weights * (own.compared.ravel() - wanted))

        def jacobian(point: Floats) -> Floats:
            soil = soil_at(point)
            of_theta, of_k = native(soil).derivatives(curves.heads)
            of_k = of_k / (native(soil).conductivity(curves.heads)[:, None] + LEAST_K)
            slopes = [p.slope(parameter_value(soil, p.name)) for p in free]
            return np.asarray(
                np.vstack([of_theta, of_k])[:, self._columns] * np.outer(self._weights, slopes)
            )

        first = np.clip([p.coordinate(parameter_value(start, p.name)) for p in free], lower, upper)
        found = least_squares(residuals, first, jacobian, (lower, upper), ftol=1e-6, max_nfev=200)
        return soil_at(found.x), float(found.cost)


class Difference(NamedTuple):
    """The largest in theta, and the largest factor in K."""

    theta: float
    factor: float

    @classmethod
    def between(cls, first: Curves, second: Curves, chosen: Mask | None = None) -> Difference:
        misses = np.abs(first.compared - second.compared)
        return cls.of(misses if chosen is None else misses[:, chosen])

    @classmethod
    def of(cls, misses: Floats) -> Difference:
        """From a row for theta and one for ln K."""
        theta, log_k = misses.max(axis=1, initial=0.0)
        return cls(float(theta), math.exp(log_k))

    @property
    def is_large(self) -> bool:
        """More than a good measurement would be off."""
        return self.theta > 0.03 or self.factor > 1.5

    def __str__(self) -> str:
        is_near = self.factor < 1.5
        k = (
            f"{100 * (self.factor - 1):.1f}%"
            if is_near
            else f"a factor of {figure(self.factor, 2)}"
        )
        return f"{self.theta:.4f} in theta and {k} in K"


def differences(soil: Soil, curves: Curves, measured: Measured) -> tuple[str, bool]:
    """The end of a sentence on how far the soil is off, and whether that is far where it was
    measured."""
    own, chosen = Curves.of(soil, curves.heads), curves.within(measured)
    whole, there = Difference.between(own, curves), Difference.between(own, curves, chosen)
    text = f"up to {whole} from 0 to {curves.heads[-1]:.0f} cm"
    if not chosen.any():
        return text, whole.is_large
    return f"up to {there} at the measured heads, and by {text}", there.is_large
