"""The comparison of a campaign's groups: its design, its findings, and its figures."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence
from itertools import compress
from typing import Any

import numpy as np
from nicegui import ui

from pyhydro.app import figures
from pyhydro.app.layout import box, card, code, plain_table, text
from pyhydro.batch.groups.comparison import GroupComparison, Series
from pyhydro.batch.groups.contrasts import name_of, unit_of
from pyhydro.batch.groups.design import NOTHING, Design, StatedDesign
from pyhydro.batch.groups.figures import Drawing, scatter_rows
from pyhydro.batch.groups.findings import design_sentence
from pyhydro.batch.groups.report import GroupReport
from pyhydro.report.canvas import svg_source


def stated_of(design: Design) -> StatedDesign:
    """What gives that design, with nothing left to propose."""
    control = design.levels[0] if len(design.levels) > 1 else None
    return StatedDesign(design.columns or (NOTHING,), control, design.within or NOTHING)


def add_design(design: Design, change: Callable[[StatedDesign], Awaitable[None]]) -> None:
    now = stated_of(design)
    columns = {own.header: own.header for own in design.labels if len(own.levels) > 1}
    plots = {name: name for name in columns if name not in design.columns}
    with box("design"):
        _select(
            "Compare",
            {NOTHING: "nothing"} | columns | {design.factor or NOTHING: design.factor or "nothing"},
            design.factor or NOTHING,
            lambda name: change(StatedDesign((name,))),
        )
        _select(
            "Control",
            dict(zip(design.levels, design.levels, strict=True)),
            design.levels[0],
            lambda level: change(StatedDesign(now.compare, level, now.within)),
        )
        _select(
            "Plots or blocks",
            {NOTHING: "none"} | plots,
            design.within or NOTHING,
            lambda name: change(StatedDesign(now.compare, now.control, name)),
        )


def _select(label: str, choices: dict[str, str], value: str, change: Callable[[str], Any]) -> None:
    control = ui.select(choices, label=label, value=value).props("outlined dense stack-label")
    control.on_value_change(lambda event: change(event.value))


def add_findings(report: GroupReport, drawings: Sequence[Drawing]) -> None:
    design = report.found.design
    text(design_sentence(design, "This design is a proposal; check it."), "hint")
    with box("findings"):
        with box("stack sentences"):
            for sentence in report.findings:
                text(sentence)
            for sentence in report.caveats:
                text(sentence, "warning")
        for drawing in drawings[:1]:
            _picture(drawing)


def add_details(report: GroupReport, drawings: Sequence[Drawing]) -> None:
    for series in sorted(report.found.series, key=lambda own: own.quantity == "conductivity"):
        with card(report.heading_of(series)):
            ui.plotly(_runs_figure(report.found, series))
            plain_table(report.table(series))
    if others := [own for own in drawings if own.name in ("curves", "map")]:
        with card("Mean curves" + " and map" * (len(others) > 1)), box("pair"):
            for drawing in others:
                _picture(drawing)
    if report.remarks:
        with card("Warnings in each group"):
            plain_table(report.warnings_table())
    if report.methods:
        with card("Methods"):
            code("\n".join(report.methods))


def _picture(drawing: Drawing) -> None:
    with box("picture", "figure"):
        box(tag="img").props.update({"src": svg_source(drawing.svg), "alt": drawing.caption})
        text(drawing.caption, "hint", "figcaption")


def _runs_figure(found: GroupComparison, series: Series) -> figures.Figure:
    """A run shows its name under the pointer."""
    size, unit = unit_of(series.quantity, found.units)
    levels, runs = [figures.plain(own) for own in found.design.levels], series.has_value
    names = [figures.plain(run.name) for run in compress(found.runs, runs)]
    values, rows = (
        np.exp(series.values[runs]) / size,
        found.design.places.group + scatter_rows(found),
    )
    mean, lower, upper = np.exp(np.transpose([own[:3] for own in series.means.values()])) / size
    above, below = (np.nan_to_num(own).tolist() for own in (upper - mean, mean - lower))
    bars = {"array": above, "arrayminus": below, "width": 0, "thickness": 3}
    places = [group - 0.26 for group in series.means]
    traces = [
        figures.dots(
            values, rows[runs], "runs", "#78858c", "circle", text=names, hoverinfo="text+x"
        ),
        figures.dots(
            mean, places, "geometric mean", figures.FITTED, "diamond", error_x=bars, hoverinfo="x"
        ),
    ]
    ends = np.concatenate([values, lower, upper])
    ticks = "D2" if np.nanmax(ends) < 50 * np.nanmin(ends) else 1  # with 2 and 5, or whole decades
    return figures.figure(
        traces,
        f"{name_of(series, found.units)} ({unit})",
        "",
        min(140 + 50 * len(levels), 900),
        xaxis={"type": "log", "dtick": ticks, "minorloglabels": "complete", "tickformat": ".2~g"},
        yaxis={"tickvals": list(range(len(levels))), "ticktext": levels, "autorange": "reversed"},
    )
