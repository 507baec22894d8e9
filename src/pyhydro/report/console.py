"""Short summaries for the terminal, in the project's units."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np

from pyhydro.analysis.design import Sensitivity
from pyhydro.analysis.mesh_study import MeshStudy
from pyhydro.analysis.surfaces import Surface
from pyhydro.experiments.disc import RoundSource
from pyhydro.experiments.simulation import Simulation
from pyhydro.inverse.closed_forms import ClosedForms
from pyhydro.inverse.task import Task
from pyhydro.io.files import printable
from pyhydro.report.fit_report import FitReport
from pyhydro.report.fit_tables import closed_form_table
from pyhydro.report.study_tables import planned_table, rates_table, responses_table
from pyhydro.report.text import figure, series_label, table
from pyhydro.units import LENGTH


def fit_summary(report: FitReport) -> str:
    result, document = report.result, report.document
    task = result._task
    state = "Converged" if result.converged else "NOT CONVERGED"
    search = document["search"]
    parts = [
        heading(task),
        f"{state} after {search['iterations']} iterations from {search['start']}: "
        f"objective {result.objective:.3g}, r² {figure(document['r2'], 6)}",
        *(item.as_text() for item in report.tables.values()),
    ]
    return "\n\n".join(parts)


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


def understood(lines: Sequence[str]) -> str:
    wrapped = (
        textwrap.fill(printable(line), 100, subsequent_indent="    ", initial_indent="  " * bool(i))
        for i, line in enumerate(lines)
    )
    return "\n".join(wrapped)


def heading(task: Task) -> str:
    return "\n".join(filter(None, [printable(task.title), apparatus(task)]))


def apparatus(task: Task) -> str:
    experiment, unit = task.case.experiment, task.units.length
    if isinstance(experiment, RoundSource):
        radius = task.units.express(experiment.radius, LENGTH)
        name = experiment.kind.capitalize()
        return f"{name} of radius {radius:g} {unit} (diameter {2 * radius:g} {unit})"
    return (
        experiment.kind.capitalize()
        if task.case.has_flow
        else f"Model: {task.ground.soils[0].model}"
    )


def sensitivity_summary(study: Sensitivity) -> str:
    document = study.to_dict()
    tables = [responses_table(document, study._task.units), planned_table(document)]
    return "\n\n".join([heading(study._task), *(item.as_text() for item in tables if item.rows)])


def surfaces_summary(surfaces: Sequence[Surface]) -> str:
    rows = []
    for surface in surfaces:
        axes, values = surface.to_dict()["axes"], surface.objective
        best = np.unravel_index(np.nanargmin(values), values.shape)
        rows.append(
            [
                " and ".join(axis["parameter"] for axis in axes),
                ", ".join(figure(a["values"][i]) for a, i in zip(axes, best, strict=True)),
                figure(np.nanmin(values), 3),
                figure(np.nanmax(values), 3),
                str(np.isnan(values).sum()),
            ]
        )
    task = surfaces[0]._task
    header = ["plane", "lowest grid point", "lowest objective", "highest", "points not solved"]
    note = f"Each point is one run at {task.case.settings.accuracy} accuracy."
    return "\n\n".join([heading(task), table(header, rows, 2), note])


def closed_forms_summary(found: ClosedForms) -> str:
    document = found.to_dict()
    tables = rates_table(document, found._units), closed_form_table(document, found._units)
    return "\n\n".join(item.as_text() for item in tables if item.rows)
