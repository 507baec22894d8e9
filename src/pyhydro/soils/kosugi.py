"""Kosugi's log-normal model."""

from __future__ import annotations

from dataclasses import dataclass

from pyhydro.errors import InputError
from pyhydro.soils.base import Soil
from pyhydro.soils.spec import CONNECTIVITY, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH


@dataclass(frozen=True, kw_only=True)
class Kosugi(Soil):
    """Se = Q(x) and K = ks Se^l Q(x + sigma)^2, where x = ln(suction / h_m) / sigma and Q is the
    upper tail of the normal distribution."""

    model = "kosugi"
    _usually_free = ("h_m", "sigma", "ks")

    h_m: float = parameter(Spec((0.1, 1e7), LENGTH, above=0.0))
    sigma: float = parameter(Spec((0.1, 6.0), above=0.0))
    l: float = parameter(CONNECTIVITY, default=0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.l < -2:
            raise InputError("must be at least -2, or K would rise as the soil dries", ("l",))

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"h_m": texture.median_suction, "sigma": 1.6 / texture.median_slope}
