"""Fredlund and Xing's model."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyhydro.soils.base import Soil
from pyhydro.soils.parameters import INVERSE_SUCTION, VAN_GENUCHTEN_N, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH


@dataclass(frozen=True, kw_only=True, eq=False)
class FredlundXing(Soil):
    """Fredlund and Xing's model, which reaches zero water content in oven-dry soil.

    Parameters
    ----------
    theta_r : float, default 0
        The residual water content, as a volume fraction.
    theta_s : float
        The saturated water content, as a volume fraction.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    alpha : float
        The inverse of their suction a, in 1/cm.
    n : float
        The steepness of the curve at that suction, above 1.
    m : float
        The exponent that shapes its dry part.
    h_r : float, default 1500
        The suction in cm from which the correction towards oven dryness acts.
    l : float, default 3.5
        The pore-connectivity parameter.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, G = ln(e + (alpha s)^n)^-m, and G0 its value at s0 = 10^6 kPa,

        Se = G (1 - ln(1 + s / h_r) / ln(1 + s0 / h_r))
        K = ks ((G - G0) / (1 - G0))^l (1 - (1 - G^(1/m))^(1 - 1/n))^2

    after Fredlund and Xing (1994, Canadian Geotechnical Journal 31, 521-532). They gave K only as
    an integral; this closed form is that of Wang, Jin and Deng (2018, Water Resources Research 54).

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.FredlundXing(theta_s=0.4, alpha=0.02, n=2, m=1)
    >>> round(soil.theta(-100), 2)
    0.21
    """

    model = "fredlund-xing"
    _usually_free = ("alpha", "n", "m", "ks")
    _curve_starts = 2

    theta_r: float = parameter(Soil._specs()["theta_r"], default=0.0)
    alpha: float = parameter(INVERSE_SUCTION)
    n: float = parameter(VAN_GENUCHTEN_N)
    m: float = parameter(Spec((0.03, 8.0), above=0.0))
    h_r: float = parameter(Spec((1.0, 1e7), LENGTH, above=0.0), default=1500.0)
    l: float = parameter(Spec((0.0, 40.0), within=(0.0, math.inf), conductive=True), default=3.5)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        steepness = 2.2 * (1 - 1 / texture.n)
        return {"alpha": texture.alpha, "n": texture.n, "m": steepness, "theta_r": 0.0}
