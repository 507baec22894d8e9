"""HYDRUS's soil models and their parameters, as the ``soil`` tables of a project."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.io.hydrus.lines import Lines

_COMMON = "thr ths Alfa n Ks l"
_NAMES = {"thr": "theta_r", "ths": "theta_s", "Alfa": "alpha", "Ks": "ks", "Alfa2": "alpha2"}
_NAMES |= {"AlfaW": "alpha_wetting", "thsW": "theta_s_wetting"}
_NAMES |= {"thm": "theta_m", "thk": "theta_k", "Kk": "k_k"}
_OF_HYSTERESIS = f"{_COMMON} thm thsW AlfaW KsW"
_MODELS = {
    0: ("van-genuchten", _COMMON, {}),
    1: ("van-genuchten", f"{_COMMON} thm tha thk Kk", {}),
    2: ("brooks-corey", _COMMON, {"Alfa": "air_entry", "n": "lambda"}),
    3: ("van-genuchten-air-entry", _COMMON, {}),
    4: ("kosugi", _COMMON, {"Alfa": "h_m", "n": "sigma"}),
    5: ("durner", f"{_COMMON} w2 Alfa2 n2", {}),
}
# Brooks and Corey's K has the exponent 2 / n + l + 2.
_THEORIES = {1.0: "burdine", 0.5: "mualem"}
# In 1/cm. A material with a smaller alpha stands for a plate that never drains.
_PLATE_ALPHA = 1e-7
# The width of a prior that holds two parameters in one ratio.
_TIE = 1e-3


class Model(NamedTuple):
    number: int
    hysteresis: int

    @property
    def is_known(self) -> bool:
        return self.number in _MODELS


class Material(NamedTuple):
    """In the units of the files."""

    values: dict[str, float]
    place: str
    bounds: dict[str, tuple[float | None, float | None]]
    """Of those that are fitted."""
    remarks: tuple[str, ...] = ()
    ties_alphas: bool = False
    ks_for_wetting: float | None = None
    """The Ks with which our soil has KsW on its main wetting curve."""


def read_model(lines: Lines) -> Model:
    given = lines.values("Model", "Hysteresis")
    model = Model(int(given["Model"]), int(given["Hysteresis"]))
    if not model.is_known:
        name = {6: "dual porosity", 7: "dual porosity", 8: "dual permeability"}.get(model.number)
        lines.refuse(f"soil model {model.number} ({name or 'a table'})")
    elif model.hysteresis and model.number > 1:
        lines.refuse("hysteresis in any model but van Genuchten's")
    return model


def model_name(model: Model) -> str:
    return _MODELS[model.number][0]


def parameter_names(model: Model) -> list[str]:
    return (_OF_HYSTERESIS if model.hysteresis else _MODELS[model.number][1]).split()


def read_material(lines: Lines, model: Model, is_fitted: bool) -> Material:
    """In FIT.IN the values are followed by flags, minima and maxima. A bound of zero is none."""
    names = " ".join(parameter_names(model))
    values, place, bounds = lines.values(names), lines.place, {}
    if is_fitted:
        flags, lows, highs = (lines.values(names) for _ in range(3))
        bounds = {n: (lows[n] or None, highs[n] or None) for n in values if flags[n]}
    material = Material(values, place, bounds)
    if model.hysteresis:
        if model.number == 1 and values["thm"] > values["ths"]:
            lines.refuse("hysteresis with a thm above ths")
        return _hysteretic(material, model.hysteresis)
    if model.number == 1:
        if values["tha"] < 0:
            lines.refuse("a negative tha, with which the water content falls below zero")
        return _modified(material)
    if model.number == 2 and (values["l"] not in _THEORIES or "l" in bounds):
        lines.refuse("Brooks and Corey's model with an l that is not fixed at 1 or 0.5")
    return material


def without(material: Material, *names: str) -> Material:
    values = {name: own for name, own in material.values.items() if name not in names}
    bounds = {name: own for name, own in material.bounds.items() if name not in names}
    return material._replace(values=values, bounds=bounds)


def _modified(material: Material) -> Material:
    """In HYDRUS's formulas, tha takes the place of thr."""
    values, bounds = material.values, material.bounds
    values["thr"] = min(values["thr"], values["tha"])
    bounds |= {"thr": bounds["tha"]} if "tha" in bounds else {}
    plain = {"thm": "ths", "thk": "ths", "Kk": "Ks"}
    same = [n for n, own in plain.items() if values[n] == values[own] and not {n, own} & {*bounds}]
    return without(material, "tha", *same)


