"""Gardner's exponential model."""

from __future__ import annotations

from dataclasses import dataclass

from pyhydro.soils.base import Soil, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import PER_LENGTH


@dataclass(frozen=True, kw_only=True)
class Gardner(Soil):
    """Se = K / ks = exp(alpha h).

    >>> round(Gardner(theta_r=0, theta_s=0.4, alpha=0.1, ks=1).conductivity(-10), 4)
    0.3679
    """

    model = "gardner"
    usually_free = ("alpha", "ks")

    alpha: float = parameter(Spec((1e-5, 10.0), PER_LENGTH, above=0.0))

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"alpha": texture.alpha * texture.n, "ks": texture.ks}
