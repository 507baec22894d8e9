"""Gardner's exponential model."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyhydro.soils.base import Soil
from pyhydro.soils.spec import INVERSE_SUCTION, parameter
from pyhydro.soils.texture import Texture


@dataclass(frozen=True, kw_only=True)
class Gardner(Soil):
    """Se = K / ks = exp(alpha h).

    >>> round(Gardner(theta_r=0, theta_s=0.4, alpha=0.1, ks=1).conductivity(-10), 4)
    0.3679
    """

    model = "gardner"
    _usually_free = ("alpha", "ks")

    alpha: float = parameter(INVERSE_SUCTION)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"alpha": math.log(2) * texture.alpha}
