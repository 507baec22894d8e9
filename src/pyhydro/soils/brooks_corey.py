"""Brooks and Corey's power law, and Soto's fractal model, which is the same in other parameters."""

from __future__ import annotations

from dataclasses import dataclass

from pyhydro._checks import choice
from pyhydro.soils.base import Soil
from pyhydro.soils.spec import SUCTION, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH

_EXPONENTS = {"burdine": 3.0, "mualem": 2.5}


@dataclass(frozen=True, kw_only=True)
class _PowerLaw(Soil):
    # The objective has a minimum between every two readings that the air entry can lie between.
    _curve_starts = 6

    lambda_: float = parameter(Spec((0.005, 10.0), above=0.0))
    theory: str

    def __post_init__(self) -> None:
        super().__post_init__()
        choice(self.theory, _EXPONENTS, ("theory",), "theory")

    def _native_value(self, name: str) -> float:
        return _EXPONENTS[self.theory] if name == "exponent" else super()._native_value(name)


@dataclass(frozen=True, kw_only=True)
class BrooksCorey(_PowerLaw):
    """Se = (air_entry / suction)^lambda, and K = ks Se^(3 + 2/lambda) in Burdine's theory or
    ks Se^(2.5 + 2/lambda) in Mualem's."""

    model = "brooks-corey"
    _usually_free = ("air_entry", "lambda", "ks")

    air_entry: float = parameter(SUCTION)
    theory: str = "burdine"

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"air_entry": texture.air_entry, "lambda": texture.pore_size_index}


@dataclass(frozen=True, kw_only=True)
class Soto(_PowerLaw):
    """theta = theta_r (1 + (suction / h0)^-lambda), up to theta_s. The fractal dimension is
    3 - lambda. The model degenerates at theta_r = 0, where h0 is infinite."""

    model = "soto"
    _usually_free = ("h0", "lambda", "ks")

    theta_r: float = parameter(Spec((1e-3, 0.4), above=0.0, within=(0.0, 1.0)))
    h0: float = parameter(Spec((1e-3, 1e27), LENGTH, above=0.0))
    theory: str = "mualem"

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        theta_r, index = max(texture.theta_r, 0.05 * texture.theta_s), texture.pore_size_index
        ratio = (texture.theta_s - theta_r) / theta_r
        h0 = texture.air_entry * min(ratio ** (1 / max(index, 0.02)), 1e20)
        return {"theta_r": theta_r, "h0": h0, "lambda": index}
