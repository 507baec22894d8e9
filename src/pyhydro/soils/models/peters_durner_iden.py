"""The Peters-Durner-Iden model, with one pore system or two."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from pyhydro.soils.base import Soil
from pyhydro.soils.models.van_genuchten import Durner
from pyhydro.soils.parameters import (
    CONNECTIVITY,
    INVERSE_SUCTION,
    UNSET,
    VAN_GENUCHTEN_N,
    Spec,
    parameter,
)
from pyhydro.soils.texture import Texture

_OMEGA = Spec((1e-9, 0.5), above=0.0, within=(0.0, 1.0), conductive=True)
_FILM_SLOPE = Spec((-5.0, -0.5), within=(-20.0, 0.0), conductive=True, is_customary=True)
_USUAL_OMEGA = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class PDI(Soil):
    """The Peters-Durner-Iden model: van Genuchten's capillaries, and films that dry out fully.

    Parameters
    ----------
    theta_r, theta_s : float
        The most water that films hold, and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    alpha : float
        The inverse of a characteristic suction, in 1/cm.
    n : float
        The shape parameter of the capillaries, above 1.
    l : float, default 0.5
        The pore-connectivity parameter, which HYPROP calls tau.
    omega : float, optional
        The fraction of ks that is flow in films. Without it there is no conductivity.
    a : float, default -1.5
        The slope of log K of the films against log suction.
    pf_dry : float, default 6.8
        The pF of oven-dry soil.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
        theta = (theta_s - theta_r) S_cap + theta_r S_ad
        K = ks ((1 - omega) K_cap + omega K_film)

    S_cap and K_cap are the curves of `VanGenuchten`, rescaled to end at oven dryness. S_ad and
    log K_film fall evenly with pF beyond the air entry. So the water content goes below theta_r,
    to zero. After Peters (2013, Water Resources Research 49, 6765-6780) and Iden and Durner (2014,
    50, 7530-7534). The corner at the air entry is rounded over 0.1 + 0.2 / n² units of pF, which
    reproduces the curves of HYPROP-FIT. There is no vapour flow.

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.PDI(theta_r=0.1, theta_s=0.4, alpha=0.02, n=2)
    >>> soil.theta([-100, -1e5]).round(2).tolist()
    [0.23, 0.04]
    """

    model = "pdi"
    _usually_free: ClassVar[tuple[str, ...]] = ("alpha", "n", "ks")
    _dries_fully = True

    alpha: float = parameter(INVERSE_SUCTION)
    n: float = parameter(VAN_GENUCHTEN_N)
    l: float = parameter(replace(CONNECTIVITY, within=(-30.0, math.inf)), default=0.5)
    omega: float = parameter(_OMEGA, UNSET)
    a: float = parameter(_FILM_SLOPE, default=-1.5)
    pf_dry: float = parameter(Spec((6.0, 7.5), within=(5.0, 8.0), step=0.3), default=6.8)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"alpha": texture.alpha, "n": texture.n, "omega": _USUAL_OMEGA}


@dataclass(frozen=True, kw_only=True, eq=False)
class BimodalPDI(PDI):
    """The Peters-Durner-Iden model with two pore systems.

    Parameters
    ----------
    theta_r, theta_s : float
        The most water that films hold, and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    alpha : float
        The inverse of a characteristic suction, in 1/cm.
    n : float
        The shape parameter of the capillaries, above 1.
    l : float, default 0.5
        The pore-connectivity parameter, which HYPROP calls tau.
    omega : float, optional
        The fraction of ks that is flow in films. Without it there is no conductivity.
    a : float, default -1.5
        The slope of log K of the films against log suction.
    pf_dry : float, default 6.8
        The pF of oven-dry soil.
    w2 : float
        The fraction of the capillary water that the second system holds, from 0 to 1.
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
    As `PDI`, with the capillary curves of `Durner`. The films begin to thin at the air entry of the
    system with the larger alpha.

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.BimodalPDI(theta_r=0.1, theta_s=0.4, alpha=0.01, n=2, w2=0.2, alpha2=0.3, n2=3)
    >>> round(soil.theta(-10), 2)
    0.34
    """

    model = "pdi-bimodal"
    _usually_free = Durner._usually_free
    _curve_starts = Durner._curve_starts

    w2: float = parameter(Durner._specs()["w2"])
    alpha2: float = parameter(INVERSE_SUCTION)
    n2: float = parameter(VAN_GENUCHTEN_N)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return super()._typical(texture) | Durner._typical(texture)

    @classmethod
    def _variants(cls, texture: Texture) -> list[dict[str, float]]:
        return [cls._typical(texture) | variant for variant in Durner._variants(texture)]
