"""The van Genuchten-Mualem model."""

from __future__ import annotations

from dataclasses import dataclass

from pyhydro.errors import InputError
from pyhydro.soils.base import Soil, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import PER_LENGTH


@dataclass(frozen=True, kw_only=True)
class VanGenuchten(Soil):
    """Se = (1 + |alpha h|^n)^-m and K = ks Se^l (1 - (1 - Se^(1/m))^m)^2, with m = 1 - 1/n.

    >>> loam = VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.01502, n=1.592, ks=0.0007)
    >>> round(loam.theta(-500), 4)
    0.1434
    """

    model = "van-genuchten"
    usually_free = ("alpha", "n", "ks")

    alpha: float = parameter(Spec((1e-4, 10.0), PER_LENGTH, above=0.0))
    n: float = parameter(Spec((1.01, 15.0), above=1.0))
    l: float = parameter(Spec((-2.0, 20.0)), default=0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        least = -2 * self.n / (self.n - 1)
        if self.l <= least:
            raise InputError(
                f"must be greater than -2/m = {least:.3g}, or K would rise as the soil dries",
                ("l",),
            )

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"alpha": texture.alpha, "n": texture.n, "ks": texture.ks}
