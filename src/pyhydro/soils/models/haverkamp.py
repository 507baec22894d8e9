"""Haverkamp's power laws."""

from __future__ import annotations

from dataclasses import dataclass

from pyhydro.soils.base import Soil
from pyhydro.soils.parameters import UNSET, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH


@dataclass(frozen=True, kw_only=True, eq=False)
class Haverkamp(Soil):
    """Haverkamp's power laws, with separate shapes for retention and conductivity.

    Parameters
    ----------
    theta_r, theta_s : float
        The residual and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    h_theta : float
        The suction at which Se is one half, in cm.
    beta : float
        The exponent of the retention curve.
    h_k : float, optional
        The suction at which K is half of ks, in cm. K needs it.
    gamma : float, optional
        The exponent of the conductivity curve. K needs it.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        Se = 1 / (1 + (s / h_theta)^beta)
        K = ks / (1 + (s / h_k)^gamma)

    after Haverkamp et al. (1977, Soil Science Society of America Journal 41, 285-294). For the
    published form a / (a + s^beta), h_theta is a^(1/beta), and likewise for h_k.

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.Haverkamp(theta_r=0, theta_s=0.3, h_theta=38.6, beta=2.9)
    >>> round(soil.theta(-38.6), 3)
    0.15
    """

    model = "haverkamp"
    _usually_free = ("h_theta", "beta", "h_k", "gamma", "ks")

    h_theta: float = parameter(Spec((0.1, 1e7), LENGTH, above=0.0))
    beta: float = parameter(Spec((0.1, 15.0), above=0.0))
    h_k: float = parameter(Spec((0.01, 1e4), LENGTH, above=0.0, conductive=True), UNSET)
    gamma: float = parameter(Spec((0.5, 30.0), above=0.0, conductive=True), UNSET)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {
            "h_theta": texture.median_suction,
            "beta": texture.median_slope,
            "h_k": (1 - 1 / texture.n) ** 2 / texture.alpha,
            "gamma": 1.5 * texture.n,
        }