def _hysteretic(material: Material, kind: int) -> Material:
    values, bounds, remarks = material.values, material.bounds, []
    if kind == 3 and (values["l"] != 0.5 or "l" in bounds):
        values["l"], _ = 0.5, bounds.pop("l", None)
        remarks.append("l is 0.5, as always in HYDRUS's third kind of hysteresis")
    if kind == 2 and values["thr"] < values["thsW"] <= values["ths"]:
        open_pores = (values["thsW"] - values["thr"]) / (values["ths"] - values["thr"])
        material = material._replace(ks_for_wetting=values["KsW"] / open_pores ** (values["l"] + 2))
    remarks += ["KsW is not fitted, since it follows from Ks and the air"] * ("KsW" in bounds)
    has_air = values["thsW"] < values["ths"] or {"ths", "thsW"} & {*bounds}
    unused = ("thm", "KsW") if has_air else ("thm", "KsW", "thsW")
    return without(material, *unused)._replace(remarks=tuple(remarks))


def with_one_ks(
    material: Material, states: Floats, is_theta: bool, starts_wetting: bool
) -> Material:
    """HYDRUS's second kind has a Ks for each branch. Ours has one, and takes that of wetting unless
    the soil starts mostly full, at these `states`: any other is saturated only by wetting."""
    values, wetting = material.values, material.ks_for_wetting
    if not (wetting and states.size and values["n"] > 1) or math.isclose(
        wetting, values["Ks"], rel_tol=0.01
    ):
        return material
    if is_theta:
        saturation = (states - values["thr"]) / (values["ths"] - values["thr"])
    else:
        saturation = (1 + np.abs(values["Alfa"] * states.clip(max=0)) ** values["n"]) ** (
            1 / values["n"] - 1
        )
    if "Ks" in material.bounds or (not starts_wetting and saturation.mean() > 0.5):
        remark = "KsW is not used, since K on wetting follows from Ks and the trapped air"
        return material._replace(remarks=(*material.remarks, remark))
    remark = f"ks is {wetting:.4g}, so that the soil has KsW once it has been wetted"
    return material._replace(values=values | {"Ks": wetting}, remarks=(*material.remarks, remark))


def with_ties(material: Material, same_theta: bool, twice_alpha: bool) -> Material:
    material = without(material, "thsW") if same_theta else material
    if not twice_alpha:
        return material
    material = without(material, "AlfaW")
    material.values["AlfaW"] = 2 * material.values["Alfa"]
    return material._replace(ties_alphas="Alfa" in material.bounds)


def is_plate(material: Material, model: Model, centimetres: float) -> bool:
    """`centimetres` is the size of the unit of length."""
    alpha = material.values["Alfa"] / centimetres
    return model.number != 4 and alpha < _PLATE_ALPHA and not material.bounds


def name_of(name: str, model: Model) -> str:
    return (_NAMES | _MODELS[model.number][2]).get(name, name)


def soil_table(material: Material, model: Model, per_time: float) -> dict[str, Any]:
    """Rates are multiplied by `per_time`."""
    is_modified = bool({"thm", "thk", "Kk"} & {*material.values})
    table: dict[str, Any] = {"model": model_name(model) + "-modified" * is_modified}
    for name, value in material.values.items():
        low, high = material.bounds.get(name, (None, None))
        if model.number == 2 and name == "l":
            table["theory"] = _THEORIES[value]
            continue
        if model.number == 2 and name == "Alfa":
            value, low, high = value and 1 / value, high and 1 / high, low and 1 / low
        size = per_time if name in ("Ks", "Kk") else 1
        entry = {"start": value, "min": low, "max": high}
        entry = {key: own * size for key, own in entry.items() if own is not None}
        table[name_of(name, model)] = entry if name in material.bounds else entry["start"]
    if material.ties_alphas:
        tie = {"prior_ratio": 2.0, "prior_log_sd": _TIE}
        table["alpha_wetting"] = {"start": table["alpha_wetting"], **tie}
    return table
