"""Short summaries for the terminal, in the project's units."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np

from pyhydro.analysis.design import Sensitivity
from pyhydro.analysis.mesh_study import MeshStudy
from pyhydro.analysis.surfaces import Surface, surfaces_accuracy
from pyhydro.classical.closed_forms import ClosedForms
from pyhydro.forward.setup import Setup
from pyhydro.inverse.forecast import Forecast, balance_limits
from pyhydro.inverse.problem import InverseProblem
from pyhydro.io.files import printable
from pyhydro.report.balance import balance_table
from pyhydro.report.fit_report import FitReport
from pyhydro.report.fit_tables import closed_form_table, verdict_of
from pyhydro.report.study_tables import planned_table, rates_table, responses_table
from pyhydro.report.text import Table, figure, series_label, table
from pyhydro.simulation import Simulation
from pyhydro.soils.hysteresis import has_hysteresis
from pyhydro.units import LENGTH, Units

_MOST_ROWS = 400


def fit_summary(report: FitReport) -> str:
    outcome, document = report.outcome, report.document
    problem = outcome.problem
    search = document["search"]
    tables = {name: item.as_text() for name, item in report.tables.items()}
    parts = [
        f"{heading(problem)}\n{textwrap.fill(verdict_of(outcome), 100)}",
        *(
            tables.pop(name)
            for name in ("held_out", "curves", "sorptivity", "derived")
            if name in tables
        ),
        "\n".join(textwrap.fill(note, 100) for note in outcome.paragraphs),
        *tables.values(),
        f"{'Converged' if outcome.converged else 'NOT CONVERGED'} after {search['iterations']} "
        f"iterations from {search['start']}: objective {outcome.best_fit.minimum.value:.3g}",
    ]
    return "\n\n".join(parts)


def simulation_summary(problem: InverseProblem, run: Simulation) -> str:
    document, work = run.to_dict(), run.work
    remarks = ["Free parameters are at their starts."] * bool(problem.estimates)
    parts = ["\n".join([heading(problem), *remarks, *_starting_branches(problem)])]
    for series in document["series"]:
        header = [
            f"time ({problem.units.time})"
            if "time" in series
            else f"head ({problem.units.length})",
            series_label(series),
        ]
        rows = zip(series.get("time") or series["head"], series["simulated"], strict=True)
        cells = [[f"{time:.8g}", f"{value:.6g}"] for time, value in rows]
        step = -(-len(cells) // _MOST_ROWS)
        parts.append(table(header, cells[::-step][::-1], 0))
        parts[-1] += f"\nThis is one row in {step}; --out and --json give all." * (step > 1)
        if "time" in series:
            parts[-1] += f"\nThe numerical error is at most about {series['numerical_error']:.1g}."
    if not problem.forward.has_flow:
        return "\n\n".join(parts)
    if run.balance:
        parts.append(balance_table(run.balance, problem.units).as_text())
    parts.append(
        f"{work.nodes} nodes, {work.steps} steps, {work.iterations} iterations; "
        f"mass balance error {run.mass_balance_error:.0e}"
    )
    return "\n\n".join(parts)


def _starting_branches(problem: InverseProblem) -> list[str]:
    """A sentence for each run with a flow, if the soil has hysteresis."""
    runs = problem.forward.setup.runs
    return [
        f"Run {number}: " * (len(runs) > 1)
        + f"The soil has hysteresis, and starts on its main {run.initial_branch or 'drying'} curve."
        for number, run in enumerate(runs, 1)
        if run.flow_dimensions and any(map(has_hysteresis, problem.profile.soils))
    ]


def forecast_summary(problem: InverseProblem, forecast: Forecast) -> str:
    rows = [
        [
            series_label(series),
            str(len(values)),
            *(figure(own(values), 3) for own in (np.min, np.mean, np.max)),
            figure(np.mean(np.subtract(series["upper"], series["lower"])) / 2, 2),
        ]
        for series in forecast.to_dict()["series"]
        if (values := series["simulated"]) and None not in series["upper"]
    ]
    header = ["predicted", "count", "least", "mean", "most", "mean half-width of the 95% limits"]
    balance = balance_table(forecast.balance, problem.units, balance_limits(forecast))
    return "\n\n".join(own.as_text() for own in (Table(header, rows), balance) if own.rows)


def mesh_study_summary(problem: InverseProblem, study: MeshStudy) -> str:
    names = list(study.reference.parameters)
    rows = [
        [
            level.mesh if level.converged else f"{level.mesh} (not converged)",
            f"{level.nodes}",
            f"{level.elements}",
            f"{level.steps}",
            f"{1000 * level.seconds:.1f}",
            f"{100 * level.error:.2g}",
            "" if level.order is None else f"{level.order:.1f}",
            *("" if move is None else f"{move:+.2%}" for move in study.moves(level).values()),
        ]
        for level in study.rungs
    ]
    header = ["mesh", "nodes", "elements", "steps", "time (ms)", "error (%)", "order", *names]
    note = "Error: the largest distance from the extrapolated limit, over the largest reading."
    if names:
        note += "\nParameters: how far each moves from its value on the most accurate mesh."
    return "\n\n".join([heading(problem), table(header, rows), note])


def understood(lines: Sequence[str]) -> str:
    wrapped = (
        textwrap.fill(printable(line), 100, subsequent_indent="    ", initial_indent="  " * bool(i))
        for i, line in enumerate(lines)
    )
    return "\n".join(wrapped)


def heading(problem: InverseProblem) -> str:
    return "\n".join(filter(None, [printable(problem.title), apparatus(problem)]))


def apparatus(problem: InverseProblem) -> str:
    if not problem.forward.has_flow:
        return f"Model: {problem.profile.soils[0].model}"
    names = [_name(run, problem.units) for run in problem.forward.setup.runs]
    if len(names) == 1:
        return names[0]
    return "; ".join(f"Run {number}: {name.lower()}" for number, name in enumerate(names, 1))


def _name(setup: Setup, units: Units) -> str:
    if setup.source_radius is None:
        return setup.kind.capitalize()
    radius = units.express(setup.source_radius, LENGTH)
    return (
        f"{setup.kind.capitalize()} of radius {radius:g} {units.length} (diameter "
        f"{2 * radius:g} {units.length})"
    )


def sensitivity_summary(problem: InverseProblem, study: Sensitivity) -> str:
    document = study.to_dict()
    tables = [responses_table(document, problem.units), planned_table(document)]
    return "\n\n".join([heading(problem), *(item.as_text() for item in tables if item.rows)])


def surfaces_summary(problem: InverseProblem, surfaces: Sequence[Surface]) -> str:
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
    header = ["plane", "lowest grid point", "lowest objective", "highest", "points not solved"]
    note = f"Each point is one run at {surfaces_accuracy(surfaces)} accuracy."
    return "\n\n".join([heading(problem), table(header, rows, 2), note])


def closed_forms_summary(found: ClosedForms) -> str:
    document = found.to_dict()
    units = Units(**document["units"])
    tables = rates_table(document, units), closed_form_table(document, units)
    return "\n\n".join(item.as_text() for item in tables if item.rows)
