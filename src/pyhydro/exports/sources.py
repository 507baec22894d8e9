"""The soils to export, from results, campaigns and their saved files.

A saved result is read and not fitted again, so the export has the soil that its report shows.
"""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro._version import FORMAT
from pyhydro.batch.entries import Entry, warning_codes
from pyhydro.batch.groups.comparison import GroupComparison
from pyhydro.batch.groups.design import StatedDesign
from pyhydro.batch.result import Campaign
from pyhydro.common.checks import choice
from pyhydro.errors import FitWarning, InputError
from pyhydro.experiments.base import setup_of
from pyhydro.experiments.catalogue import read_experiment
from pyhydro.exports.nearest import Curves, nearest_soil
from pyhydro.exports.subject import SoilLayer, Subject
from pyhydro.inverse.problem import InverseProblem
from pyhydro.inverse.result import FitResult
from pyhydro.io.files import read_text
from pyhydro.io.hydrus.lines import find_file
from pyhydro.io.project.kinds import kind_of
from pyhydro.io.project.loading import load
from pyhydro.io.project.project import Project, problem_of
from pyhydro.io.project.reader import DocumentReader
from pyhydro.soils.base import Soil
from pyhydro.soils.catalogue import MODELS, model_named
from pyhydro.soils.description import SoilDescription
from pyhydro.soils.hysteresis import has_hysteresis
from pyhydro.soils.profile import MULTIPLIERS, SoilProfile
from pyhydro.soils.site import with_entries
from pyhydro.units import LENGTH, Units

Subjects = dict[str, Callable[[], Subject]]
"""By the names of groups or samples. A single soil has an empty name."""

_SAVED = ("result.json", "summary.json")
_TWO_MODES = (
    "The fitted curves have two modes of pores, as in Durner's model. The van Genuchten parameters "
    "of the fit are only the nearest single curve."
)
_OF_SITE = ("roots.", "vegetation.", "initial.")


def subjects_of(source: Any) -> Subjects:
    if isinstance(source, str | os.PathLike):
        return _of_path(Path(source))
    if isinstance(source, FitResult):
        return {"": lambda: _of_fit(source.to_dict(), lambda: source)}
    if isinstance(source, Campaign):
        return _of_campaign(source.to_dict())
    if isinstance(source, Project):
        return _of_project(source)
    try:
        profile = SoilProfile.of(source)
    except InputError:
        raise InputError(
            f"expected a fit's result, a campaign, a soil or a path, not {type(source).__name__}"
        ) from None
    return {"": lambda: _of_profile(profile)}


def chosen(subjects: Subjects, group: str | None) -> Subjects:
    if group is None:
        return subjects
    if "" in subjects:
        raise InputError("this result has only one soil; leave this out", ("group",))
    return {"": subjects[choice(group, subjects, ("group",), "group")]}


def _of_path(path: Path) -> Subjects:
    path = next((path / name for name in _SAVED if (path / name).is_file()), path)
    if path.is_dir() and not find_file(path, "SELECTOR.IN"):
        raise InputError(f"{path} holds no result; give the folder that fit, curves or batch wrote")
    if (kind := kind_of(path)) == "table":
        raise InputError(f"{path} is no result; fit it first, and export the result.json of that")
    try:
        document = json.loads(read_text(path)) if kind == "json" else None
    except (ValueError, RecursionError):
        document = None  # load names the fault
    if not isinstance(document, dict) or "experiment" in document:
        return _of_project(load(path))
    with _reading(path):
        return {name: _reading(path)(own) for name, own in _of_document(document, path).items()}


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        fault = f"lacks {error}" if isinstance(error, KeyError) else "has a value of the wrong kind"
        raise InputError(
            f"{path} {fault}; give the result.json of a fit, or the summary.json of a campaign, as "
            "pyhydro wrote it"
        ) from None


def _of_document(document: Mapping[str, Any], path: Path) -> Subjects:
    if document["format"] > FORMAT:
        raise InputError("a later version of pyhydro wrote this; upgrade to that")
    if "runs" in document:
        return _of_campaign(document)

    def subject(own: Mapping[str, Any]) -> Callable[[], Subject]:
        reader = DocumentReader(path.parent)
        return lambda: _of_fit(own, lambda: reader.read(own["project"], path).fit())

    if "soils" in document:
        names = [str(own["name"]) for own in document["soils"]]
        names = [f"{n} {k}" if names.count(n) > 1 or not n else n for k, n in enumerate(names, 1)]
        return dict(zip(names, map(subject, document["soils"]), strict=True))
    return {"": lambda: _of_fit(document, lambda: load(path).fit())}


def _of_project(project: Project) -> Subjects:
    """One that can be fitted is fitted first."""
    problem = problem_of(project)
    has_values = any(own.value is not None for own in problem.forward.readings)
    if has_values and (problem.estimates or problem.options.priors):
        return subjects_of(project.fit())
    return as_given(problem)


def as_given(problem: InverseProblem) -> Subjects:
    subject = replace(_of_profile(problem.profile), title=problem.title, units=problem.units)
    if (setup := problem.forward.setup) is setup.runs[0]:
        subject = replace(subject, setup=setup, probes=_probes(problem.to_dict(), problem.units))
    return {"": lambda: subject}


def _of_profile(profile: SoilProfile) -> Subject:
    profile.interfaces()
    layers = list(map(SoilLayer, profile.soils, profile.bottoms))
    remarks = ["This soil was given, and not fitted here."]
    remarks += _left_out(layers, profile.multipliers is not None)
    branch = "both" if any(map(has_hysteresis, profile.soils)) else None
    return Subject("", layers, branch=branch, remarks=remarks)


