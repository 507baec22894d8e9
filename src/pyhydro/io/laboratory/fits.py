"""From files of laboratory points to fitted models: the work behind ``pyhydro curves``."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pyhydro._version import FORMAT
from pyhydro.analysis.curve_fits import fit_curves, rank_models
from pyhydro.common.checks import choice
from pyhydro.errors import FitWarning, InputError, format_key
from pyhydro.inverse.document import fit_document
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.inverse.result import FitResult, outcome_of
from pyhydro.io.files import read_text
from pyhydro.io.laboratory.columns import LabOptions
from pyhydro.io.laboratory.samples import read_samples
from pyhydro.io.laboratory.tables import UNLABELLED_K, Sample
from pyhydro.io.laboratory.vgs import looks_like_vgs, parse_vgs
from pyhydro.io.tables.rows import is_workbook
from pyhydro.observations.points import Conductivity
from pyhydro.soils.catalogue import DEFAULT_MODEL, MODELS


@dataclass(frozen=True)
class CurveOptions:
    model: str = DEFAULT_MODEL
    """Or "all"."""
    method: str = "lm"
    seed: int = 0
    retention_only: bool = False
    tables: LabOptions = field(default_factory=LabOptions)


@dataclass(frozen=True)
class CurveFits:
    soils: list[list[FitOutcome]]
    """For each soil, its models from best to worst."""
    as_list: bool
    """Whether the file is one for several soils."""

    def to_dict(self) -> dict[str, Any]:
        """A fit's document; or for several soils, a list of them under ``soils``."""
        documents = []
        for results in self.soils:
            each = [fit_document(result) for result in results]
            documents.append({"name": results[0].problem.title} | each[0])
            if len(each) > 1:
                keys = ("model", "aicc", "converged", "parameters", "warnings")
                documents[-1]["ranking"] = [
                    {key: d[key] for key in keys}
                    | {"rmse": [scores.rmse for scores in result.scores]}
                    for d, result in zip(each, results, strict=True)
                ]
        if not self.as_list:
            return documents[0]
        return {"format": FORMAT, "units": documents[0]["units"], "soils": documents}


def fit_files(
    paths: Sequence[Path], fixed: Mapping[str, float | str], options: CurveOptions
) -> CurveFits:
    """`fixed` is in the units of the results, except that ks is in the unit of K."""
    choice(options.model, [*MODELS, "all"], ("--model",), "model")
    stated = options.tables
    text = "" if is_workbook(paths[0]) else read_text(paths[0], stated.format.encoding)
    from_vgs = len(paths) == 1 and looks_like_vgs(text)
    if from_vgs:
        samples = parse_vgs(paths[0], text, stated.head_unit, stated.k_unit)
    else:
        joins = options.model == DEFAULT_MODEL and not stated.pool
        samples = read_samples(paths, stated, joins)
        for sample in samples:
            has_k = any(isinstance(item, Conductivity) for item in sample.observations)
            if "ks" in fixed and not has_k and stated.k_unit is None:
                sample.assume(UNLABELLED_K)
    as_list = from_vgs or bool(stated.by) or len(samples) > 1
    return CurveFits([fit_sample(sample, fixed, options) for sample in samples], as_list)


def fit_sample(
    sample: Sample, fixed: Mapping[str, float | str], options: CurveOptions
) -> list[FitOutcome]:
    points = [
        o
        for o in sample.observations
        if not (options.retention_only and isinstance(o, Conductivity))
    ]
    values: dict[str, Any] = {}
    if sample.ks and not any(isinstance(item, Conductivity) for item in points):
        values["ks"] = sample.ks
    models = list(MODELS.values()) if options.model == "all" else [MODELS[options.model]]
    for name, value in fixed.items():
        dimensions = {
            model.all_specs[name].dimension for model in models if name in model.all_specs
        }
        if len(dimensions) > 1:
            raise InputError(
                f"{name} means different things in different models; choose one --model"
            )
        size = (
            sample.k_scale if name == "ks" else sample.units.size(*dimensions) if dimensions else 1
        )
        values[name] = value if isinstance(value, str) else value * size
    search: dict[str, Any] = {"fixed": values, "method": options.method, "seed": options.seed}
    try:
        if options.model == "all":
            results = rank_models(points, **search)
        else:
            results = [fit_curves(points, options.model, **search)]
    except InputError as error:
        key = tuple(part for part in error.key if part not in ("observations", "soil", "fit"))
        raise InputError(
            f"{sample.source}: {format_key(key) + ': ' if key else ''}{error.reason}"
        ) from None
    return [_labelled(result, sample) for result in results]


def _labelled(result: FitResult, sample: Sample) -> FitOutcome:
    """With the title, the units and the notes of the file that its points came from."""
    outcome, notes = outcome_of(result), _notes(sample, result)
    return replace(
        outcome,
        problem=replace(outcome.problem, title=sample.name, units=sample.units, notes=notes),
    )


def _notes(sample: Sample, result: FitResult) -> tuple[FitWarning, ...]:
    unknown = [name for name, item in result.parameters.items() if math.isnan(item.value)]
    if not unknown or "ks" in unknown:
        return tuple(sample.notes)
    message = (
        f"This model cannot predict K, since retention does not tell {' and '.join(unknown)}. "
        "Choose another with --model, or add conductivities."
    )
    return (*sample.notes, FitWarning("no-conductivity", message))
