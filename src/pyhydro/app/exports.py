"""The dialog that takes a soil to another model."""

from __future__ import annotations

import asyncio
from functools import partial

from nicegui import ui

from pyhydro.app.contents import contents
from pyhydro.app.layout import alert, beside, box, button, dialog, download_archive, message, text
from pyhydro.app.workspace import Workspace
from pyhydro.batch.runs import file_name
from pyhydro.errors import InputError
from pyhydro.exports.sources import Subjects, chosen
from pyhydro.exports.subject import Options
from pyhydro.exports.targets import TARGETS, Gathered, checked_options, gathered
from pyhydro.io.hydrus.project import hydrus_folder

_NUMBERS = {
    "depth": ("Depth of the profile (cm)", "Empty keeps that of the experiment, or gives 100"),
    "initial_theta": ("Water content before the rain", "By default the field capacity"),
    "sample": ("Steps of Markov chains", "Leave it empty for quick draws"),
}
_LABELS = {name: label for name, (label, _) in _NUMBERS.items()} | {"into": "Into"}


class ExportDialog:
    """It shows what the files will say before they are downloaded."""

    def __init__(self, workspace: Workspace, stem: str, subjects: Subjects) -> None:
        self._workspace, self._stem, self._subjects = workspace, stem, subjects
        self._found: Gathered | None = None
        self._turn, self._is_ready = 0, asyncio.Event()
        with dialog("Take the soil to another model", "experiment export") as self._dialog:
            with box("fields"):
                self._to = self._select("Export to", {n: own.title for n, own in TARGETS.items()})
                self._group = self._select("Group", {n: n for n in subjects} | {"": "all"})
                self._group.visible = "" not in subjects
                self._into = self._select("Into", {"": "a new project"} | self._projects())
                self._into.props["hint"] = "To choose your own project, add it to the workspace"
                self._numbers = {
                    name: ui.number(label, on_change=self._prepare).props(
                        f'outlined dense stack-label debounce=500 hint="{hint}"'
                    )
                    for name, (label, hint) in _NUMBERS.items()
                }
            self._fault, self._notes = alert(), box("stack body")
            with box("actions"):
                self._download = button("Download", self._send, "download", "unelevated")
                button("Close", self._dialog.close)
            ui.timer(0, self._prepare, once=True)

    def _select(self, label: str, choices: dict[str, str]) -> ui.select:
        own = ui.select(choices, label=label, value=next(iter(choices)), on_change=self._prepare)
        return own.props("outlined dense stack-label")

    def _projects(self) -> dict[str, str]:
        return {
            own.name: f"{own.name}: {own.title}" if own.title else own.name
            for own in contents(self._workspace)
            if own.kind == "project" and hydrus_folder(self._workspace.path(own.name))
        }

    def _options(self) -> Options:
        """Shows the fields that the model takes, and reads those."""
        taken = TARGETS[self._to.value].options
        self._into.visible = "into" in taken
        into = self._into.visible and self._into.value and self._workspace.path(self._into.value)
        for name, field in self._numbers.items():
            field.visible = name in taken and not into
        values = {name: own.value for name, own in self._numbers.items() if own.visible}
        steps = values.pop("sample", None)
        return checked_options(
            self._to.value, Options(**values, into=into or None, sample=steps and round(steps))
        )

    async def _prepare(self) -> None:
        self._turn = turn = self._turn + 1
        self._download.enabled, self._fault.text, found, fault = True, "", None, ""
        self._is_ready.clear()
        with self._notes.clear():
            ui.spinner()
        try:
            subjects = chosen(self._subjects, self._group.value or None)
            work = partial(gathered, subjects, self._to.value, self._options())
            found = await beside(self._workspace, work)
        except Exception as error:  # the page must go on, whatever the export has met with
            fault = message(self._workspace, error)
            if isinstance(error, InputError) and error.key and error.key[0] in _LABELS:
                fault = f"{_LABELS[str(error.key[0])]}: {error.reason}"
        if turn != self._turn:
            return
        self._found, self._fault.text, self._download.enabled = found, fault, found is not None
        self._is_ready.set()
        with self._notes.clear():
            for warning in found.warnings if found else ():
                text(self._workspace.without_root(warning.message), "warning")
            with box("remarks", "ul"):
                for note in found.notes if found else ():
                    text(note, tag="li")

    async def _send(self) -> None:
        await self._is_ready.wait()
        if self._found:
            parts = self._stem, self._group.value and file_name(self._group.value), self._to.value
            download_archive("-".join(filter(None, parts)), self._found.files)
