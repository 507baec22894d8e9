"""Brooks and Corey's power law, and Soto's fractal model, which is the same in other parameters."""

from __future__ import annotations

from dataclasses import dataclass

from pyhydro.common.checks import choice
from pyhydro.soils.base import Soil
from pyhydro.soils.parameters import SUCTION, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH

_EXPONENTS = {"burdine": 3.0, "mualem": 2.5}


@dataclass(frozen=True, kw_only=True, eq=False)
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


@dataclass(frozen=True, kw_only=True, eq=False)
class BrooksCorey(_PowerLaw):
    """Brooks and Corey's power law.

    Parameters
    ----------
    theta_r, theta_s : float
        The residual and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    air_entry : float
        The suction at which the soil starts to drain, in cm.
    lambda_ : float
        The pore-size index. Files and results call it "lambda".
    theory : {"burdine", "mualem"}, default "burdine"
        The model of conductivity.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        Se = (air_entry / s)^lambda
        K = ks Se^(3 + 2/lambda) in Burdine's theory, or ks Se^(2.5 + 2/lambda) in Mualem's

    after Brooks and Corey (1964, Hydrology Paper 3, Colorado State University).

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.BrooksCorey(theta_r=0, theta_s=0.4, air_entry=10, lambda_=0.5)
    >>> round(soil.theta(-40), 3)
    0.2
    """

    model = "brooks-corey"
    _usually_free = ("air_entry", "lambda", "ks")

    air_entry: float = parameter(SUCTION)
    theory: str = "burdine"

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"air_entry": texture.air_entry, "lambda": texture.pore_size_index}


@dataclass(frozen=True, kw_only=True, eq=False)
class Soto(_PowerLaw):
    """Soto's fractal model, which is Brooks and Corey's in other parameters.

    Parameters
    ----------
    theta_r, theta_s : float
        The residual and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    h0 : float
        The suction at which the soil holds twice theta_r, in cm.
    lambda_ : float
        The pore-size index. Files and results call it "lambda".
    theory : {"mualem", "burdine"}, default "mualem"
        The model of conductivity.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        theta = theta_r (1 + (s / h0)^-lambda), up to theta_s

    as in the program VGS. The fractal dimension is 3 - lambda, and K is as for `BrooksCorey`. The
    model degenerates at theta_r = 0, where h0 is infinite.

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.Soto(theta_r=0.05, theta_s=0.4, h0=1000, lambda_=0.5)
    >>> round(soil.theta(-250), 3)
    0.15
    """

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
