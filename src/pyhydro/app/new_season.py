"""From the file of a station to the project of a season."""

from __future__ import annotations

from nicegui import ui

from pyhydro.app import forms
from pyhydro.app.layout import address, alert, beside, box, button, card, frame, message, text
from pyhydro.app.workspace import Workspace
from pyhydro.errors import PyhydroError
from pyhydro.io.project.season import SOIL_FLAGS, SeasonOptions, season_text

_FIELDS = (
    forms.Field("latitude", "Latitude", "For the evaporation; negative in the south.", "°"),
    forms.Field("altitude", "Altitude", "Above the sea.", "m"),
    *(field for field in forms.SOIL if field.name in SOIL_FLAGS),
)


class NewSeason:
    def __init__(self, workspace: Workspace, name: str) -> None:
        self._workspace, self._name, self._path = workspace, name, workspace.path(name)
        self._form = forms.Form(workspace.recall("forms", name), self._refresh)

    async def show(self) -> None:
        with frame(self._workspace, self._name):
            with box("heading"):
                text("A season of sensors", tag="h1")
                link = address("table", name=self._name, kind="sheet")
                button("Read it as a field sheet", lambda: ui.navigate.to(link), "swap_horiz")
            with box("split"):
                with card("The station", "side"):
                    with box("fields"):
                        self._form.add(_FIELDS)
                        self._depths = ui.input("Depths of the sensors, in cm").props(
                            'outlined dense hint="Such as 10 30 60, if the headers do not say."'
                        )
                        self._depths.on("blur", self._refresh)
                    self._fault = alert()
                    with box("actions"):
                        button("Fit", self._create, "play_arrow", "unelevated")
                self._view = box("stack")
        await self._refresh()

    def _text(self) -> tuple[str, list[str]]:
        typed = self._form.options()
        try:
            depths = [float(own) for own in (self._depths.value or "").replace(",", " ").split()]
        except ValueError:
            depths = [0.0]
        soil = {name: typed[name] for name in SOIL_FLAGS if name in typed}
        options = SeasonOptions(typed.get("latitude"), typed.get("altitude"), depths, soil)
        return season_text([self._path], self._path.parent, options)

    def _blame(self, error: PyhydroError) -> None:
        words = message(self._workspace, error).replace("with --sensor-depth ", "")
        self._fault.text = self._form.worded(words)

    async def _refresh(self) -> None:
        self._workspace.remember("forms", self._name, self._form.typed)
        try:
            project, assumed = await beside(self._workspace, self._text)
        except PyhydroError as error:
            self._blame(error)
            return
        self._fault.text = ""
        with self._view.clear(), card("The project"):
            for line in assumed:
                text(self._form.worded(line), "warning")
            text(project, tag="pre")

    async def _create(self) -> None:
        def write() -> str:
            return self._workspace.save_beside(self._path, self._text()[0])

        if self._form.check(_FIELDS):
            try:
                ui.navigate.to(address("project", name=await beside(self._workspace, write)))
            except PyhydroError as error:
                self._blame(error)
