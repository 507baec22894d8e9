"""Gardner's exponential model."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyhydro.soils.base import Soil
from pyhydro.soils.parameters import INVERSE_SUCTION, parameter
from pyhydro.soils.texture import Texture


@dataclass(frozen=True, kw_only=True, eq=False)
class Gardner(Soil):
    """Gardner's exponential model, for which many flows have closed forms.

    Parameters
    ----------
    theta_r, theta_s : float
        The residual and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    alpha : float
        The inverse of the capillary length, in 1/cm.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        Se = K / ks = exp(-alpha s)

    after Gardner (1958, Soil Science 85, 228-232).

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.Gardner(theta_r=0, theta_s=0.4, alpha=0.1, ks=1e-3)
    >>> round(soil.theta(-10), 3)
    0.147
    """

    model = "gardner"
    _usually_free = ("alpha", "ks")

    alpha: float = parameter(INVERSE_SUCTION)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"alpha": math.log(2) * texture.alpha}
