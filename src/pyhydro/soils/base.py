"""What all soil models share. Their formulas are in the C++ core."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pyhydro import _core
from pyhydro._checks import Floats, number
from pyhydro.errors import InputError
from pyhydro.soils.spec import UNSET, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import VELOCITY


@dataclass(frozen=True, kw_only=True)
class Soil:
    """A soil's retention and conductivity curves, in cm and seconds.

    The methods take a number or an array. Heads are negative under tension. `ks` may be left out of
    a soil that is used for its retention curve alone.
    """

    model: ClassVar[str]
    """The name in project files."""
    _usually_free: ClassVar[tuple[str, ...]]
    """What a fit to a flow experiment estimates unless told otherwise."""
    _curve_starts: ClassVar[int] = 1
    """How many starts a fit to points needs; more where its objective has many minima."""

    theta_r: float = parameter(Spec((0.0, 0.4), within=(0.0, 1.0), step=0.1))
    theta_s: float = parameter(Spec((0.05, 0.95), within=(0.0, 1.0), step=0.1))
    ks: float = parameter(Spec((1e-10, 10.0), VELOCITY, above=0.0, conductive=True), UNSET)
    anisotropy: float = parameter(Spec((0.01, 100.0), above=0.0), default=1.0)

    def __post_init__(self) -> None:
        specs = self._specs()
        for name, field in self._fields().items():
            value = getattr(self, field.name)
            if field.default is UNSET and isinstance(value, float) and math.isnan(value):
                value = UNSET
            else:
                value = number(value, (name,))
                specs[name].check(value, name)
            object.__setattr__(self, field.name, value)
        if self.theta_r >= self.theta_s:
            raise InputError(
                f"{self.theta_r:g} must be less than theta_s ({self.theta_s:g})", ("theta_r",)
            )

    def theta(self, head: ArrayLike) -> Floats:
        """Volumetric water content."""
        return self._native.theta(_floats(head))

    def conductivity(self, head: ArrayLike) -> Floats:
        """Vertical hydraulic conductivity, in cm/s."""
        self._require_conductivity()
        return self._native.conductivity(_floats(head))

    def capacity(self, head: ArrayLike) -> Floats:
        """The slope of the retention curve, in 1/cm."""
        return self._native.capacity(_floats(head))

    def diffusivity(self, head: ArrayLike) -> Floats:
        """Conductivity over capacity, in cm²/s: infinite when saturated, and zero where K is."""
        conductivity, capacity = self.conductivity(head), np.abs(self.capacity(head))
        with np.errstate(divide="ignore"):
            ratio: Floats = np.divide(conductivity, capacity + (conductivity == 0))
        return ratio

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
    def _typical(cls, texture: Texture) -> dict[str, float]:
        """Values for the model's own parameters that resemble a van Genuchten soil."""
        raise NotImplementedError

    @classmethod
    def _variants(cls, texture: Texture) -> list[dict[str, float]]:
        """The same, in as many ways as a search should try."""
        return [cls._typical(texture)]

    @classmethod
    def _like(cls, texture: Texture) -> dict[str, float]:
        """Values for every parameter that has no default."""
        fields = cls._fields()
        common = {"theta_r": texture.theta_r, "theta_s": texture.theta_s, "ks": texture.ks}
        defaults = {n: f.default for n, f in fields.items() if isinstance(f.default, float)}
        held = {name: value for name, value in defaults.items() if value is not UNSET}
        return common | held | cls._typical(texture)

    @classmethod
    @cache
    def _fields(cls) -> dict[str, dataclasses.Field[Any]]:
        """The parameters, under their names in files and in the order of reports."""
        found = {f.name.rstrip("_"): f for f in dataclasses.fields(cls) if "spec" in f.metadata}
        rank = {n: (n == "anisotropy", f.metadata["spec"].conductive) for n, f in found.items()}
        return {name: found[name] for name in sorted(found, key=rank.__getitem__)}

    @classmethod
    @cache
    def _specs(cls) -> dict[str, Spec]:
        return {name: field.metadata["spec"] for name, field in cls._fields().items()}

    @classmethod
    def _option_names(cls) -> list[str]:
        """The fields that choose a formula, and are not numbers."""
        return [field.name for field in dataclasses.fields(cls) if "spec" not in field.metadata]

    @classmethod
    def _of(cls, values: dict[str, Any]) -> Self:
        fields = cls._fields()
        return cls(**{fields[n].name if n in fields else n: value for n, value in values.items()})

    def _to_dict(self) -> dict[str, Any]:
        return {f.name.rstrip("_"): getattr(self, f.name) for f in dataclasses.fields(self)}

    def _replace(self, values: dict[str, float]) -> Self:
        return self._of(self._to_dict() | values)

    def _value(self, name: str) -> float:
        return float(getattr(self, self._fields()[name].name))

    def _effective(self, name: str) -> float:
        """The value, or what the model derives in its place."""
        if not self._specs()[name].derived:
            return self._value(name)
        return self._native.parameters[self._native_order().index(name)]

    def _unknown(self) -> list[str]:
        """The parameters that K needs and that were left out."""
        specs = self._specs().items()
        return [name for name, spec in specs if not spec.derived and math.isnan(self._value(name))]

    def _require_conductivity(self) -> None:
        for name in self._unknown():
            raise InputError("this value is missing, and the conductivity needs it", (name,))

    @classmethod
    @cache
    def _native_order(cls) -> tuple[str, ...]:
        return (*_core.Soil.parameter_names(cls.model), "anisotropy")

    def _native_value(self, name: str) -> float:
        value = self._value(name)
        # The core takes zero as a request to derive; an unknown value is never let out again.
        return value if not math.isnan(value) else 0.0 if self._specs()[name].derived else 1.0

    @cached_property
    def _native(self) -> _core.Soil:
        *values, anisotropy = map(self._native_value, self._native_order())
        return _core.Soil(self.model, values, anisotropy)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._to_dict(),)


def _floats(values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"expected a number or an array of numbers, not {values!r}") from None
    if np.isnan(array).any():
        raise InputError("the values include NaN; remove those entries")
    return array
