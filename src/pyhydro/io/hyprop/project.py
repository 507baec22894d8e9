"""A HYPROP export as the tables of a project file: a core that evaporates as it was weighed."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro._version import FORMAT
from pyhydro.analysis.curve_fits import fit_curves
from pyhydro.common import limits
from pyhydro.common.checks import Floats, choice, number
from pyhydro.errors import FitWarning
from pyhydro.inverse.result import outcome_of
from pyhydro.io.hyprop.export import Export, read_export
from pyhydro.io.hyprop.run import run_of
from pyhydro.io.imported import Imported
from pyhydro.io.sheets.options import SheetOptions
from pyhydro.io.tables.reading import TableFormat
from pyhydro.observations.points import Conductivity, Retention
from pyhydro.soils.base import parameter_value
from pyhydro.soils.catalogue import DEFAULT_MODEL, model_named
from pyhydro.units import TIME, VELOCITY, Units

_UNITS = Units("cm", "d")
# The error of a head in cm, and as a fraction: the rate of evaporation is known only as its mean
# between weighings. And that of a weight in g.
_HEAD_SD, _HEAD_FRACTION, _WEIGHT_SD = 1.0, 0.03, 0.3
# That of an added water content, which was measured on a few grams from elsewhere in the core.
_ADDED_SD = 0.01
# Near saturation the gradient is too small to read, so bounds must keep the wet end of K plausible.
_BOUNDS = {"ks": (1e-7, 0.05), "alpha": (2e-4, 0.5), "alpha2": (2e-4, 0.5), "omega": (1e-8, 0.1)}
_BOUNDS |= {"l": (-2.0, 10.0)}


def import_hyprop(path: Path, flags: SheetOptions) -> Imported:
    export = read_export(path, TableFormat(None, flags.decimal, flags.encoding))
    run = run_of(export)
    length, area, depths, time, heads, rows, weighed, water, water_at, *_ = run
    end, points = float(max(time[own[-1]] for own in rows)), run.points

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
        for depth, head, own in zip(depths, heads, rows, strict=True)
    ]
    within = (weighed >= 0) & (weighed <= end)
    # A balance that logs by itself gives far more weighings than there is information.
    kept = np.flatnonzero(within)[:: 1 + within.sum() // limits.HYPROP_READINGS]
    weights = {"time": days(weighed[kept]), "value": water[kept].tolist(), "sd": _WEIGHT_SD}
    observations += [{"quantity": "weight", **weights}] * bool(kept.size)
    added = [own[~np.isnan(export.retention.weight)] for own in export.retention]
    notes = list(run.notes)
    wettest_first = added[1][np.argsort(-added[0])]
    if np.any(wettest_first - np.minimum.accumulate(wettest_first) > 3 * _ADDED_SD):
        message = "The added water contents rise as the soil dries, as no curve can. Check them."
        notes.append(FitWarning("unusual-values", message))
    if added[0].size:
        table = {"quantity": "retention", "head": added[0].tolist(), "value": added[1].tolist()}
        observations.append(table | {"sd": (_ADDED_SD / np.sqrt(added[2])).tolist()})
    for quantity, (head, value), size in zip(
        ("retention", "conductivity"), points, (1.0, _UNITS.size(VELOCITY)), strict=True
    ):
        table = {"quantity": quantity, "head": head.tolist(), "value": (value / size).tolist()}
        observations += [table | {"held_out": True}] * bool(head.size)

    edges = np.linspace(0, end, limits.HYPROP_READINGS + 1)
    top = min(float(np.mean(heads[:, 0] - depths)), -0.1)
    soil, of_soil = _soil(export, flags, points, (added[0], added[1]))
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
        *run.understood,
        *[f"{added[0].size} added water contents, as from a dew-point meter, are fitted too"]
        * bool(added[0].size),
        "the raw tensions and weights are fitted; the points of the simplified evaporation method "
        "are worked out from them, and held out as a check",
        of_soil,
    ]
    return Imported(document, understood, {}, [path], tuple(notes))


def _soil(
    export: Export, flags: SheetOptions, points: Any, added: tuple[Floats, Floats]
) -> tuple[dict[str, Any], str]:
    """It starts from a fit to the `points`, in the model that the export names."""
    described = export.text("model description")[0].lower()
    is_bimodal, named = "bimodal" in described, DEFAULT_MODEL
    if "genuchten" in described and ("pdi" in described or is_bimodal):
        named = ("pdi-bimodal" if is_bimodal else "pdi") if "pdi" in described else "durner"
    source = (
        "as given"
        if flags.model
        else "by default"
        if named == DEFAULT_MODEL
        else "as in the export"
    )
    # Van Genuchten's curve ends at a residual water content, and a drying soil goes on to none.
    # Two modes follow the added points of real cores more closely than one does.
    if named == DEFAULT_MODEL and added[0].size:
        named = "pdi-bimodal"
        source = source if flags.model else "which reaches the added points in dry soil"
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
    observations: list[Any] = [Retention(*np.append(retention, added, axis=1))]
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
    return table | fixed, f"the soil model is {model.name}, {source}; --model chooses another"
