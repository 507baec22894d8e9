"""Changes to the tables of a project. Each gives a changed copy, and values are in its units."""

from __future__ import annotations

import copy
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyhydro.analysis.curve_fits import fit_curves
from pyhydro.common.checks import Floats
from pyhydro.inverse.objective.parameters import USUAL_RATIO, estimate_to_dict
from pyhydro.inverse.problem import InverseProblem
from pyhydro.inverse.result import outcome_of
from pyhydro.io.project.project import problem_of
from pyhydro.io.project.reader import DocumentReader
from pyhydro.observations.catalogue import as_observation
from pyhydro.observations.points import Retention
from pyhydro.soils.base import Soil
from pyhydro.soils.catalogue import DEFAULT_MODEL, model_named
from pyhydro.soils.hysteresis import has_hysteresis
from pyhydro.soils.profile import SoilProfile
from pyhydro.soils.texture import TEXTURES
from pyhydro.units import NONE, Units

Document = dict[str, Any]
"""As `Project.to_dict` gives it, so that it names no other file."""

WITH_HYSTERESIS = f"{DEFAULT_MODEL} with hysteresis"
_COMMON = ("theta_r", "theta_s", "ks", "anisotropy")


class EditedExperiment(NamedTuple):
    table: dict[str, Any]
    origins: Sequence[int | None]
    """For each stage, its index before the edit. None for a new one."""


def problem_in(document: Document) -> InverseProblem:
    return problem_of(DocumentReader(Path()).read(document, Path("the project")))


def left_out(document: Document, index: int) -> list[int]:
    """The readings of a set whose weight is zero."""
    return np.flatnonzero(_weights(document["observations"][index]) == 0).tolist()


def with_left_out(document: Document, index: int, rows: Collection[int]) -> Document:
    """These readings of a set, and no others. One that returns gets the set's usual weight."""
    changed = copy.deepcopy(document)
    table = changed["observations"][index]
    weights = _weights(table)
    weights[weights == 0] = np.median(weights[weights > 0]) if weights.any() else 1.0
    weights[list(rows)] = 0.0
    table["weight"] = weights.tolist()
    if np.all(weights == 1):
        del table["weight"]
    return changed


def _weights(table: dict[str, Any]) -> Floats:
    count = np.size(table.get("value", table.get("time", table.get("head", 0))))
    return np.full(count, table.get("weight", 1.0), dtype=float)


def is_free(problem: InverseProblem, name: str) -> bool:
    return name in problem.estimates or (problem.options.priors and name in problem.field_priors)


def with_parameter(document: Document, name: str, value: float, free: bool) -> Document:
    """Held at `value`, or estimated from it."""
    changed = copy.deepcopy(document)
    layer, _, field = name.rpartition(".")
    table = changed["soil"][int(layer.removeprefix("layer")) - 1] if layer else changed["soil"]
    bounds = table[field] if isinstance(table.get(field), dict) else {}
    table[field] = bounds | {"start": value} if free else value
    if not free:
        changed.get("priors", {}).pop(name, None)
    return changed


def with_model(document: Document, name: str) -> Document:
    """Every layer starts from the likeness of its present curve in that model."""
    if name == WITH_HYSTERESIS:
        return _with_hysteresis(document)
    problem, model, changed = problem_in(document), model_named(name), copy.deepcopy(document)
    if not problem.forward.has_flow:
        points = [as_observation(item) for item in problem.forward.readings]
        fitted = replace(outcome_of(fit_curves(points, name)).problem, units=problem.units)
        return changed | {"soil": fitted.to_dict()["soil"]}
    soils = tuple(_likeness(soil, name) for soil in problem.profile.soils)
    profile, tables = SoilProfile(soils, problem.profile.bottoms), dict[str, Any]()
    shaped = {
        problem.profile.places[n][0] for n in problem.estimates if n.split(".")[-1] not in _COMMON
    }
    for full, (layer, field) in profile.places.items():
        if (
            full in problem.estimates
            if field in _COMMON
            else layer in shaped and field in model.usually_free
        ):
            tables[full] = {}
    changed["soil"] = profile.to_dict(problem.units, tables)
    priors = {n: own for n, own in changed.pop("priors", {}).items() if n.split(".")[-1] in _COMMON}
    if problem.options.priors:
        names = (n for n, (i, field) in profile.places.items() if field == "l" and i in shaped)
        changed["priors"] = priors | {name: {} for name in names}
    return changed


def _with_hysteresis(document: Document) -> Document:
    """Few runs decide the wetting alpha, so it has the usual prior."""
    soils = problem_in(document).profile.soils
    is_ready = all(soil.model == DEFAULT_MODEL for soil in soils)
    changed = copy.deepcopy(document) if is_ready else with_model(document, DEFAULT_MODEL)
    for table in changed["soil"] if len(soils) > 1 else [changed["soil"]]:
        table.setdefault("alpha_wetting", estimate_to_dict(USUAL_RATIO, Units(), NONE))
    return changed


def model_shown(soil: Soil) -> str:
    """As `with_model` takes it."""
    return WITH_HYSTERESIS if has_hysteresis(soil) else soil.model


def _likeness(soil: Soil, name: str) -> Soil:
    model, heads = model_named(name), -np.geomspace(1, 3000, 25)
    common = {field: getattr(soil, field) for field in _COMMON}
    common["theta_r"] = max(common["theta_r"], model.specs["theta_r"].search[0])
    likeness = outcome_of(fit_curves(Retention(heads, soil.theta(heads)), name, fixed=common))
    values = model.values_like(TEXTURES["loam"])
    known = {n: item.value for n, item in likeness.parameters.items() if item.free}
    known = {n: float(np.clip(value, *model.specs[n].search)) for n, value in known.items()}
    return model.build(values | common | known)
