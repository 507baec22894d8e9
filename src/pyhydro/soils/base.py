"""What all soil models share. Their formulas are in the C++ core."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pyhydro import _core
from pyhydro._checks import Floats, number
from pyhydro.errors import InputError
from pyhydro.soils.texture import Texture
from pyhydro.units import NONE, VELOCITY, Dimension


@dataclass(frozen=True)
class Spec:
    """What a parameter may be, and how it is searched for."""

    search: tuple[float, float]
    """The default bounds of a fit, in cm and seconds."""
    dimension: Dimension = NONE
    above: float | None = None
    """An exclusive lower limit. The fit then works on the logarithm of the distance from it."""
    within: tuple[float, float] = (-math.inf, math.inf)
    """Inclusive limits."""
    step: float = 1.0
    """A large change, for a parameter that is not fitted as a logarithm."""

    def check(self, value: float, name: str) -> None:
        if self.above is not None and value <= self.above:
            raise InputError(f"must be greater than {self.above:g}", (name,))
        low, high = self.within
        if not low <= value <= high:
            cure = "; give a fraction, not a percentage" if high == 1 and value > 1 else ""
            raise InputError(f"{value:g} must lie between {low:g} and {high:g}{cure}", (name,))


def parameter(spec: Spec, default: Any = dataclasses.MISSING) -> Any:
    """Declare a field of a soil model."""
    return field(default=default, metadata={"spec": spec})


@dataclass(frozen=True, kw_only=True)
class Soil:
    """A soil's retention and conductivity curves, in cm and seconds.

    The methods take a number or an array. Heads are negative under tension.
    """

    model: ClassVar[str]
    """The name in project files."""
    usually_free: ClassVar[tuple[str, ...]]
    """What a fit estimates unless told otherwise."""

    theta_r: float = parameter(Spec((0.0, 0.4), within=(0.0, 1.0), step=0.1))
    theta_s: float = parameter(Spec((0.05, 0.95), within=(0.0, 1.0), step=0.1))
    ks: float = parameter(Spec((1e-10, 10.0), VELOCITY, above=0.0))
    anisotropy: float = parameter(Spec((0.01, 100.0), above=0.0), default=1.0)

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            value = number(getattr(self, name), (name,))
            spec.check(value, name)
            object.__setattr__(self, name, value)
        if self.theta_r >= self.theta_s:
            raise InputError(
                f"{self.theta_r:g} must be less than theta_s ({self.theta_s:g})", ("theta_r",)
            )

    def theta(self, head: ArrayLike) -> Floats:
        """Volumetric water content."""
        return self._native.theta(_floats(head))

    def conductivity(self, head: ArrayLike) -> Floats:
        """Vertical hydraulic conductivity, in cm/s."""
        return self._native.conductivity(_floats(head))

    def capacity(self, head: ArrayLike) -> Floats:
        """The slope of the retention curve, in 1/cm."""
        return self._native.capacity(_floats(head))

    def head(self, theta: ArrayLike) -> Floats:
        """The driest head at which the soil holds `theta`; minus infinity at theta_r."""
        values = _floats(theta)
        if np.any(values < self.theta_r) or np.any(values > self.theta_s):
            raise InputError(
                f"the soil holds water contents from {self.theta_r:g} to {self.theta_s:g} only",
                ("theta",),
            )
        return self._native.head(values)

    @classmethod
    @cache
    def specs(cls) -> dict[str, Spec]:
        """The parameters, in the order in which they are reported."""
        specs = {item.name: item.metadata["spec"] for item in dataclasses.fields(cls)}
        last = [name for name in ("ks", "l", "anisotropy") if name in specs]
        return {name: specs[name] for name in [*(n for n in specs if n not in last), *last]}

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        """Values for ks and the shape parameters that resemble a texture class."""
        raise NotImplementedError

    @classmethod
    @cache
    def _native_order(cls) -> tuple[str, ...]:
        return (*_core.Soil.parameter_names(cls.model), "anisotropy")

    @cached_property
    def _native(self) -> _core.Soil:
        *values, anisotropy = (getattr(self, name) for name in self._native_order())
        return _core.Soil(self.model, values, anisotropy)

    def _replace(self, values: dict[str, float]) -> Self:
        return dataclasses.replace(self, **values)

    def __getstate__(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.specs()}


def _floats(values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"expected a number or an array of numbers, not {values!r}") from None
    if np.isnan(array).any():
        raise InputError("the values include NaN; remove those entries")
    return array
