"""Short summaries for the terminal, in the project's units."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pyhydro.analysis.mesh_study import MeshStudy
from pyhydro.experiments.disc import Disc
from pyhydro.experiments.simulation import Simulation
from pyhydro.inverse.result import FitResult
from pyhydro.inverse.task import Task
from pyhydro.units import LENGTH, VELOCITY


def fit_summary(result: FitResult) -> str:
    task, document = result._task, result.to_dict()
    state = "Converged" if result.converged else "NOT CONVERGED"
    search = document["search"]
    parts = [
        heading(task),
        f"{state} after {search['iterations']} iterations from {search['start']}: "
        f"objective {result.objective:.3g}, r² {_figure(document['r2'], 6)}",
        _parameters(document),
        _conductivities(result),
        _misfits(document),
    ]
    return "\n\n".join(part for part in parts if part)


def simulation_summary(task: Task, run: Simulation) -> str:
    document, work = run.to_dict(), run.work
    parts = [heading(task)]
    for series in document["series"]:
        header = [f"time ({task.units.time})", series_label(series)]
        rows = zip(series["time"], series["simulated"], strict=True)
        parts.append(_table(header, ([f"{time:.8g}", f"{value:.6g}"] for time, value in rows), 0))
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
    return "\n\n".join([heading(study._task), _table(header, rows), note])


def heading(task: Task) -> str:
    # A title is the user's text: control characters in it must not reach the terminal.
    lines = ["".join(c if c.isprintable() else " " for c in task.title)] if task.title else []
    experiment, unit = task.case.experiment, task.units.length
    if isinstance(experiment, Disc):
        radius = task.units.express(experiment.radius, LENGTH)
        lines.append(f"Disc of radius {radius:g} {unit} (diameter {2 * radius:g} {unit})")
    return "\n".join(lines) or experiment.kind.capitalize()


def series_label(series: dict[str, Any]) -> str:
    label = series["quantity"] + (f" ({series['unit']})" if series["unit"] else "")
    if "at" in series:
        label += " at " + ", ".join(f"{key} {value:g}" for key, value in series["at"].items())
    return str(label + (f" through {series['boundary']}" if "boundary" in series else ""))


def _parameters(document: dict[str, Any]) -> str:
    rows = []
    for name, entry in document["parameters"].items():
        if name.endswith("anisotropy") and entry["value"] == 1 and not entry["free"]:
            continue
        row = [name, entry["unit"], _figure(entry["value"])]
        if not entry["free"]:
            rows.append([*row, "fixed", "", ""])
            continue
        limits = (
            "open" if entry[end] is None else _figure(entry[end]) for end in ("lower", "upper")
        )
        errors = _figure(entry["std_error"], 2), _figure(entry["numerical_error"], 1)
        rows.append([*row, errors[0], " to ".join(limits), errors[1]])
    return _table(
        ["parameter", "unit", "value", "std error", "95% interval", "grid error"], rows, 2
    )


def _conductivities(result: FitResult) -> str:
    units, experiment = result._task.units, result._task.case.experiment
    if not isinstance(experiment, Disc):
        return ""
    heads = sorted({head for _, head in experiment.stages if not isinstance(head, str)})
    soils = result._optimum.minimum.ground.soils
    header, columns = [f"head ({units.length})"], [units.express(heads, LENGTH)]
    for index, soil in enumerate(soils, 1):
        layer = f"layer {index} " if len(soils) > 1 else ""
        header += [f"{layer}K ({units.label(VELOCITY)})", f"{layer}theta"]
        columns += [units.express(soil.conductivity(heads), VELOCITY), soil.theta(heads)]
    return _table(
        header, ([_figure(cell) for cell in row] for row in zip(*columns, strict=True)), 0
    )


def _misfits(document: dict[str, Any]) -> str:
    rows = [
        [
            series_label(series),
            str(len(series["observed"])),
            _figure(series["rmse"], 3),
            _figure(np.abs(np.subtract(series["observed"], series["simulated"])).max(), 3),
            _figure(series["numerical_error"], 2),
        ]
        for series in document["series"]
    ]
    return _table(["readings", "count", "RMSE", "largest miss", "grid error"], rows)


def _figure(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "-"
    rounded = float(f"{value:.{digits}g}") + 0.0
    return (
        f"{rounded:.0f}" if 10 ** min(digits, 5) <= abs(rounded) < 1e6 else f"{rounded:.{digits}g}"
    )


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """The first `text_columns` are aligned left, and the rest right."""
    cells = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
