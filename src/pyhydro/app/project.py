"""The page of one project. Every change is fitted again at once."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import Client, ui

from pyhydro.app import views
from pyhydro.app.experiment.dialog import ExperimentDialog
from pyhydro.app.experiment.draft import Drafts
from pyhydro.app.exports import ExportDialog
from pyhydro.app.layout import (
    address,
    alert,
    beside,
    box,
    button,
    card,
    dialog,
    download_archive,
    finished,
    frame,
    message,
    named,
    plain_table,
    reporting,
    started,
    tabs,
    text,
)
from pyhydro.app.parameters import ParameterRow
from pyhydro.app.readings import Plots, readings_tables
from pyhydro.app.session import Fit, Session, fit_of
from pyhydro.app.workspace import Conflict
from pyhydro.common.jobs import Cancelled, Job
from pyhydro.errors import PyhydroError
from pyhydro.exports.sources import as_given, subjects_of
from pyhydro.inverse.result import FitResult
from pyhydro.io.project import edits
from pyhydro.observations.readings import TimeSeries
from pyhydro.report.console import apparatus
from pyhydro.report.fit_tables import verdict_of
from pyhydro.report.folders import fit_texts
from pyhydro.report.traces import trial_readings
from pyhydro.soils.catalogue import MODELS

_PAUSE = 0.05
"""Seconds in which the browser draws the readings. The curves wait until the slider rests."""


class ProjectPage:
    _model: ui.select

    def __init__(self, session: Session) -> None:
        self._session, self._workspace = session, session.workspace
        self._job: Job[Fit] | None = None
        self._rows: dict[str, ParameterRow] = {}
        self._kept: dict[str, Any] = {}
        self._is_trying = self._tries_again = self._is_paused = self._is_editing = False

    async def show(self) -> None:
        session = self._session
        with frame(self._workspace, session.name):
            self._add_heading()
            self._fault = alert()
            with box("split"):
                self._soil = box("card side", "section")
                with box("stack"):
                    self._summary = box("stack")
                    self._add_tabs()
        self._draw_soil()
        self._plots.draw()
        ui.timer(0.25, self._tell_progress)
        await ui.context.client.connected()
        ui.context.client.on_disconnect(self._pause)
        ui.context.client.on_connect(self._resume)
        await self._fit()

    def _add_heading(self) -> None:
        with box("heading"):
            with box("what"):
                self._title = ui.input(
                    value=self._session.problem.title, placeholder="Describe this project"
                )
                named(self._title, "Title").props("borderless dense").classes("title").on(
                    "change", self._retitle, args=[]
                )
                with box("actions"):
                    self._spinner = ui.spinner()
                    self._state = text("", "hint state").props("role=status")
                    self._stop = button("Cancel", self._cancel, look="outline dense")
                    self._again = button("Fit", self._fit, "play_arrow", "outline dense")
            with box("actions"):
                if self._session.problem.forward.has_flow:
                    button("Experiment", self._edit_experiment, "edit").tooltip(
                        "Its sizes, its initial state and its stages"
                    )
                self._undo = button("Undo", self._go_back, "undo")
                self._keep = button("Keep", self._keep_fit, "push_pin").tooltip(
                    "Keep this fit, to compare it"
                )
                self._report = button("Report", self._download_report, "download")
                self._tables = button("Tables", self._download_tables, "download")
                self._export = button("Export", self._export_soil, "ios_share").tooltip(
                    "The soil for HYDRUS-1D, SWAP, APSIM, DSSAT or SWMM"
                )
                self._save = button("Save", self._save_file, "save", "unelevated")

    def _add_tabs(self) -> None:
        names = ["Plots", "Water in the soil", "Results", "Readings", "Compare", "Command"]
        names = [
            n for n in names if n != "Water in the soil" or self._session.problem.forward.has_flow
        ]
        with card(classes="tabbed"):
            self._tabs = tabs({name: name for name in names}).on_value_change(self._draw_tab)
            with box("stack") as self._of_plots:
                self._plots = Plots(self._session, self._toggle)
            self._other = box("stack")

    async def _draw_tab(self) -> None:
        session, tab = self._session, self._tabs.value
        self._of_plots.set_visibility(tab == "Plots")
        with self._other.clear():
            if tab == "Results":
                views.tables_view(session)
            elif tab == "Readings":
                readings_tables(session, self._toggle)
            elif tab == "Command":
                views.command_view(session)
            place = box("stack")
        if tab == "Water in the soil":
            await views.water_view(session, place)
        elif tab == "Compare":
            await views.compare_view(session, self._kept, place)

    def _draw_soil(self) -> None:
        """The rows stay while the model does, so that the keyboard keeps its place."""
        session, profile = self._session, self._session.problem.profile
        names = [
            name
            for name in profile.soil_places
            if not math.isnan(profile.effective(name))
            and (
                "anisotropy" not in name
                or profile.value(name) != 1
                or name in session.problem.estimates
            )
        ]
        if names != list(self._rows) or self._model.value != edits.model_shown(profile.soils[0]):
            with self._soil.clear():
                text("Soil", tag="h2")
                self._model = ui.select(
                    [*MODELS, edits.WITH_HYSTERESIS],
                    label="Soil model",
                    value=edits.model_shown(profile.soils[0]),
                )
                self._model.props("outlined dense").on_value_change(self._remodel)
                self._rows = {
                    name: ParameterRow(session, name, self._try, self._set) for name in names
                }
                text(
                    "Move a slider to see another soil. To fix a parameter, type its value or "
                    "untick it.",
                    "hint",
                )
                self._back = button(
                    "Put the sliders back", self._put_back, "restart_alt", "flat dense"
                )
        for row in self._rows.values():
            row.reset()
        self._back.set_visibility(False)

    def _draw_summary(self) -> None:
        session = self._session
        with self._summary.clear():
            if session.fit:
                tables = session.fit.report.tables
                if session.problem.forward.setup.supply_heads:
                    with card("K and water content at the heads that were applied", "answer"):
                        plain_table(tables["curves"])
                for warning in session.fit.report.warnings:
                    text(warning.message, "warning")
            if session.problem.understood:
                with (
                    ui.expansion("How the files were understood")
                    .props("dense")
                    .classes("card folded"),
                    box("remarks", "ul"),
                ):
                    for line in session.problem.understood:
                        text(line, tag="li")

    def _draw_state(self, words: str) -> None:
        session, is_busy = self._session, self._job is not None
        is_current = session.is_fitted
        self._state.text = f"{apparatus(session.problem)}. {words}"
        self._spinner.visible = self._stop.visible = is_busy
        self._again.visible = session.can_fit and not (is_busy or is_current)
        self._keep.enabled = self._report.enabled = self._tables.enabled = is_current
        self._export.enabled = is_current or not session.can_fit
        self._undo.enabled = session.can_undo
        self._save.enabled = session.is_changed or not session.is_ours
        self._summary.classes(**{"remove" if is_current else "add": "stale"})
        self._guard_changes()

    def _guard_changes(self) -> None:
        asks = "() => true" if self._session.is_changed else "null"
        ui.run_javascript(f"onbeforeunload = {asks}")

    def _tell_progress(self) -> None:
        if self._job:
            self._state.text = (
                f"{apparatus(self._session.problem)}. Fitting: {self._job.runs} runs so far."
            )

    def _cancel(self) -> None:
        if self._job:
            self._job.cancel()

    def _pause(self, client: Client) -> None:
        """A closed tab cannot be told from one that is cut off, and may come back."""
        if self._job and not client.has_socket_connection:
            self._is_paused = True
            self._cancel()

    async def _resume(self) -> None:
        if self._is_paused:
            self._is_paused = False
            await self._fit()

    async def _fit(self) -> None:
        session = self._session
        self._cancel()
        if not session.can_fit:
            self._draw_state("There are no measured values, so this is a simulation.")
            self._draw_soil()
            self._draw_summary()
            await self._try()
            await self._redraw_tab()
            return
        job = self._job = started(self._workspace, partial(fit_of, session.problem))
        self._draw_state("Fitting.")
        fit, words = None, "The fit was cancelled."
        try:
            fit = await finished(job)
        except Cancelled:
            pass
        except Exception as error:  # the page must go on, whatever the fit has met with
            self._fault.text, words = message(self._workspace, error), "It could not be fitted."
        if job is not self._job:
            return
        self._job, session.fit = None, fit
        if fit:
            outcome = fit.report.outcome
            words = verdict_of(outcome)
            with reporting(self._workspace):
                session.keep_result()
        self._draw_state(words)
        self._draw_soil()
        self._draw_summary()
        self._plots.draw()
        await self._redraw_tab()

    async def _redraw_tab(self) -> None:
        """The table of readings stays, so that the keyboard keeps its place."""
        if self._tabs.value != "Readings":
            await self._draw_tab()

    async def _change(self, edit: Callable[[], edits.Document], name: str = "") -> None:
        """`name` is that of the parameter at which a fault is shown."""
        self._fault.text = ""
        try:
            self._session.change(edit())
        except PyhydroError as error:
            if name:
                self._rows[name].blame(str(error))
            else:
                self._fault.text = message(self._workspace, error)
                self._draw_soil()
            return
        await self._fit()

    async def _toggle(self, index: int, row: int) -> None:
        document = self._session.document
        await self._change(
            lambda: edits.with_left_out(document, index, {*edits.left_out(document, index)} ^ {row})
        )

    async def _set(self, name: str, value: float, free: bool) -> None:
        await self._change(
            partial(edits.with_parameter, self._session.document, name, value, free), name
        )

    async def _remodel(self, event: Any) -> None:
        with self._tabs:
            await self._change(partial(edits.with_model, self._session.document, event.value))

    async def _retitle(self) -> None:
        await self._change(lambda: self._session.document | {"title": self._title.value})

    async def _edit_experiment(self) -> None:
        if self._is_editing:
            return
        session, is_changed, self._is_editing = self._session, False, True
        with reporting(self._workspace):
            drafts = Drafts(await beside(self._workspace, session.experiments), session.problem)
            is_changed = await ExperimentDialog(session, drafts).ask()
        self._is_editing = False
        if is_changed:
            await self._renew()

    async def _go_back(self) -> None:
        self._session.undo()
        await self._renew()

    async def _renew(self) -> None:
        """After a change that may have touched any part of the project."""
        self._fault.text, self._title.value = "", self._session.problem.title
        if self._tabs.value == "Readings":
            await self._draw_tab()
        await self._fit()

    async def _try(self) -> None:
        """A slider outruns the solver, so only its latest place is simulated."""
        self._tries_again = True
        while self._tries_again and not self._is_trying:
            problem, self._tries_again, self._is_trying = self._session.problem, False, True
            values = {name: row.internal for name, row in self._rows.items()}
            try:
                profile = problem.profile.with_values(values)
                readings = await beside(self._workspace, partial(trial_readings, problem, profile))
                self._plots.draw_series(readings)
                self._fault.text = ""
                has_series = any(isinstance(item, TimeSeries) for item in problem.forward.readings)
                await asyncio.sleep(_PAUSE * has_series)
                if not (has_series and self._tries_again):
                    self._plots.draw_curves(profile)
            except Exception as error:  # as for a fit
                words = message(self._workspace, error)
                self._fault.text = f"That soil cannot be simulated: {words}"
            finally:
                self._is_trying = False
        self._back.set_visibility(any(row.is_moved for row in self._rows.values()))

    async def _put_back(self) -> None:
        self._fault.text = ""
        self._draw_soil()
        self._plots.draw()
        if self._session.fit is None:
            await self._try()

    def _keep_fit(self) -> None:
        name = f"fit {len(self._kept) + 1}"
        self._kept[name] = self._session.result()
        ui.notify(f"Kept as {name}. It is under “Compare”.")

    async def _download_report(self) -> None:
        from pyhydro.report.html import report_page

        if fit := self._session.fit:
            page = await beside(self._workspace, partial(report_page, fit.report))
            ui.download.content(page, f"{self._session.stem}-report.html", "text/html")

    async def _download_tables(self) -> None:
        if fit := self._session.fit:
            texts = await beside(self._workspace, partial(fit_texts, fit.report))
            download_archive(f"{self._session.stem}-tables", texts)

    def _export_soil(self) -> None:
        session = self._session
        if session.fit and session.can_fit:
            subjects = subjects_of(FitResult(session.fit.report.outcome))
        else:
            subjects = as_given(session.problem)
        ExportDialog(self._workspace, session.stem, subjects)

    async def _save_file(self) -> None:
        session = self._session
        with reporting(self._workspace):
            try:
                session.save(as_copy=False)
            except Conflict as conflict:
                answer = await _ask_about(conflict)
                if answer is None:
                    return
                if answer == "replace":
                    session.overwrite()
                else:
                    session.save(as_copy=True)
            ui.navigate.history.replace(address("project", name=session.name))
            ui.notify(f"Saved as {session.name}")
            self._save.disable()
            self._guard_changes()
            await self._draw_tab()


async def _ask_about(conflict: Conflict) -> Any:
    with dialog("The file has changed", "narrow") as asked:
        text(f"{conflict}, perhaps in another tab.")
        with box("actions"):
            button("Save mine as a copy", lambda: asked.submit("copy"), look="unelevated")
            button("Replace it", lambda: asked.submit("replace"))
            button("Cancel", asked.close)
    return await asked
