"""The dialog that takes a soil to another model."""

from __future__ import annotations

from functools import partial

from nicegui import ui

from pyhydro.app.contents import contents
from pyhydro.app.layout import alert, beside, box, button, dialog, download_archive, message, text
from pyhydro.app.workspace import Workspace
from pyhydro.errors import InputError
from pyhydro.exports.sources import Subjects, chosen
from pyhydro.exports.subject import Options
from pyhydro.exports.targets import TARGETS, Gathered, checked_options, gathered
from pyhydro.io.hydrus.project import hydrus_folder

_NUMBERS = {
    "depth": ("Depth of the profile (cm)", "By default that of a season, or 100"),
    "initial_theta": ("Water content before the rain", "By default the field capacity"),
    "sample": ("Steps of Markov chains", "Leave it empty for quick draws"),
}
_LABELS = {name: label for name, (label, _) in _NUMBERS.items()} | {"into": "Into"}


class ExportDialog:
    """It shows what the files will say before they are downloaded."""

    def __init__(self, workspace: Workspace, stem: str, subjects: Subjects) -> None:
        self._workspace, self._stem, self._subjects = workspace, stem, subjects
        self._found: Gathered | None = None
        self._turn = 0
        with dialog("Take the soil to another model") as self._dialog:
            with box("fields"):
                self._to = self._select("Export to", {n: own.title for n, own in TARGETS.items()})
                self._group = self._select("Group", {n: n for n in subjects} | {"": "all"})
                self._group.visible = "" not in subjects
                self._into = self._select("Into", {"": "a new project"} | self._projects())
                self._numbers = {
                    name: ui.number(label, on_change=self._prepare).props(
                        f'outlined dense stack-label debounce=500 hint="{hint}"'
                    )
                    for name, (label, hint) in _NUMBERS.items()
                }
            self._fault, self._notes = alert(), box("stack")
            with box("actions"):
                self._download = button("Download", self._send, "download", "unelevated")
                button("Close", self._dialog.close)
            ui.timer(0, self._prepare, once=True)

    def _select(self, label: str, choices: dict[str, str]) -> ui.select:
        own = ui.select(choices, label=label, value=next(iter(choices)), on_change=self._prepare)
        return own.props("outlined dense stack-label")

    def _projects(self) -> dict[str, str]:
        names = (own.name for own in contents(self._workspace) if own.kind == "project")
        return {name: name for name in names if hydrus_folder(self._workspace.path(name))}

    def _options(self) -> Options:
        """Shows the fields that the model takes, and reads those."""
        taken = TARGETS[self._to.value].options
        self._into.visible = "into" in taken and len(self._into.options) > 1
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
        self._download.enabled, self._fault.text, found, fault = False, "", None, ""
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
        with self._notes.clear():
            for warning in found.warnings if found else ():
                text(self._workspace.without_root(warning.message), "warning")
            with box("remarks", "ul"):
                for note in found.notes if found else ():
                    text(note, tag="li")

    def _send(self) -> None:
        if self._found:
            download_archive(f"{self._stem}-{self._to.value}", self._found.files)