def _left_out(layers: list[SoilLayer], has_multipliers: bool) -> Iterator[str]:
    if has_multipliers:
        yield "The multipliers of ks in single elements are left out."
    if any(own.soil.anisotropy != 1 for own in layers):
        yield "K is the vertical one. The anisotropy is left out."


def _of_fit(document: Mapping[str, Any], fitted: Callable[[], FitResult]) -> Subject:
    project, units = dict(document["project"]), Units(**document["units"])
    values = {name: own["value"] for name, own in document["parameters"].items()}
    two_modes = (document.get("field_estimate") or {}).get("two_modes") or {}
    best = {name: own["value"] for name, own in two_modes.items()} or values
    tables, known, layers = _listed(project["soil"]), _listed(project.get("known")), []
    for index, (table, curves) in enumerate(zip(tables, document["curves"], strict=True)):
        prefix = f"layer{index + 1}." * (len(tables) > 1)
        soil = _soil(curves.get("model", table["model"]), table, best, prefix, units)
        layers.append(
            SoilLayer(
                soil,
                units.internal(table.get("bottom"), LENGTH),
                tuple(units.internal(curves["measured"], LENGTH)) if curves["measured"] else None,
                SoilDescription.of(known[index] if known else {}),
                _soil(table["model"], table, values, prefix, units) if two_modes else None,
            )
        )
    if site := {name: own for name, own in best.items() if name.startswith(_OF_SITE)}:
        project["experiment"] = with_entries(project["experiment"], site)
    remarks = ["The fit did not converge."] * (not document["converged"])
    remarks += [_TWO_MODES] * bool(two_modes)
    return Subject(
        str(project.get("title", "")),
        layers,
        units,
        document.get("branch"),
        [*remarks, *_left_out(layers, MULTIPLIERS in document)],
        [FitWarning(str(own["code"]), str(own["message"])) for own in document["warnings"]],
        **_experiment(project, units),
        fitted=fitted,
    )


def _experiment(project: Mapping[str, Any], units: Units) -> dict[str, Any]:
    """Fields of a `Subject`, from the tables of a project file with one run."""
    if isinstance(table := project["experiment"], list):
        return {}
    return {"setup": setup_of(read_experiment(table, units)), "probes": _probes(project, units)}


def _probes(project: Mapping[str, Any], units: Units) -> list[float]:
    places = (own.get("at", {}) for own in project["observations"])
    return [float(np.mean(at["depth"])) * units.size(LENGTH) for at in places if "depth" in at]


def _listed(tables: Any) -> list[Any]:
    return tables if isinstance(tables, list) else [] if tables is None else [tables]


def _soil(
    name: str, table: Mapping[str, Any], values: Mapping[str, Any], prefix: str, units: Units
) -> Soil:
    own = {key.removeprefix(prefix): v for key, v in values.items() if key.startswith(prefix)}
    model = model_named(name).with_any_of(own)
    return model.build(
        {key: table[key] for key in model.options if key in table}
        | {
            key: units.internal(own[key], spec.dimension)
            for key, spec in model.specs.items()
            if own.get(key) is not None
        }
    )


def _of_campaign(document: Mapping[str, Any]) -> Subjects:
    """Summaries of earlier releases have no groups, so all are worked out from the runs."""
    stated, entries = document.get("design", {}).get("stated", {}), document["runs"]
    return of_groups(GroupComparison.of(entries, StatedDesign(**stated)), entries)


def of_groups(found: GroupComparison, entries: Sequence[Entry]) -> Subjects:
    def subject(group: int) -> Callable[[], Subject]:
        return lambda: _of_group(found, entries, group)

    levels = found.design.levels
    return {level if len(levels) > 1 else "": subject(k) for k, level in enumerate(levels)}


def _of_group(found: GroupComparison, entries: Sequence[Entry], group: int) -> Subject:
    design, curves = found.design, found.curves[group]
    title = f"{design.factor} {design.levels[group]}".strip()
    members = zip(entries, design.places.group, strict=True)
    runs = [run for run, own in members if own == group and run["status"] == "converged"]
    if not np.isfinite(curves[:, 0]).all():
        raise InputError(
            f"the group {title} has no whole curves. "
            + ("Run its batch again with this version" if runs else "None of its runs converged")
        )
    means = Curves(found.curve_heads, curves[0, 0], np.exp(curves[1, 0]))
    ranges = [
        Units(**run["units"]).internal(heads, LENGTH)
        for run in runs
        if (heads := run.get("curves", {}).get("measured"))
    ]
    measured = tuple(np.median(ranges, axis=0).tolist()) if ranges else None
    soil = nearest_soil(MODELS["durner"], means, measured)
    branches = {run.get("branch") for run in runs}
    descriptions = {SoilDescription.of((_listed(run.get("known")) or [{}])[0]) for run in runs}
    known = descriptions.pop() if len(descriptions) == 1 else SoilDescription()
    texts = {own["code"]: own["message"] for run in runs for own in run["warnings"]}
    counts = Counter(code for run in runs for code in warning_codes(run))
    return Subject(
        title,
        [SoilLayer(soil, None, measured, known, means=means, limits=curves[:, 1:])],
        found.units,
        branches.pop() if len(branches) == 1 else None if None in branches else "mixed",
        [f"These are the mean curves of {len(runs)} runs, with the geometric mean of K."],
        [
            FitWarning(code, f"{count} of {len(runs)} runs gave a warning such as: {texts[code]}")
            for code, count in counts.items()
        ],
    )
