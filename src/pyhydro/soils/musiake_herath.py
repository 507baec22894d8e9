"""Musiake and Herath's four retention curves, each with K = ks Se^n.

Left out, n is 3 + 0.015 w, where w is the integral of suction in cm over water content, from 15 atm
to saturation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyhydro.errors import InputError
from pyhydro.soils.base import Soil
from pyhydro.soils.spec import INVERSE_SUCTION, SUCTION, UNSET, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH


@dataclass(frozen=True, kw_only=True)
class _MusiakeHerath(Soil):
    _curve_starts = 6

    n: float = parameter(Spec((0.5, 100.0), above=0.0, conductive=True, derived=True), UNSET)


@dataclass(frozen=True, kw_only=True)
class MusiakeHerath1(_MusiakeHerath):
    """Se = alpha / (alpha + ln(suction)^beta), with suction in cm; saturated up to 1 cm."""

    model = "musiake-herath-1"
    _usually_free = ("alpha", "beta", "ks")
    _curve_starts = 2

    alpha: float = parameter(Spec((0.01, 1e27), above=0.0))
    beta: float = parameter(Spec((0.5, 40.0), above=0.0))

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        median = math.log(max(texture.median_suction, 2.0))
        beta = min(texture.median_slope * median, 20.0)
        return {"alpha": median**beta, "beta": beta}


@dataclass(frozen=True, kw_only=True)
class MusiakeHerath2(_MusiakeHerath):
    """Se = exp(alpha (air_entry - suction))."""

    model = "musiake-herath-2"
    _usually_free = ("air_entry", "alpha", "ks")

    air_entry: float = parameter(SUCTION)
    alpha: float = parameter(INVERSE_SUCTION)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        span = min(texture.median_suction - texture.air_entry, 30 * texture.air_entry)
        return {"air_entry": texture.air_entry, "alpha": math.log(2) / span}


@dataclass(frozen=True, kw_only=True)
class MusiakeHerath3(_MusiakeHerath):
    """Se = 1 - ln(suction - air_entry + 1) / ln(h_r - air_entry + 1), with suctions in cm, and zero
    beyond the suction `h_r`."""

    model = "musiake-herath-3"
    _usually_free = ("air_entry", "h_r", "ks")

    air_entry: float = parameter(SUCTION)
    h_r: float = parameter(Spec((1.0, 1e9), LENGTH, above=0.0))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.h_r <= self.air_entry:
            raise InputError("must be greater than air_entry", ("h_r",))

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        span = min((texture.median_suction - texture.air_entry + 1) ** 2, 1e8)
        return {"air_entry": texture.air_entry, "h_r": texture.air_entry + span}


@dataclass(frozen=True, kw_only=True)
class MusiakeHerath4(_MusiakeHerath):
    """suction = air_entry Se^-b. The published form has no residual water."""

    model = "musiake-herath-4"
    _usually_free = ("air_entry", "b", "ks")

    theta_r: float = parameter(Soil._specs()["theta_r"], default=0.0)
    air_entry: float = parameter(SUCTION)
    b: float = parameter(Spec((0.1, 200.0), above=0.0))

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"air_entry": texture.air_entry, "b": 1 / texture.pore_size_index}
