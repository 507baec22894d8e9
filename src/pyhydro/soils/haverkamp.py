"""Haverkamp's power laws."""

from __future__ import annotations

from dataclasses import dataclass

from pyhydro.soils.base import Soil
from pyhydro.soils.spec import UNSET, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH


@dataclass(frozen=True, kw_only=True)
class Haverkamp(Soil):
    """Se = 1 / (1 + (suction / h_theta)^beta) and K = ks / (1 + (suction / h_k)^gamma).

    For the published form a / (a + suction^beta), h_theta is a^(1/beta), and likewise for h_k.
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
