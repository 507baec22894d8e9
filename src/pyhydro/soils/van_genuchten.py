"""The van Genuchten-Mualem model, and two models built from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from pyhydro.errors import InputError
from pyhydro.soils.base import Soil
from pyhydro.soils.spec import CONNECTIVITY, INVERSE_SUCTION, SUCTION, Spec, parameter
from pyhydro.soils.texture import Texture

_N = Spec((1.01, 15.0), above=1.0)


@dataclass(frozen=True, kw_only=True)
class _Mualem(Soil):
    _usually_free: ClassVar[tuple[str, ...]] = ("alpha", "n", "ks")

    alpha: float = parameter(INVERSE_SUCTION)
    n: float = parameter(_N)
    l: float = parameter(CONNECTIVITY, default=0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        least = -2 * self._driest_n() / (self._driest_n() - 1)
        if self.l <= least:
            raise InputError(
                f"must be greater than -2/m = {least:.3g}, or K would rise as the soil dries",
                ("l",),
            )

    def _driest_n(self) -> float:
        return self.n

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"alpha": texture.alpha, "n": texture.n}


@dataclass(frozen=True, kw_only=True)
class VanGenuchten(_Mualem):
    """Se = (1 + |alpha h|^n)^-m and K = ks Se^l (1 - (1 - Se^(1/m))^m)^2, with m = 1 - 1/n.

    >>> loam = VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.01502, n=1.592, ks=0.0007)
    >>> round(loam.theta(-500), 4)
    0.1434
    """

    model = "van-genuchten"


@dataclass(frozen=True, kw_only=True)
class VanGenuchtenAirEntry(_Mualem):
    """van Genuchten's curves, rescaled to stay saturated up to the suction `air_entry`."""

    model = "van-genuchten-air-entry"

    air_entry: float = parameter(SUCTION, default=2.0)


@dataclass(frozen=True, kw_only=True)
class Durner(_Mualem):
    """Two van Genuchten pore systems. The second holds the share `w2` of the water."""

    model = "durner"
    _usually_free = ("alpha", "n", "w2", "alpha2", "n2", "ks")
    _curve_starts = 8

    w2: float = parameter(Spec((0.0, 1.0), within=(0.0, 1.0), step=0.2))
    alpha2: float = parameter(INVERSE_SUCTION)
    n2: float = parameter(_N)

    def _driest_n(self) -> float:
        return min(self.n, self.n2)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return super()._typical(texture) | {"w2": 0.1, "alpha2": 10 * texture.alpha, "n2": 2.0}

    @classmethod
    def _variants(cls, texture: Texture) -> list[dict[str, float]]:
        typical = cls._typical(texture)
        return [
            typical | {"w2": share, "alpha2": factor * texture.alpha}
            for share in (0.15, 0.4, 0.7)
            for factor in (10, 150)
        ]
