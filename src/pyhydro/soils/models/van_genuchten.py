"""The van Genuchten-Mualem model, and the models built from it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import ClassVar

from pyhydro.common.checks import choice
from pyhydro.errors import InputError
from pyhydro.soils.base import Soil
from pyhydro.soils.parameters import (
    CONNECTIVITY,
    INVERSE_SUCTION,
    SUCTION,
    UNSET,
    VAN_GENUCHTEN_N,
    Spec,
    parameter,
)
from pyhydro.soils.texture import Texture
from pyhydro.units import VELOCITY

BRANCHES = ("drying", "wetting")
ALPHA_RATIO, ALPHA_RATIO_LOG_SD, _THETA_S_RATIO = 1.8, 0.4, 0.96
"""Of wetting to drying, as is usual in the 16 soils of UNSODA that have both branches."""

_WATER_CONTENT = Spec((0.05, 0.95), within=(0.0, 1.0), step=0.1, derived=True, is_customary=True)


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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class VanGenuchten(_Mualem):
    """The van Genuchten-Mualem model, with or without hysteresis.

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
    alpha_wetting : float, optional
        The alpha of the main wetting curve, in 1/cm. With it the soil has hysteresis, and its other
        parameters and its methods are those of drying.
    theta_s_wetting : float, optional
        The water content at which that curve ends, since air is trapped. By default none is.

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
    and Mualem (1976). Hysteresis follows Parker and Lenhard (1987, Water Resources Research 23,
    2187-2196).

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.01502, n=1.592, ks=0.0007)
    >>> round(soil.theta(-500), 3)
    0.143
    """

    model = "van-genuchten"

    alpha_wetting: float = parameter(
        replace(INVERSE_SUCTION, derived=True, is_optional=True), UNSET
    )
    theta_s_wetting: float = parameter(replace(_WATER_CONTENT, is_optional=True), UNSET)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alpha_wetting < self.alpha:
            raise InputError(
                "must be at least alpha, which is that of drying; are the two swapped?",
                ("alpha_wetting",),
            )
        if self.theta_s_wetting > self.theta_s or self.theta_s_wetting <= self.theta_r:
            raise InputError(
                f"must lie above theta_r ({self.theta_r:g}), and not above theta_s "
                f"({self.theta_s:g})",
                ("theta_s_wetting",),
            )

    def __repr__(self) -> str:
        shown = (own.name for own in fields(self) if own.name in self._model.specs)
        return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in shown)})"

    def main_curve(self, branch: str) -> VanGenuchten:
        """Give a soil without hysteresis that follows one main curve of this one.

        Parameters
        ----------
        branch : {"drying", "wetting"}
            Which of the two.

        Returns
        -------
        VanGenuchten
            In cm and seconds. Trapped air lowers theta_s and ks on wetting.

        Raises
        ------
        InputError
            If there is no such branch.

        Examples
        --------
        >>> import pyhydro as ph
        >>> soil = ph.VanGenuchten(theta_r=0, theta_s=0.4, alpha=0.02, n=2, alpha_wetting=0.04)
        >>> [round(soil.main_curve(own).theta(-50), 2) for own in ("drying", "wetting")]
        [0.28, 0.18]
        """
        wets = choice(branch, BRANCHES, ("branch",), "branch") == "wetting"
        _, theta_s, ks, alpha, *_ = self._native.main_curve(wets).parameters
        own = {"theta_s": theta_s, "alpha": alpha, "ks": UNSET if math.isnan(self.ks) else ks}
        return replace(self, **own, alpha_wetting=UNSET, theta_s_wetting=UNSET)

    @classmethod
    def _derived_start(cls, name: str, values: Mapping[str, float]) -> float:
        if name == "alpha_wetting":
            return ALPHA_RATIO * values["alpha"]
        return max(_THETA_S_RATIO * values["theta_s"], (values["theta_s"] + values["theta_r"]) / 2)

    def _reconciled(self, changes: Mapping[str, float]) -> Mapping[str, float]:
        if not self._model.has_hysteresis:
            return changes
        own, moved = self._to_dict() | dict(changes), dict(changes)
        for low, high in (("alpha", "alpha_wetting"), ("theta_s_wetting", "theta_s")):
            if own.get(low, -math.inf) > own.get(high, math.inf):
                wetting, drying = (high, low) if low == "alpha" else (low, high)
                mover, other = (wetting, drying) if wetting in changes else (drying, wetting)
                moved[mover] = own[other]
        return moved


@dataclass(frozen=True, kw_only=True, eq=False)
class ModifiedVanGenuchten(_Mualem):
    """The van Genuchten-Mualem model, with more freedom near saturation.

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
    theta_m : float, optional
        The water content at which the curve aims. Above theta_s, it gives an air entry.
    theta_k : float, optional
        A water content of at most theta_s, at which K is known.
    k_k : float, optional
        That K, in cm/s. From there to saturation, K is linear in the head.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    After Vogel and Císlerová (1988, Transport in Porous Media 3, 1-15). Their theta_a is theta_r
    here. Each of the last three parameters that is left out, or lies beyond its limit, takes its
    value at saturation.

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.ModifiedVanGenuchten(theta_r=0, theta_s=0.4, alpha=0.02, n=1.5, theta_m=0.41)
    >>> round(soil.theta(-5), 3)
    0.4
    """

    model = "van-genuchten-modified"
    _is_ranked = False

    theta_m: float = parameter(_WATER_CONTENT, UNSET)
    theta_k: float = parameter(replace(_WATER_CONTENT, conductive=True), UNSET)
    k_k: float = parameter(
        Spec((1e-10, 10.0), VELOCITY, above=0.0, conductive=True, derived=True, is_customary=True),
        UNSET,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.theta_k <= self.theta_r:
            raise InputError(f"must be greater than theta_r ({self.theta_r:g})", ("theta_k",))

    @classmethod
    def _derived_start(cls, name: str, values: Mapping[str, float]) -> float:
        if name == "k_k":
            return values["ks"] / 2
        pores = values["theta_s"] - values["theta_r"]
        return min(values["theta_s"] + (0.005 if name == "theta_m" else -0.05) * pores, 1.0)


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
