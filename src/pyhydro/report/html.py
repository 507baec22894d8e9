"""A fit as one self-contained page, and as a display for Jupyter. All text is escaped."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from matplotlib import rc_context

from pyhydro._version import VERSION
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.io.project.text import project_text
from pyhydro.report import fit_plots
from pyhydro.report.balance import draw_balance
from pyhydro.report.canvas import new_figure, render
from pyhydro.report.console import apparatus
from pyhydro.report.fit_report import FitReport
from pyhydro.report.fit_tables import correlation_table
from pyhydro.report.hydrus import hydrus_text
from pyhydro.report.text import series_label, verdict
from pyhydro.report.wetting import draw_wetting
from pyhydro.soils.base import missing_parameters

# The inputs are shown in full up to this many lines. result.json always holds them all.
_MOST_LINES = 300


class Picture(NamedTuple):
    source: str
    text: str


def report_page(report: FitReport) -> str:
    outcome, document = report.outcome, report.document
    series = []
    for index in fit_plots.timed_sets(outcome):
        entry = document["series"][index]
        label = series_label(entry)
        series += [
            picture_of(
                f"Measured and fitted {label}", fit_plots.draw_series, outcome, index, entry
            ),
            picture_of(f"Residuals of {label}", fit_plots.draw_residuals, outcome, entry),
        ]
    inputs = project_text(document["project"], [], longest=_MOST_LINES * 50).splitlines()
    if len(inputs) > _MOST_LINES:
        inputs = [*inputs[:_MOST_LINES], "# The rest is in result.json."]
    has_flow = outcome.problem.forward.has_flow
    return template("report.html").render(
        **_summary(report),
        version=VERSION,
        series=series,
        correlations=correlation_table(document),
        hydrus=hydrus_text(outcome),
        wetting=picture_of("The water content in the soil", draw_wetting, outcome)
        if has_flow
        else None,
        balance=outcome.balance
        and picture_of("The water balance", draw_balance, outcome.balance, outcome.units),
        understood=outcome.problem.understood,
        inputs="\n".join(inputs),
    )


def outcome_html(outcome: FitOutcome, whole_page: bool) -> str:
    """What `FitResult` calls: for its page, or for its display in a notebook."""
    report = FitReport(outcome)
    return (
        report_page(report) if whole_page else template("notebook.html").render(**_summary(report))
    )


def _summary(report: FitReport) -> dict[str, Any]:
    outcome = report.outcome
    curves = [
        picture_of("The water retention curve with its band", fit_plots.draw_retention, outcome)
    ]
    if not missing_parameters(outcome.profile.soils[0]):
        text = "The conductivity curve with its band"
        curves.insert(0, picture_of(text, fit_plots.draw_conductivity, outcome))
    return {
        "title": outcome.problem.title or "Soil hydraulic properties",
        "subtitle": f"{apparatus(outcome.problem)}. {verdict(outcome.converged, outcome.misfit)}",
        "curves": curves,
        "notes": outcome.notes,
        "is_field_estimate": outcome.field is not None,
        "warnings": report.warnings,
        "tables": report.tables,
    }


def picture_of(text: str, draw: Callable[..., None], *arguments: Any) -> Picture:
    """An image and not inline SVG, so that nothing in it can run or reach the page."""
    canvas, ((panel,),) = new_figure("", 1, 1, (4.6, 3.3))
    draw(panel, *arguments)
    data = io.BytesIO()
    with rc_context({"svg.hashsalt": "pyhydro"}):
        render(
            canvas,
            data,
            format="svg",
            metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")),
        )
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(data.getvalue()).decode()}", text)


@cache
def template(name: str) -> Template:
    loader = PackageLoader("pyhydro.report", "templates")
    options: dict[str, Any] = {
        "trim_blocks": True,
        "lstrip_blocks": True,
        "undefined": StrictUndefined,
    }
    return Environment(loader=loader, autoescape=True, **options).get_template(name)
