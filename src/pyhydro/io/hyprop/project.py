"""A HYPROP export as the tables of a project file: a core that evaporates as it was weighed."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro._version import FORMAT
from pyhydro.analysis.curve_fits import fit_curves
from pyhydro.classical.evaporation import simplified_evaporation
from pyhydro.common.checks import Floats, choice, number
from pyhydro.errors import InputError
from pyhydro.forward.cavitation import sound_readings
from pyhydro.inverse.result import outcome_of
from pyhydro.io.hyprop.export import Export, read_export
from pyhydro.io.imported import Imported
from pyhydro.io.sheets.options import SheetOptions
from pyhydro.io.tables.reading import TableFormat
from pyhydro.observations.points import Conductivity, Retention
from pyhydro.soils.base import parameter_value
from pyhydro.soils.catalogue import DEFAULT_MODEL, model_named
from pyhydro.units import TIME, VELOCITY, Units

_UNITS = Units("cm", "d")
# Readings are thinned to so many, since their errors are far from independent.
_READINGS = 80
# The error of a head in cm, and as a fraction: the rate of evaporation is known only as its mean
# between weighings. And that of a weight in g.
_HEAD_SD, _HEAD_FRACTION, _WEIGHT_SD = 1.0, 0.03, 0.3
# No export tells K near saturation, where the gradient is too small to read. Only bounds can.
_BOUNDS = {"ks": (1e-7, 0.05), "alpha": (2e-4, 0.5), "alpha2": (2e-4, 0.5), "omega": (1e-8, 0.1)}
_BOUNDS |= {"l": (-2.0, 10.0)}


def import_hyprop(path: Path, flags: SheetOptions) -> Imported:
    from scipy.interpolate import PchipInterpolator

    export = read_export(path, TableFormat(None, flags.decimal, flags.encoding))
    length, area, depths, notes = _geometry(export)
    water, of_water = _water(export, length * area)
    start, drier = export.time[0], np.minimum.accumulate(water)
    time, weighed = export.time - start, export.weighed - start
    if drier[-1] >= drier[0] or weighed[-1] <= 0:
        raise InputError(f"{path}: the core loses no weight while tensions are read; check both")
    water_at = PchipInterpolator(weighed, drier)
    counts = [
        min(sound_readings(time, own, True), int(time.searchsorted(weighed[-1], "right")))
        for own in export.heads
    ]
    if min(counts) < 10:
        raise InputError(f"{path}: a tensiometer has under ten sound readings; check its column")
    rows = [
        _thinned(time[:count], own[:count]) for own, count in zip(export.heads, counts, strict=True)
    ]
    end = float(time[max(counts) - 1])
    both = rows[int(np.argmin(counts))]
    points = simplified_evaporation(
        time[both],
        export.heads[:, both],
        water_at(time[both]) / area,
        length,
        depths[1] - depths[0],
    )

    def days(seconds: Floats | float) -> Any:
        return _UNITS.express(seconds, TIME)

    observations: list[dict[str, Any]] = [
        {
            "quantity": "head",
            "at": {"depth": depth},
            "time": days(time[own]),
            "value": head[own].tolist(),
        }
        | {"sd": (_HEAD_SD + _HEAD_FRACTION * np.abs(head[own])).round(2).tolist()}
        for depth, head, own in zip(depths, export.heads, rows, strict=True)
    ]
    within = (weighed >= 0) & (weighed <= end)
    # A balance that logs by itself gives far more weighings than there is information.
    kept = np.flatnonzero(within)[:: 1 + within.sum() // _READINGS]
    weights = {"time": days(weighed[kept]), "value": water[kept].tolist(), "sd": _WEIGHT_SD}
    observations += [{"quantity": "weight", **weights}] * bool(kept.size)
    for quantity, (head, value), size in zip(
        ("retention", "conductivity"), points, (1.0, _UNITS.size(VELOCITY)), strict=True
    ):
        table = {"quantity": quantity, "head": head.tolist(), "value": (value / size).tolist()}
        observations += [table | {"held_out": True}] * bool(head.size)

    edges = np.linspace(0, end, _READINGS + 1)
    top = min(float(np.mean(export.heads[:, 0] - depths)), -0.1)
    soil, of_soil = _soil(export, flags, points)
    document = {
        "format": FORMAT,
        "title": f"HYPROP sample {export.text('sample name')[0] or path.stem}",
        "units": _UNITS.to_dict(),
        "experiment": {
            "kind": "core",
            "length": length,
            "radius": math.sqrt(area / math.pi),
            "initial": {"head": [top, top + length], "depth": [0.0, length]},
            "stages": [{"top": {"time": days(edges), "weight": water_at(edges).tolist()}}],
        },
        "soil": soil,
        "observations": observations,
    }
    understood = [
        f"a HYPROP export: {time.size} pairs of tensions, and {weighed.size} weighings",
        *notes,
        of_water,
        *(
            f"the tensiometer at {depth:g} cm is used up to {-own[count - 1]:.0f} cm, on day "
            f"{days(time[count - 1]):.1f}"
            + ", where it cavitates or the weighings end"
            * (count < time.size)
            for depth, own, count in zip(depths, export.heads, counts, strict=True)
        ),
        "the raw tensions and weights are fitted; the points of the simplified evaporation method "
        "are worked out from them, and held out as a check",
        of_soil,
    ]
    return Imported(document, understood, {}, [path])


def _geometry(export: Export) -> tuple[float, float, list[float], list[str]]:
    """The length, the area, the depths of the tensiometers, and how they were understood."""
    length, area = export.required("soil column height"), export.required("soil surface area")
    upper, lower = (export.required(f"position {name} tensiometer") for name in ("upper", "lower"))
    depths = [upper, lower] if upper < lower else [length - upper, length - lower]
    if not 0 < depths[0] < depths[1] < length:
        line = export.text("position upper")[1]
        raise InputError(f"{export.path}, line {line}: the tensiometers do not fit the core; check")
    dry, density, notes = export.number("dry soil weight"), export.number("density ["), []
    # Without those two: no ring is this wide for its height.
    volume = dry / density if dry and density else area if area > 8 * length**2 else area * length
    if abs(area / volume - 1) < 0.05 and abs(length - 1) > 0.1:
        notes.append(f"the 'surface area' of {area:g} is taken as the volume, in cm³")
        area /= length
    elif abs(area * length / volume - 1) > 0.05:
        raise InputError(
            f"{export.path}, line {export.text('soil surface area')[1]}: this area does not agree "
            f"with the volume of {volume:.0f} cm³ that the density gives; correct one"
        )
    notes.append(f"the core is {length:g} cm high, with an area of {area:.4g} cm²")
    return length, area, depths, notes


def _water(export: Export, volume: float) -> tuple[Floats, str]:
    """The weight of the water in the core at each weighing."""
    dry, initial = export.number("dry soil weight"), export.number("initial water content")
    method = export.text("calculation of water contents")[0].lower()
    if dry and not (initial and "initial" in method):
        water, source = export.net_weight - dry, f"the dry weight of {dry:g} g"
    else:
        theta = export.required("initial water content")
        theta = theta / 100 if theta > 1 else theta
        water = export.net_weight - export.net_weight[0] + theta * volume
        source = f"the initial one of {theta:.3g}"
    if water.min() < 0 or water.max() > volume:
        raise InputError(f"{export.path}: {source} gives impossible water contents; correct it")
    return water, f"water contents follow from {source}"


def _thinned(time: Floats, head: Floats) -> Any:
    """Evenly along the curve of log suction against time."""
    path = np.hypot(np.diff(time) / np.ptp(time), np.diff(np.arcsinh(head / 20)) / 5)
    along = np.append(0, np.cumsum(path))
    rows = np.unique(along.searchsorted(np.linspace(0, along[-1], _READINGS)))
    return np.minimum(rows, time.size - 1)


def _soil(export: Export, flags: SheetOptions, points: Any) -> tuple[dict[str, Any], str]:
    """It starts from a fit to the `points`, in the model that the export names."""
    described = export.text("model description")[0].lower()
    is_bimodal, named = "bimodal" in described, DEFAULT_MODEL
    if "genuchten" in described and ("pdi" in described or is_bimodal):
        named = ("pdi-bimodal" if is_bimodal else "pdi") if "pdi" in described else "durner"
    model = model_named(flags.model or named, ("--model",))
    fixed = {
        choice(name, [*model.specs, *model.options], ("--fix",), "parameter"): value
        for name, value in (flags.fix or {}).items()
    }
    held = {
        name: _UNITS.internal(number(value, ("--fix", name)), model.specs[name].dimension)
        if name in model.specs
        else value
        for name, value in fixed.items()
    }
    retention, conductivity = points
    observations: list[Any] = [Retention(*retention)]
    if conductivity[0].size > 3:
        observations.append(Conductivity(*conductivity))
    else:
        held.setdefault("ks", 1e-4)
    start = fit_curves(
        observations, model.name, fixed={"l": 0.5} | held if "l" in model.specs else held
    )
    free = {name for name, item in start.parameters.items() if item.free} | {"ks", "l", "omega"}
    free |= {choice(name, model.specs, ("--free",), "parameter") for name in flags.free or ()}
    table: dict[str, Any] = {"model": model.name}
    for name, spec in model.specs.items():
        value, bounds = (
            parameter_value(outcome_of(start).profile.soils[0], name),
            _BOUNDS.get(name, spec.search),
        )
        value = (
            math.sqrt(bounds[0] * bounds[1]) if math.isnan(value) and not spec.derived else value
        )
        if name in free and name not in fixed and not math.isnan(value):
            entry = {"start": min(max(value, bounds[0]), bounds[1])}
            entry |= dict(zip(("min", "max"), bounds, strict=True)) if name in _BOUNDS else {}
            table[name] = {key: _UNITS.express(v, spec.dimension) for key, v in entry.items()}
        elif not math.isnan(value):
            table[name] = _UNITS.express(value, spec.dimension)
    source = (
        "as given"
        if flags.model
        else "as in the export"
        if named != DEFAULT_MODEL
        else "by default"
    )
    return table | fixed, f"the soil model is {model.name}, {source}; --model chooses another"
