"""The twelve USDA texture classes, with the mean van Genuchten parameters of Carsel and Parrish
(1988, Water Resources Research 24, 755-769). Their sand is about the middle of each class."""

from __future__ import annotations

import re
from typing import NamedTuple

from pyhydro.common.checks import choice
from pyhydro.units import DAY

CM_PER_DAY = 1 / DAY
PARTICLE_DENSITY = 2.65
"""In g/cm³."""
_SYNONYMS = {"silty loam": "silt loam", "silt clay loam": "silty clay loam"}


class Texture(NamedTuple):
    theta_r: float
    theta_s: float
    alpha: float
    n: float
    ks: float
    sand: float | None = None
    """In percent, if it is known."""

    @property
    def air_entry(self) -> float:
        """Of a Brooks-Corey curve that resembles this one."""
        return 0.8 / self.alpha

    @property
    def pore_size_index(self) -> float:
        """Brooks and Corey's lambda, after Lenhard, Parker and Mishra (1989)."""
        return float((self.n - 1) * (1 - 0.5 ** (self.n / (self.n - 1))))

    @property
    def median_suction(self) -> float:
        """Where Se is one half, or about 8,000 / alpha if that is less."""
        power = min(self.n / (self.n - 1), 13 * self.n)
        return float((2**power - 1) ** (1 / self.n) / self.alpha)

    @property
    def median_slope(self) -> float:
        """The slope of the logit of Se against log suction there."""
        return 2 * self.pore_size_index


TEXTURES = {
    "sand": Texture(0.045, 0.43, 0.145, 2.68, 712.8 * CM_PER_DAY, 92),
    "loamy sand": Texture(0.057, 0.41, 0.124, 2.28, 350.2 * CM_PER_DAY, 82),
    "sandy loam": Texture(0.065, 0.41, 0.075, 1.89, 106.1 * CM_PER_DAY, 65),
    "loam": Texture(0.078, 0.43, 0.036, 1.56, 24.96 * CM_PER_DAY, 41),
    "silt": Texture(0.034, 0.46, 0.016, 1.37, 6.0 * CM_PER_DAY, 7),
    "silt loam": Texture(0.067, 0.45, 0.020, 1.41, 10.8 * CM_PER_DAY, 20),
    "sandy clay loam": Texture(0.100, 0.39, 0.059, 1.48, 31.44 * CM_PER_DAY, 60),
    "clay loam": Texture(0.095, 0.41, 0.019, 1.31, 6.24 * CM_PER_DAY, 32),
    "silty clay loam": Texture(0.089, 0.43, 0.010, 1.23, 1.68 * CM_PER_DAY, 10),
    "sandy clay": Texture(0.100, 0.38, 0.027, 1.23, 2.88 * CM_PER_DAY, 51),
    "silty clay": Texture(0.070, 0.36, 0.005, 1.09, 0.48 * CM_PER_DAY, 7),
    "clay": Texture(0.068, 0.38, 0.008, 1.09, 4.8 * CM_PER_DAY, 20),
}


def class_named(text: object) -> str:
    name = " ".join(re.split(r"[\s_-]+", str(text).strip().lower()))
    return choice(_SYNONYMS.get(name, name), TEXTURES, ("texture",), "texture class")


def class_of(sand: float, clay: float) -> str:
    """By the limits of the USDA's triangle, from percentages."""
    silt = 100 - sand - clay
    limits = {
        "sand": silt + 1.5 * clay < 15,
        "loamy sand": silt + 2 * clay < 30,
        "silty clay": clay >= 40 and silt >= 40,
        "sandy clay": clay >= 35 and sand > 45,
        "clay": clay >= 40,
        "silty clay loam": clay >= 27 and sand <= 20,
        "clay loam": clay >= 27 and sand <= 45,
        "sandy clay loam": clay >= 20 and silt < 28,
        "silt": silt >= 80 and clay < 12,
        "silt loam": silt >= 50,
        "loam": clay >= 7 and sand <= 52,
    }
    return next((name for name, holds in limits.items() if holds), "sandy loam")
