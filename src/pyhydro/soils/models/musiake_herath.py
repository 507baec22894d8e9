"""Musiake and Herath's four retention curves, each with K = ks Se^n."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyhydro.errors import InputError
from pyhydro.soils.base import Soil
from pyhydro.soils.parameters import INVERSE_SUCTION, SUCTION, UNSET, Spec, parameter
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH


@dataclass(frozen=True, kw_only=True, eq=False)
class _MusiakeHerath(Soil):
    _curve_starts = 6

    n: float = parameter(Spec((0.5, 100.0), above=0.0, conductive=True, derived=True), UNSET)


@dataclass(frozen=True, kw_only=True, eq=False)
class MusiakeHerath1(_MusiakeHerath):
    """Musiake and Herath's first curve: a power of the logarithm of suction.

    Parameters
    ----------
    theta_r, theta_s : float
        The residual and the saturated water content, as volume fractions.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    alpha, beta : float
        The scale and the exponent of the curve. Both are pure numbers.
    n : float, optional
        The exponent of K. By default it is 3 + 0.015 w, where w is the integral of suction in
        cm over water content, from 15 atm to saturation.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        Se = alpha / (alpha + ln(s)^beta), and 1 up to s = 1
        K = ks Se^n

    after Musiake and Herath, with s in cm.

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.MusiakeHerath1(theta_r=0, theta_s=0.4, alpha=100, beta=3)
    >>> round(soil.theta(-100), 3)
    0.202
    """

    model = "musiake-herath-1"
    _usually_free = ("alpha", "beta", "ks")
    _curve_starts = 2

    alpha: float = parameter(Spec((0.01, 1e27), above=0.0))
    beta: float = parameter(Spec((0.5, 40.0), above=0.0))

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        median = math.log(max(texture.median_suction, 2.0))
        beta = min(texture.median_slope * median, 20.0)
        return {"alpha": median**beta, "beta": beta}


@dataclass(frozen=True, kw_only=True, eq=False)
class MusiakeHerath2(_MusiakeHerath):
    """Musiake and Herath's second curve: an exponential beyond the air entry.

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
    alpha : float
        The rate at which Se falls, in 1/cm.
    n : float, optional
        The exponent of K. By default it is 3 + 0.015 w, where w is the integral of suction in
        cm over water content, from 15 atm to saturation.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        Se = exp(alpha (air_entry - s))
        K = ks Se^n

    after Musiake and Herath, with s in cm.

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.MusiakeHerath2(theta_r=0, theta_s=0.4, air_entry=10, alpha=0.1)
    >>> round(soil.theta(-20), 3)
    0.147
    """

    model = "musiake-herath-2"
    _usually_free = ("air_entry", "alpha", "ks")

    air_entry: float = parameter(SUCTION)
    alpha: float = parameter(INVERSE_SUCTION)

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        span = min(texture.median_suction - texture.air_entry, 30 * texture.air_entry)
        return {"air_entry": texture.air_entry, "alpha": math.log(2) / span}


@dataclass(frozen=True, kw_only=True, eq=False)
class MusiakeHerath3(_MusiakeHerath):
    """Musiake and Herath's third curve: a logarithm beyond the air entry.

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
    h_r : float
        The suction at which Se reaches zero, in cm.
    n : float, optional
        The exponent of K. By default it is 3 + 0.015 w, where w is the integral of suction in
        cm over water content, from 15 atm to saturation.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        Se = 1 - ln(s - air_entry + 1) / ln(h_r - air_entry + 1)
        K = ks Se^n

    after Musiake and Herath, with s in cm.

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.MusiakeHerath3(theta_r=0, theta_s=0.4, air_entry=1, h_r=1e4)
    >>> round(soil.theta(-100), 3)
    0.2
    """

    model = "musiake-herath-3"
    _usually_free = ("air_entry", "h_r", "ks")

    air_entry: float = parameter(SUCTION)
    h_r: float = parameter(Spec((1.0, 1e9), LENGTH, above=0.0))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.h_r <= self.air_entry:
            raise InputError("must be greater than air_entry", ("h_r",))

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        span = min((texture.median_suction - texture.air_entry + 1) ** 2, 1e8)
        return {"air_entry": texture.air_entry, "h_r": texture.air_entry + span}


@dataclass(frozen=True, kw_only=True, eq=False)
class MusiakeHerath4(_MusiakeHerath):
    """Musiake and Herath's fourth curve: a power law.

    Parameters
    ----------
    theta_r : float, default 0
        The residual water content, as a volume fraction. The published form has none.
    theta_s : float
        The saturated water content, as a volume fraction.
    ks : float, optional
        The saturated conductivity, in cm/s. Without it the soil gives its retention curve alone.
    anisotropy : float, default 1
        The horizontal conductivity over the vertical one.
    air_entry : float
        The suction at which the soil starts to drain, in cm.
    b : float
        The exponent of the curve.
    n : float, optional
        The exponent of K. By default it is 3 + 0.015 w, where w is the integral of suction in
        cm over water content, from 15 atm to saturation.

    Raises
    ------
    InputError
        If a parameter is outside its physical range.

    Notes
    -----
    With the suction s = -h, and Se = (theta - theta_r) / (theta_s - theta_r),

        s = air_entry Se^-b
        K = ks Se^n

    after Musiake and Herath, with s in cm.

    Examples
    --------
    >>> import pyhydro as ph
    >>> soil = ph.MusiakeHerath4(theta_s=0.4, air_entry=10, b=2)
    >>> round(soil.theta(-40), 3)
    0.2
    """

    model = "musiake-herath-4"
    _usually_free = ("air_entry", "b", "ks")

    theta_r: float = parameter(Soil._specs()["theta_r"], default=0.0)
    air_entry: float = parameter(SUCTION)
    b: float = parameter(Spec((0.1, 200.0), above=0.0))

    @classmethod
    def _typical(cls, texture: Texture) -> dict[str, float]:
        return {"air_entry": texture.air_entry, "b": 1 / texture.pore_size_index}
