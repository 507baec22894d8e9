"""The twelve USDA texture classes, with the mean van Genuchten parameters of Carsel and Parrish
(1988, Water Resources Research 24, 755-769)."""

from __future__ import annotations

from typing import NamedTuple

_CM_PER_DAY = 1 / 86400


class Texture(NamedTuple):
    theta_r: float
    theta_s: float
    alpha: float
    n: float
    ks: float


TEXTURES = {
    "sand": Texture(0.045, 0.43, 0.145, 2.68, 712.8 * _CM_PER_DAY),
    "loamy sand": Texture(0.057, 0.41, 0.124, 2.28, 350.2 * _CM_PER_DAY),
    "sandy loam": Texture(0.065, 0.41, 0.075, 1.89, 106.1 * _CM_PER_DAY),
    "loam": Texture(0.078, 0.43, 0.036, 1.56, 24.96 * _CM_PER_DAY),
    "silt": Texture(0.034, 0.46, 0.016, 1.37, 6.0 * _CM_PER_DAY),
    "silt loam": Texture(0.067, 0.45, 0.020, 1.41, 10.8 * _CM_PER_DAY),
    "sandy clay loam": Texture(0.100, 0.39, 0.059, 1.48, 31.44 * _CM_PER_DAY),
    "clay loam": Texture(0.095, 0.41, 0.019, 1.31, 6.24 * _CM_PER_DAY),
    "silty clay loam": Texture(0.089, 0.43, 0.010, 1.23, 1.68 * _CM_PER_DAY),
    "sandy clay": Texture(0.100, 0.38, 0.027, 1.23, 2.88 * _CM_PER_DAY),
    "silty clay": Texture(0.070, 0.36, 0.005, 1.09, 0.48 * _CM_PER_DAY),
    "clay": Texture(0.068, 0.38, 0.008, 1.09, 4.8 * _CM_PER_DAY),
}
