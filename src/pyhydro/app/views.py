"""The tabs of a project beside its plots: the water in the soil, comparisons, and commands."""

from __future__ import annotations

import itertools
from typing import Any

from nicegui import ui

from pyhydro.app import figures
from pyhydro.app.contents import contents, last_result
from pyhydro.app.layout import alert, beside, box, code, message, named, plain_table, text
from pyhydro.app.session import Session
from pyhydro.common import limits
from pyhydro.errors import PyhydroError
from pyhydro.io.tables.choices import quoted
from pyhydro.report.comparison import in_units, side_by_side
from pyhydro.report.fit_tables import correlation_table
from pyhydro.report.text import figure
from pyhydro.report.traces import wetting_over_time

_TIMES = 31


async def water_view(session: Session, place: ui.element) -> None:
    problem, fit = session.problem, session.fit
    profile = fit.report.outcome.best_fit.profile if fit else problem.profile
    try:
        wetting = await beside(
            session.workspace,
            lambda: wetting_over_time(problem.forward, profile, problem.units, _TIMES),
        )
    except PyhydroError as error:
        with place.clear():
            alert(message(session.workspace, error))
        return

    def draw(index: int) -> None:
        moment.text = f"Simulated, at {figure(wetting.times[index])} {problem.units.time}"
        plot.update_figure(figures.wetting_figure(wetting, index, problem.units))

    with place.clear():
        moment = text("", "moment", "h2")
        slider = named(ui.slider(min=0, max=_TIMES - 1, value=_TIMES - 1), "Time")
        slider.on("update:model-value", lambda event: draw(int(event.args)), throttle=0.05)
        plot = ui.plotly(figures.wetting_figure(wetting, _TIMES - 1, problem.units)).classes(
            "wetting"
        )
    draw(_TIMES - 1)


def tables_view(session: Session) -> None:
    if session.fit is None:
        text("There is no fit yet.", "hint")
        return
    report = session.fit.report
    for note in report.outcome.paragraphs:
        text(note)
    for table in (*report.tables.values(), correlation_table(report.document)):
        plain_table(table)


async def compare_view(session: Session, kept: dict[str, Any], place: ui.element) -> None:
    """`kept` holds fits of this tab, by name."""
    workspace, units = session.workspace, session.problem.units

    def of_others() -> dict[str, Any]:
        names = (
            i.name for i in contents(workspace) if i.kind == "project" and i.name != session.name
        )
        results = {name: in_units(last_result(workspace, name), units) for name in names}
        return {name: result for name, result in results.items() if result}

    def draw() -> None:
        chosen = {name: known[name] for name in choice.value}
        with shown.clear():
            with box("pair"):
                for key in ("conductivity", "theta"):
                    pairs = zip(chosen.items(), itertools.cycle(figures.COLOURS))
                    traces = [
                        t
                        for (n, own), c in pairs
                        for t in figures.band(own["curves"][0], key, n, c)
                    ]
                    ui.plotly(figures.curve_figure(traces, key, units))
            plain_table(side_by_side(chosen))

    own = kept | ({"this fit": session.result()} if session.fit else {})
    known = own | await beside(workspace, of_others)
    with place.clear():
        text(
            "Press “Keep” before you change something, or choose the last fits of other projects.",
            "hint",
        )
        choice = ui.select(
            list(known), label="Fits", multiple=True, value=list(own), on_change=draw
        )
        choice.props("outlined dense use-chips")
        shown = box("stack")
    draw()


def command_view(session: Session) -> None:
    verb = "fit" if session.can_fit else "simulate"
    if session.is_changed:
        text("Save the project first. These commands read its file.", "warning")
    text("In a terminal, from the workspace", tag="h2")
    code(f"pyhydro {verb} {quoted(session.name)}")
    text("In Python", tag="h2")
    code(f"import pyhydro as ph\n\nresult = ph.load({session.name!r}).{verb}()\nprint(result)")
    text("The project", tag="h2")
    if len(project := session.text()) > limits.PAGE_LETTERS // 2:
        text(
            f"It has over {limits.PAGE_LETTERS // 2:,} letters, so it is not shown. Open its file.",
            "hint",
        )
    else:
        code(project)
