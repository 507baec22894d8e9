"""HYDRUS's soil models and their parameters, as the ``soil`` tables of a project."""

from __future__ import annotations

from typing import Any, NamedTuple

from pyhydro.io.hydrus.lines import Lines

_COMMON = "thr ths Alfa n Ks l"
_NAMES = {"thr": "theta_r", "ths": "theta_s", "Alfa": "alpha", "Ks": "ks", "Alfa2": "alpha2"}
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


class Material(NamedTuple):
    """In the units of the files."""

    values: dict[str, float]
    place: str
    bounds: dict[str, tuple[float | None, float | None]]
    """Of those that are fitted."""


def read_model(lines: Lines) -> int:
    given = lines.values("Model", "Hysteresis")
    if given["Hysteresis"]:
        raise lines.refuse("hysteresis")
    if given["Model"] not in _MODELS:
        name = "dual porosity" if given["Model"] in (6, 7) else "dual permeability or a table"
        raise lines.refuse(f"soil model {given['Model']:g} ({name})")
    return int(given["Model"])


def read_material(lines: Lines, model: int, is_fitted: bool) -> Material:
    """In FIT.IN the values are followed by flags, minima and maxima. A bound of zero is none."""
    names = _MODELS[model][1]
    values, place, bounds = lines.values(names), lines.place, {}
    if is_fitted:
        flags, lows, highs = (lines.values(names) for _ in range(3))
        bounds = {n: (lows[n] or None, highs[n] or None) for n in values if flags[n]}
    if model == 1:
        extra = {"thm": "ths", "tha": "thr", "thk": "ths", "Kk": "Ks"}
        if any(
            values.pop(n) != values[own] or {n, own} & bounds.keys() for n, own in extra.items()
        ):
            raise lines.refuse("the modified van Genuchten model of Vogel and Cislerova")
    if model == 2 and (values["l"] not in _THEORIES or "l" in bounds):
        raise lines.refuse("Brooks and Corey's model with an l that is not fixed at 1 or 0.5")
    return Material(values, place, bounds)


def is_plate(material: Material, model: int, centimetres: float) -> bool:
    """`centimetres` is the size of the unit of length."""
    alpha = material.values["Alfa"] / centimetres
    return model != 4 and alpha < _PLATE_ALPHA and not material.bounds


def name_of(name: str, model: int) -> str:
    return (_NAMES | _MODELS[model][2]).get(name, name)


def soil_table(material: Material, model: int, per_time: float) -> dict[str, Any]:
    """Rates are multiplied by `per_time`."""
    table: dict[str, Any] = {"model": _MODELS[model][0]}
    for name, value in material.values.items():
        low, high = material.bounds.get(name, (None, None))
        if model == 2 and name == "l":
            table["theory"] = _THEORIES[value]
            continue
        if model == 2 and name == "Alfa":
            value, low, high = value and 1 / value, high and 1 / high, low and 1 / low
        entry = {"start": value, "min": low, "max": high}
        entry = {k: v * per_time if name == "Ks" else v for k, v in entry.items() if v is not None}
        table[name_of(name, model)] = entry if name in material.bounds else entry["start"]
    return table
