"""Soils as the rows of materials in HYDRUS's input."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from pyhydro.io.hydrus.materials import Model, parameter_names
from pyhydro.soils.base import Soil, missing_parameters, parameter_value
from pyhydro.soils.hysteresis import has_hysteresis, on_wetting
from pyhydro.soils.models.brooks_corey import BrooksCorey, Soto
from pyhydro.soils.models.kosugi import Kosugi
from pyhydro.soils.models.van_genuchten import (
    Durner,
    ModifiedVanGenuchten,
    VanGenuchten,
    VanGenuchtenAirEntry,
)

AIR_ENTRY = 2.0
"""That of HYDRUS's model 3, in cm."""
WITH_HYSTERESIS = Model(0, 3)
_TITLES = (
    *("van Genuchten-Mualem", "modified van Genuchten", "Brooks-Corey"),
    *("van Genuchten-Mualem with an air entry of -2 cm", "Kosugi", "Durner"),
)


class SoilRows(NamedTuple):
    """HYDRUS has one model for all its materials."""

    model: Model
    rows: list[list[float]]

    @property
    def title(self) -> str:
        kind = self.model.hysteresis
        return _TITLES[self.model.number] + f" with hysteresis of kind {kind}" * bool(kind)

    def lines(self) -> list[str]:
        cells = [parameter_names(self.model), *([f"{v:.6g}" for v in row] for row in self.rows)]
        return ["".join(f" {cell:>11}" for cell in line) for line in cells]


def soil_rows(soils: Sequence[Soil], length: float, speed: float) -> SoilRows | None:
    """None unless HYDRUS has one model for all, and ks is known. `length` and `speed` are the sizes
    of its units, in cm and seconds."""
    if any(map(missing_parameters, soils)):
        return None
    # A plain van Genuchten soil can stand among those of three other models.
    for model in (*(Model(number, 0) for number in range(len(_TITLES))), WITH_HYSTERESIS):
        rows = [row for soil in soils if (row := soil_row(soil, model, length, speed))]
        if len(rows) == len(soils):
            return SoilRows(model, rows)
    return None


def soil_row(soil: Soil, model: Model, length: float, speed: float) -> list[float] | None:
    """None unless that model has this soil's curves."""

    def row(scale: float, shape: float, connectivity: float, *more: float) -> list[float]:
        return [soil.theta_r, soil.theta_s, scale, shape, soil.ks / speed, connectivity, *more]

    if model.hysteresis:
        if not isinstance(soil, VanGenuchten):
            return None
        own = on_wetting(soil)
        wetting = own.theta_s, parameter_value(own, "alpha") * length, own.ks / speed
        return row(soil.alpha * length, soil.n, soil.l, soil.theta_s, *wetting)
    match soil, model.number:
        case _ if has_hysteresis(soil):
            return None
        case VanGenuchten(alpha=alpha, n=n, l=l), 0:
            return row(alpha * length, n, l)
        case VanGenuchten(alpha=alpha, n=n, l=l) | ModifiedVanGenuchten(alpha=alpha, n=n, l=l), 1:
            theta_m, theta_k = (_given(soil, name, soil.theta_s) for name in ("theta_m", "theta_k"))
            k_k = _given(soil, "k_k", soil.ks) / speed
            return row(alpha * length, n, l, theta_m, soil.theta_r, theta_k, k_k)
        case BrooksCorey(lambda_=shape, theory=theory) | Soto(lambda_=shape, theory=theory), 2:
            # There K goes as Se to the power 2/n + l + 2.
            air_entry = -float(soil.head(soil.theta_s))
            return row(length / air_entry, shape, 1.0 if theory == "burdine" else 0.5)
        case VanGenuchtenAirEntry(alpha=alpha, n=n, l=l, air_entry=entry), 3 if entry == AIR_ENTRY:
            return row(alpha * length, n, l)
        case Kosugi(h_m=median, sigma=sigma, l=l), 4:
            return row(median / length, sigma, l)
        case Durner(alpha=alpha, n=n, l=l, w2=w2, alpha2=alpha2, n2=n2), 5:
            return row(alpha * length, n, l, w2, alpha2 * length, n2)
        case VanGenuchten(alpha=alpha, n=n, l=l), 5:
            return row(alpha * length, n, l, 0.0, alpha * length, n)
    return None


def _given(soil: Soil, name: str, default: float) -> float:
    value = getattr(soil, name, math.nan)
    return default if math.isnan(value) else value
