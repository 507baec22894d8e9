"""A fit as one self-contained page, and as a display for Jupyter. All text is escaped."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from matplotlib.axes import Axes

from pyhydro._version import VERSION
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.io.project.text import project_text
from pyhydro.report import fit_plots
from pyhydro.report.balance import draw_balance
from pyhydro.report.canvas import Canvas, new_figure, panel_svg, svg_source
from pyhydro.report.console import apparatus
from pyhydro.report.fit_report import FitReport
from pyhydro.report.fit_tables import correlation_table, verdict_of
from pyhydro.report.hydrus import hydrus_text
from pyhydro.report.text import series_label
from pyhydro.report.wetting import draw_wetting

# The inputs are shown in full up to this many lines. result.json always holds them all.
_MOST_LINES = 300


class Picture(NamedTuple):
    source: str
    text: str


def report_page(report: FitReport, figure: Canvas | None = None) -> str:
    """`figure` is that of the fit, if it has been drawn already."""
    outcome, document = report.outcome, report.document
    figure = figure or fit_plots.fit_figure(outcome, document)
    labels = [series_label(document["series"][index]) for index in fit_plots.timed_sets(outcome)]
    texts = [f"{kind} {own}" for own in labels for kind in ("Measured and fitted", "Residuals of")]
    series = [_picture(figure, *pair) for pair in zip(figure.axes[2:], texts, strict=True)]
    inputs = project_text(document["project"], [], longest=_MOST_LINES * 50).splitlines()
    if len(inputs) > _MOST_LINES:
        inputs = [*inputs[:_MOST_LINES], "# The rest is in result.json."]
    has_flow = outcome.problem.forward.has_flow
    return template("report.html").render(
        **_summary(report, figure),
        version=VERSION,
        series=series,
        correlations=correlation_table(document),
        hydrus=hydrus_text(outcome),
        wetting=picture_of("The water content in the soil", draw_wetting, outcome)
        if has_flow
        else None,
        balance=outcome.balance
        and picture_of(
            "The water balance",
            draw_balance,
            *(outcome.balance, outcome.units, outcome.problem.time_zero, outcome.balance_limits),
        ),
        understood=outcome.problem.understood,
        inputs="\n".join(inputs),
    )


def outcome_html(outcome: FitOutcome, whole_page: bool) -> str:
    """What `FitResult` calls: for its page, or for its display in a notebook."""
    report = FitReport(outcome)
    if whole_page:
        return report_page(report)
    return template("notebook.html").render(**_summary(report, fit_plots.curves_figure(outcome)))


def _summary(report: FitReport, figure: Canvas) -> dict[str, Any]:
    outcome = report.outcome
    curves = [
        _picture(figure, panel, f"The {name} curve with its band")
        for panel, name in zip(figure.axes, ("conductivity", "water retention"), strict=False)
        if panel.axison
    ]
    return {
        "title": outcome.problem.title or "Soil hydraulic properties",
        "subtitle": f"{apparatus(outcome.problem)}. {verdict_of(outcome)}",
        "curves": curves,
        "notes": outcome.paragraphs,
        "is_field_estimate": outcome.field is not None,
        "warnings": report.warnings,
        "tables": report.tables,
    }


def picture_of(text: str, draw: Callable[..., None], *arguments: Any) -> Picture:
    figure, ((panel,),) = new_figure("", 1, 1)
    draw(panel, *arguments)
    return _picture(figure, panel, text)


def _picture(figure: Canvas, panel: Axes, text: str) -> Picture:
    return Picture(svg_source(panel_svg(figure, panel)), text)


@cache
def template(name: str) -> Template:
    loader = PackageLoader("pyhydro.report", "templates")
    options: dict[str, Any] = {
        "trim_blocks": True,
        "lstrip_blocks": True,
        "undefined": StrictUndefined,
    }
    return Environment(loader=loader, autoescape=True, **options).get_template(name)
