"""The van Genuchten-Mualem model, and two models built from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from pyhydro.errors import InputError
from pyhydro.soils.base import Soil
from pyhydro.soils.parameters import (
    CONNECTIVITY,
    INVERSE_SUCTION,
    SUCTION,
    VAN_GENUCHTEN_N,
    Spec,
    parameter,
)
from pyhydro.soils.texture import Texture


@dataclass(frozen=True, kw_only=True, eq=False)
class _Mualem(Soil):
    _usually_free: ClassVar[tuple[str, ...]] = ("alpha", "n", "ks")

    alpha: float = parameter(INVERSE_SUCTION)
    n: float = parameter(VAN_GENUCHTEN_N)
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


@dataclass(frozen=True, kw_only=True, eq=False)
class VanGenuchten(_Mualem):
    """The van Genuchten-Mualem model.

    Parameters
    ----------
    theta_r, theta_s : float
        The residual and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    alpha : float
        The inverse of a characteristic suction, in 1/cm.
    n : float
        The shape parameter, above 1. It is large where the pores are alike in size.
    l : float, default 0.5
        The pore-connectivity parameter.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        Se = (1 + (alpha s)^n)^-m, with m = 1 - 1/n
        K = ks Se^l (1 - (1 - Se^(1/m))^m)^2

    after van Genuchten (1980, Soil Science Society of America Journal 44, 892-898)
    and Mualem (1976).

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.01502, n=1.592, ks=0.0007)
    >>> round(soil.theta(-500), 3)
    0.143
    """

    model = "van-genuchten"


@dataclass(frozen=True, kw_only=True, eq=False)
class VanGenuchtenAirEntry(_Mualem):
    """The van Genuchten-Mualem model with an air entry, which suits fine soils near saturation.

    Parameters
    ----------
    theta_r, theta_s : float
        The residual and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    alpha : float
        The inverse of a characteristic suction, in 1/cm.
    n : float
        The shape parameter, above 1. It is large where the pores are alike in size.
    l : float, default 0.5
        The pore-connectivity parameter.
    air_entry : float, default 2
        The suction at which the soil starts to drain, in cm.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

    the curves of `VanGenuchten` are rescaled to reach saturation at s = air_entry, after Ippisch,
    Vogel and Bastian (2006, Advances in Water Resources 29, 1780-1789).

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.VanGenuchtenAirEntry(theta_r=0.07, theta_s=0.38, alpha=0.008, n=1.09)
    >>> round(soil.theta(-1), 3)
    0.38
    """

    model = "van-genuchten-air-entry"

    air_entry: float = parameter(SUCTION, default=2.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Durner(_Mualem):
    """Two van Genuchten pore systems, such as a matrix and its macropores.

    Parameters
    ----------
    theta_r, theta_s : float
        The residual and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    alpha : float
        The inverse of a characteristic suction, in 1/cm.
    n : float
        The shape parameter, above 1. It is large where the pores are alike in size.
    l : float, default 0.5
        The pore-connectivity parameter.
    w2 : float
        The fraction of the water that the second system holds at saturation, from 0 to 1.
    alpha2 : float
        The alpha of the second system, in 1/cm.
    n2 : float
        The n of the second system.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        Se = (1 - w2) Se(alpha, n) + w2 Se(alpha2, n2)

    after Durner (1994, Water Resources Research 30, 211-223). K is the closed form of Mualem's
    model by Priesack and Durner (2006).

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.Durner(theta_r=0, theta_s=0.4, alpha=0.01, n=1.4, w2=0.1, alpha2=0.5, n2=2)
    >>> round(soil.theta(-10), 3)
    0.364
    """

    model = "durner"
    _usually_free = ("alpha", "n", "w2", "alpha2", "n2", "ks")
    _curve_starts = 8

    w2: float = parameter(Spec((0.0, 1.0), within=(0.0, 1.0), step=0.2))
    alpha2: float = parameter(INVERSE_SUCTION)
    n2: float = parameter(VAN_GENUCHTEN_N)

    def _driest_n(self) -> float:
        return min(self.n, self.n2)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return super()._typical(texture) | {"w2": 0.1, "alpha2": 10 * texture.alpha, "n2": 2.0}

    @classmethod
    def _variants(cls, texture: Texture) -> list[dict[str, float]]:
        typical = cls._typical(texture)
        return [
            typical | {"w2": fraction, "alpha2": factor * texture.alpha, "n2": n2}
            for fraction in (0.08, 0.4, 0.85)
            for factor in (0.3, 2.5, 12, 150)
            for n2 in (1.7, 5.0)
        ]
