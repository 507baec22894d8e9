"""Short summaries for the terminal, in the project's units."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyhydro.analysis.mesh_study import MeshStudy
from pyhydro.experiments.disc import RoundSource
from pyhydro.experiments.infiltrometer import Infiltrometer
from pyhydro.experiments.simulation import Simulation
from pyhydro.inverse.result import FitResult
from pyhydro.inverse.task import Task
from pyhydro.report.text import figure, labelled, table
from pyhydro.units import LENGTH, VELOCITY


def fit_summary(result: FitResult) -> str:
    task, document = result._task, result.to_dict()
    state = "Converged" if result.converged else "NOT CONVERGED"
    search = document["search"]
    parts = [
        heading(task),
        f"{state} after {search['iterations']} iterations from {search['start']}: "
        f"objective {result.objective:.3g}, r² {figure(document['r2'], 6)}",
        _parameters(result, document),
        _conductivities(result),
        _predictions(result, document),
        _misfits(result, document),
    ]
    return "\n\n".join(part for part in parts if part)


def simulation_summary(task: Task, run: Simulation) -> str:
    document, work = run.to_dict(), run.work
    parts = [heading(task) + ("\nFree parameters are at their starts." if task.estimates else "")]
    for series in document["series"]:
        header = [
            f"time ({task.units.time})" if "time" in series else f"head ({task.units.length})",
            series_label(series),
        ]
        rows = zip(series.get("time") or series["head"], series["simulated"], strict=True)
        parts.append(table(header, ([f"{time:.8g}", f"{value:.6g}"] for time, value in rows), 0))
    if not task.case.has_flow:
        return "\n\n".join(parts)
    parts.append(
        f"{work.nodes} nodes, {work.steps} steps, {work.iterations} iterations; "
        f"mass balance error {run.mass_balance_error:.0e}"
    )
    return "\n\n".join(parts)


def mesh_study_summary(study: MeshStudy) -> str:
    names = list(study.reference.parameters)
    rows = [
        [
            rung.mesh if rung.converged else f"{rung.mesh} (not converged)",
            f"{rung.nodes}",
            f"{rung.elements}",
            f"{rung.steps}",
            f"{1000 * rung.seconds:.1f}",
            f"{100 * rung.error:.2g}",
            "" if rung.order is None else f"{rung.order:.1f}",
            *("" if move is None else f"{move:+.2%}" for move in study.moves(rung).values()),
        ]
        for rung in study.rungs
    ]
    header = ["mesh", "nodes", "elements", "steps", "time (ms)", "error (%)", "order", *names]
    note = "Error: the largest distance from the extrapolated limit, over the largest reading."
    if names:
        note += "\nParameters: how far each moves from its value on the most accurate mesh."
    return "\n\n".join([heading(study._task), table(header, rows), note])


def heading(task: Task) -> str:
    # A title is the user's text: control characters in it must not reach the terminal.
    lines = ["".join(c if c.isprintable() else " " for c in task.title)] if task.title else []
    experiment, unit = task.case.experiment, task.units.length
    if isinstance(experiment, RoundSource):
        radius = task.units.express(experiment.radius, LENGTH)
        name = experiment.kind.capitalize()
        lines.append(f"{name} of radius {radius:g} {unit} (diameter {2 * radius:g} {unit})")
    if not task.case.has_flow:
        lines.append(f"Model: {task.ground.soils[0].model}")
    return "\n".join(lines) or experiment.kind.capitalize()


def series_label(series: dict[str, Any]) -> str:
    label = labelled(series["quantity"], series["unit"])
    if "at" in series:
        label += " at " + ", ".join(f"{key} {value:g}" for key, value in series["at"].items())
    return str(label + (f" through {series['boundary']}" if "boundary" in series else ""))


def _parameters(result: FitResult, document: dict[str, Any]) -> str:
    rows = []
    for name, entry in document["parameters"].items():
        if name.endswith("anisotropy") and entry["value"] == 1 and not entry["free"]:
            continue
        row = [name, entry["unit"], figure(entry["value"])]
        sensitivity = figure(entry["sensitivity"], 2)
        if not entry["free"]:
            derived = result._task.ground.spec(name).derived and np.isnan(
                result._task.ground.value(name)
            )
            state = "unknown" if entry["value"] is None else "derived" if derived else "fixed"
            rows.append([*row, state, "", sensitivity, ""])
            continue
        limits = (
            "open" if entry[end] is None else figure(entry[end]) for end in ("lower", "upper")
        )
        errors = figure(entry["std_error"], 2), figure(entry["numerical_error"], 1)
        rows.append([*row, errors[0], " to ".join(limits), sensitivity, errors[1]])
    return _with_grid_error(
        result, ["parameter", "unit", "value", "std error", "95% interval", "sensitivity"], rows, 2
    )


def _conductivities(result: FitResult) -> str:
    units, experiment = result._task.units, result._task.case.experiment
    if not isinstance(experiment, Infiltrometer):
        return ""
    heads = experiment._supply_heads
    soils = result._optimum.minimum.ground.soils
    header, columns = [f"head ({units.length})"], [units.express(heads, LENGTH)]
    for index, soil in enumerate(soils, 1):
        layer = f"layer {index} " if len(soils) > 1 else ""
        header += [f"{layer}K ({units.label(VELOCITY)})", f"{layer}theta"]
        columns += [units.express(soil.conductivity(heads), VELOCITY), soil.theta(heads)]
    return table(header, ([figure(cell) for cell in row] for row in zip(*columns, strict=True)), 0)


def _misfits(result: FitResult, document: dict[str, Any]) -> str:
    rows = []
    for item, series in zip(result._task.case.observations, document["series"], strict=True):
        label = "log10 conductivity" if item._logarithmic else series_label(series)
        for name, scores in (
            (label, series),
            (f"{label}, held out", series.get("held_out_scores")),
        ):
            if scores and scores["count"]:
                digits = {"rmse": 3, "max_error": 3, "efficiency": 5, "mape": 2}
                figures = [figure(scores[key], count) for key, count in digits.items()]
                rows.append(
                    [name, str(scores["count"]), *figures, figure(series["numerical_error"], 2)]
                )
    header = ["readings", "count", "RMSE", "largest miss", "efficiency", "MAPE (%)"]
    return _with_grid_error(result, header, rows, 1)


def _with_grid_error(
    result: FitResult, header: list[str], rows: list[list[str]], text_columns: int
) -> str:
    """A table whose last column is the grid error, which only a flow has."""
    if result._task.case.has_flow:
        return table([*header, "grid error"], rows, text_columns)
    return table(header, [row[:-1] for row in rows], text_columns)


def _predictions(result: FitResult, document: dict[str, Any]) -> str:
    if "predicted" not in document:
        return ""
    units, soil = result._task.units, result._optimum.minimum.ground.soils[0]
    heads = np.array([0.0, -10, -30, -100, -330, -1000, -15000])
    header, columns = (
        [f"head ({units.length})", "theta"],
        [units.express(heads, LENGTH), soil.theta(heads)],
    )
    if not soil._unknown():
        header.append(f"K ({units.label(VELOCITY)})")
        columns.append(units.express(soil.conductivity(heads), VELOCITY))
    return table(header, (list(map(figure, row)) for row in zip(*columns, strict=True)), 0)
