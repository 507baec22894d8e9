"""From a table to a project, step by step, beside a view of how the table is understood."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from nicegui import ui

from pyhydro.app import figures, forms
from pyhydro.app.cells import edit_cells
from pyhydro.app.layout import (
    address,
    alert,
    beside,
    box,
    button,
    card,
    frame,
    message,
    plain_table,
    text,
)
from pyhydro.app.workspace import Workspace
from pyhydro.errors import InputError, PyhydroError
from pyhydro.io.laboratory.preview import preview_points, sample_document
from pyhydro.io.laboratory.tables import Sample
from pyhydro.io.project.loading import load
from pyhydro.io.project.text import project_text
from pyhydro.io.sheets.preview import Preview, preview_sheet
from pyhydro.io.tables.choices import AmbiguousTable, Choice
from pyhydro.report.text import Table

_SHOWN_ROWS = 60
_OF_SHEETS = {"Apparatus": forms.APPARATUS, "Table": forms.COLUMNS, "Soil": forms.SOIL}
_OF_POINTS = {"Table": forms.POINTS, "Model": (forms.MODEL,)}


class NewProject:
    def __init__(self, workspace: Workspace, name: str, of_points: bool) -> None:
        self._workspace, self._name, self._of_points = workspace, name, of_points
        self._path, self._steps = workspace.path(name), _OF_POINTS if of_points else _OF_SHEETS
        self._form = forms.Form(workspace.recall("forms", self._key), self._refresh)
        self._preview, self._samples, self._turn = Preview(), list[Sample](), 0
        self._drawn: dict[str, Any] | None = None
        self._sample = 0

    @property
    def _key(self) -> str:
        return self._name + " as points" * self._of_points

    async def show(self) -> None:
        with frame(self._workspace, self._name):
            with box("heading"):
                text("Laboratory curves" if self._of_points else "An infiltration run", tag="h1")
                with box("actions"):
                    other = "a field sheet" if self._of_points else "laboratory points"
                    link = address(
                        "table", name=self._name, kind="sheet" if self._of_points else "points"
                    )
                    button(f"Read it as {other}", lambda: ui.navigate.to(link), "swap_horiz")
                    button(
                        "Edit the cells",
                        lambda: edit_cells(self._workspace, self._name, self._refresh),
                        "edit",
                    )
            with box("split"):
                with card(classes="side"):
                    self._add_steps()
                self._view = box("stack")
        await self._refresh()
        record = self._preview.record
        if record and record.options and "diameter" not in self._options():
            await self._pick({"apparatus": "saturo"})

    def _add_steps(self) -> None:
        titles = list(self._steps)
        with ui.stepper().props(
            "vertical flat header-nav animated=false keep-alive"
        ) as self._stepper:
            for index, (title, fields) in enumerate(self._steps.items()):
                with ui.step(title).props(f"prefix={index + 1} active-icon=none done-icon=none"):
                    with box("fields"):
                        self._form.add(fields, takes_focus=index > 0)
                    with box("actions"):
                        if title == titles[-1]:
                            button("Fit", self._create, "play_arrow", "unelevated")
                        else:
                            button("Next", partial(self._next, title), look="unelevated")
                        if index:
                            button("Back", self._stepper.previous)
        self._fault = alert()

    async def _next(self, title: str) -> None:
        await self._refresh()
        is_read = title != "Table" or self._preview.error is None
        if self._form.check(self._steps[title]) and is_read:
            self._stepper.next()
        elif not is_read and self._preview.error:
            self._blame(self._preview.error)

    def _blame(self, error: Exception) -> None:
        words = message(self._workspace, error)
        name = self._form.blame(words)
        for title, fields in self._steps.items():
            if any(field.name == name for field in fields):
                self._stepper.value = title
        self._fault.text = "" if name else self._form.worded(words)

    def _options(self) -> dict[str, Any]:
        return {
            n: v for n, v in self._form.options().items() if n != "model" or not self._of_points
        }

    async def _refresh(self) -> None:
        self._turn += 1
        turn, options = self._turn, self._options()
        self._workspace.remember("forms", self._key, self._form.typed)

        def read() -> tuple[Preview, list[Sample]]:
            if self._of_points:
                return preview_points(self._path, options)
            of_soil = {field.name for field in forms.SOIL}
            return preview_sheet(
                self._path, {n: v for n, v in options.items() if n not in of_soil}
            ), []

        found = await beside(self._workspace, read)
        if turn == self._turn:
            self._fault.text = ""
            if options != self._drawn:
                self._drawn, (self._preview, self._samples) = options, found
                self._draw()

    def _draw(self) -> None:
        table, roles, record, error = self._preview
        with self._view.clear():
            if error:
                self._ask(error)
            if record:
                with card("The readings and their stages"):
                    ui.plotly(figures.record_figure(record))
                    with box("remarks", "ul"):
                        for note in record.notes[1:]:
                            text(note, tag="li")
            if self._samples:
                self._draw_samples()
            if picked := self._form.picked:
                with box("actions"):
                    for name, value in picked.items():
                        label = f"{name.replace('_', ' ')}: {value}"
                        button(
                            label,
                            partial(self._pick, {name: None}),
                            "close",
                            "outline rounded dense",
                        ).classes("picked")
            if table:
                self._form.offer_columns([column.header for column in table.columns])
                count = len(table.lines)
                rows = [
                    [str(line), *(column.cells[row] for column in table.columns)]
                    for row, line in enumerate(table.lines[:_SHOWN_ROWS])
                ]
                note = f"The first {_SHOWN_ROWS} of {count} rows." * (count > _SHOWN_ROWS)
                with card("The table, as it is understood", "cells"):
                    header = ["line", *(column.header for column in table.columns)]
                    plain_table(
                        Table(header, rows, 0, note),
                        ["", *(roles.get(c, "") for c in table.columns)],
                    )

    def _draw_samples(self) -> None:
        def choose(event: Any) -> None:
            self._sample = event.value
            self._draw()

        self._sample = min(self._sample, len(self._samples) - 1)
        sample = self._samples[self._sample]
        with card("The points"):
            if len(self._samples) > 1:
                names = dict(enumerate(own.name for own in self._samples))
                ui.select(names, label="Sample", value=self._sample, on_change=choose).props(
                    "outlined dense"
                )
            with box("pair"):
                for figure in figures.sample_figures(sample):
                    ui.plotly(figure)
            for note in sample.notes:
                text(self._form.worded(note.message), "warning")

    def _ask(self, error: InputError) -> None:
        if "no column gives the head" in str(error):
            kind = self._form.typed["apparatus"]
            name = {"disc": "Tension", "mini_disk": "Tension", "plot": "Rain"}.get(
                kind, "Depth of ponding"
            )
            with card("One more thing is needed", "question"):
                text(f"The table has no heads. Fill in “{name}”, or choose its column in step 2.")
            return
        choices: Sequence[Choice] = error.choices if isinstance(error, AmbiguousTable) else ()
        ready = [choice for choice in choices if None not in choice.options.values()]
        words = message(self._workspace, error)
        if ready and len(ready) == len(choices):
            words = re.split(r"; (give --|pyhydro batch)", words)[0]
        with card("Which did you mean?" if choices else "The table cannot be read yet", "question"):
            alert(self._form.worded(words), "")
            with box("actions"):
                for choice in ready:
                    values = ", ".join(str(v) for v in choice.options.values() if v is not True)
                    label = f"{values}: {choice.meaning}"
                    if "run" in choice.options:
                        label = f"Only run {values}"
                    elif not values or "runs" in choice.options:
                        label = choice.meaning.capitalize()
                    button(label, partial(self._pick, choice.options), look="outline")
                if any("run" in choice.options for choice in choices):
                    link = address("campaign", name=self._name)
                    button(
                        "Fit them all as a campaign",
                        lambda: ui.navigate.to(link),
                        look="unelevated",
                    )

    async def _pick(self, options: Mapping[str, Any]) -> None:
        self._form.pick(options)
        await self._refresh()

    async def _create(self) -> None:
        await self._refresh()
        self._form.clear_faults()
        for title, fields in self._steps.items():
            if not self._form.check(fields):
                self._stepper.value = title
                return
        try:
            name = await beside(self._workspace, self._write)
        except PyhydroError as error:
            self._blame(error)
            return
        ui.navigate.to(address("project", name=name))

    def _write(self) -> str:
        if self._preview.error:
            raise self._preview.error
        if self._of_points:
            sample = self._samples[self._sample]
            document = sample_document(sample, self._form.typed["model"])
            understood = [note.message for note in sample.notes]
        else:
            project = load(self._path, **self._options())
            document, understood = project.to_dict(), project.understood
        remarks = [f"Made from {self._path.name}", *understood]
        return self._workspace.save_beside(self._path, project_text(document, remarks))
