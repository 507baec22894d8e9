"""Kosugi's log-normal model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from pyhydro.soils.base import Soil
from pyhydro.soils.parameters import CONNECTIVITY, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH


@dataclass(frozen=True, kw_only=True, eq=False)
class Kosugi(Soil):
    """Kosugi's model, for a log-normal distribution of pore sizes.

    Parameters
    ----------
    theta_r, theta_s : float
        The residual and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    h_m : float
        The suction at which Se is one half, in cm.
    sigma : float
        The standard deviation of the natural logarithm of pore size.
    l : float, default 0.5
        The pore-connectivity parameter.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        Se = Q(x), with x = ln(s / h_m) / sigma
        K = ks Se^l Q(x + sigma)^2

    where Q is the upper tail of the normal distribution, after Kosugi (1996, Water Resources
    Research 32, 2697-2703).

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.Kosugi(theta_r=0.1, theta_s=0.4, h_m=100, sigma=1.5)
    >>> round(soil.theta(-100), 3)
    0.25
    """

    model = "kosugi"
    _usually_free = ("h_m", "sigma", "ks")

    h_m: float = parameter(Spec((0.1, 1e7), LENGTH, above=0.0))
    sigma: float = parameter(Spec((0.1, 6.0), above=0.0))
    # Below -2, K would rise as the soil dries.
    l: float = parameter(replace(CONNECTIVITY, within=(-2.0, math.inf)), default=0.5)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"h_m": texture.median_suction, "sigma": 1.6 / texture.median_slope}
