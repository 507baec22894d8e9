"""Summaries and tables for fits to laboratory points, and for a soil guessed from its texture."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from pyhydro._version import FORMAT
from pyhydro.inverse.document import fit_document
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.io.laboratory.fits import CurveFits
from pyhydro.report.console import fit_summary
from pyhydro.report.fit_report import FitReport
from pyhydro.report.spreadsheets import as_csv
from pyhydro.report.text import figure, labelled, table
from pyhydro.soils.base import Soil, effective_value, model_of
from pyhydro.soils.parameters import prior_spread
from pyhydro.units import VELOCITY, Units


def curves_summary(fits: CurveFits) -> str:
    parts = []
    for outcomes in fits.soils:
        parts += [_ranking(outcomes)] if len(outcomes) > 1 else []
        parts += [] if fits.as_list else [fit_summary(FitReport(outcomes[0]))]
    if fits.as_list:
        rows = _parameter_rows([outcomes[0] for outcomes in fits.soils])
        text = [[c if isinstance(c, str) else figure(c) for c in row] for row in rows]
        parts.append(table(text[0], text[1:], 2))
    return "\n\n".join(parts)


def parameters_csv(fits: CurveFits) -> str:
    """One row for each soil and model."""
    return as_csv(_parameter_rows([outcome for outcomes in fits.soils for outcome in outcomes]))


def predicted_csv(fits: CurveFits) -> str:
    """The best model's curves for each soil."""
    units = fits.soils[0][0].problem.units
    k_unit = units.label(VELOCITY)
    titles = {"head": f"head ({units.length})", "theta": "theta", "conductivity": f"K ({k_unit})"}
    if any(outcomes[0].branch == "both" for outcomes in fits.soils):
        titles |= {"theta_wetting": "theta on wetting"}
        titles |= {"conductivity_wetting": f"K on wetting ({k_unit})"}
    rows: list[Sequence[Any]] = [["soil", *titles.values()]]
    for outcomes in fits.soils:
        curves = fit_document(outcomes[0])["curves"][0]
        columns = [curves.get(key, [None] * len(curves["head"])) for key in titles]
        rows += [[outcomes[0].problem.title, *row] for row in zip(*columns, strict=True)]
    return as_csv(rows)


def soil_document(soil: Soil, units: Units) -> dict[str, Any]:
    """The JSON document of ``pyhydro soil``."""
    parameters = {
        name: {
            "value": units.express(effective_value(soil, name), spec.dimension),
            "unit": units.label(spec.dimension),
            **prior_spread(name, spec),
        }
        for name, spec in model_of(soil).specs.items()
        if name != "anisotropy"
    }
    return {
        "format": FORMAT,
        "units": units.to_dict(),
        "model": soil.model,
        "parameters": parameters,
    }


def soil_summary(soil: Soil, units: Units) -> str:
    """A ``[soil]`` table to paste into a project file."""
    lines = [f"# A first guess, for length in {units.length} and time in {units.time}"]
    lines += ["[soil]", f'model = "{soil.model}"']
    for name, entry in soil_document(soil, units)["parameters"].items():
        value = f"{entry['value']:.4g}"
        line = f"{name} = " + (
            f"{{ start = {value} }}" if name in model_of(soil).usually_free else value
        )
        lines.append(f"{line:<32}# {entry['unit']}" if entry["unit"] else line)
    return "\n".join(lines)


def _ranking(outcomes: Sequence[FitOutcome]) -> str:
    rows = [
        [
            outcome.profile.soils[0].model + ("" if outcome.converged else " (not converged)"),
            str(len(outcome.objective.space.names)),
            *(figure(rmse, 3) for rmse in _rmse(outcome).values()),
            figure(outcome.aicc, 4),
            figure(outcome.aicc - outcomes[0].aicc, 3),
        ]
        for outcome in outcomes
    ]
    header = [
        f"model for {outcomes[0].problem.title}",
        "free",
        *_rmse(outcomes[0]),
        "AICc",
        "behind",
    ]
    return table(header, rows)


def _rmse(outcome: FitOutcome) -> dict[str, float]:
    """Over all sets of points of each kind."""
    squares: dict[str, list[float]] = {}
    for points, scores in zip(outcome.problem.forward.readings, outcome.scores, strict=True):
        label = "RMSE log10 K" if points.logarithmic else "RMSE theta"
        squares.setdefault(label, []).extend([scores.rmse**2] * scores.count)
    return {label: math.sqrt(fmean(own)) if own else math.nan for label, own in squares.items()}


def _parameter_rows(outcomes: Sequence[FitOutcome]) -> list[list[Any]]:
    records = []
    for outcome in outcomes:
        document = fit_document(outcome)
        values = {
            labelled(name, entry["unit"]): entry["value"]
            for name, entry in document["parameters"].items()
            if name != "anisotropy"
        }
        scores = _rmse(outcome) | {"AICc": document["aicc"]}
        records.append(
            {"soil": outcome.problem.title, "model": document["model"]} | scores | values
        )
    header = list(dict.fromkeys(key for record in records for key in record))
    return [header, *([record.get(key) for key in header] for record in records)]
