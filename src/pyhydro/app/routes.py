"""The addresses of the pages."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from importlib import import_module

from nicegui import ui

from pyhydro.app.campaign import CampaignPage
from pyhydro.app.cells import edit_cells
from pyhydro.app.home import Home
from pyhydro.app.layout import alert, beside, box, button, card, frame, message
from pyhydro.app.new_project import NewProject
from pyhydro.app.new_season import NewSeason
from pyhydro.app.project import ProjectPage
from pyhydro.app.session import Session
from pyhydro.app.workspace import Workspace
from pyhydro.errors import PyhydroError
from pyhydro.io.laboratory.preview import holds_points
from pyhydro.io.project.station_tables import is_station

ICON = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">
<path fill="#00629b" d="M8 1C6 4 3 7 3 10a5 5 0 0 0 10 0C13 7 10 4 8 1z"/></svg>"""
# In seconds. A large file is read before its page is sent.
_PATIENCE = 120.0


def add(workspace: Workspace) -> None:
    async def shown(name: str, show: Callable[[], Awaitable[None]]) -> None:
        async def again() -> None:
            ui.navigate.reload()

        try:
            await show()
        except PyhydroError as error:
            ui.context.client.content.clear()
            with frame(workspace, name), card("This file cannot be opened"):
                alert(message(workspace, error))
                with box("actions"):
                    button("Back to the projects", lambda: ui.navigate.to("/"), look="unelevated")
                    button("Edit its text", lambda: edit_cells(workspace, name, again), "edit")

    @ui.page("/", response_timeout=_PATIENCE)
    async def home() -> None:
        await Home(workspace).show()

    @ui.page("/table", response_timeout=_PATIENCE)
    async def table(name: str = "", kind: str = "") -> None:
        async def show() -> None:
            path = workspace.path(name)
            if not kind and await beside(workspace, lambda: is_station(path)):
                await NewSeason(workspace, name).show()
                return
            of_points = (
                kind == "points" if kind else await beside(workspace, lambda: holds_points(path))
            )
            await NewProject(workspace, name, of_points).show()

        await shown(name, show)

    @ui.page("/project", response_timeout=_PATIENCE)
    async def project(name: str = "") -> None:
        async def show() -> None:
            await ProjectPage(await beside(workspace, lambda: Session(workspace, name))).show()

        await shown(name, show)

    @ui.page("/campaign", response_timeout=_PATIENCE)
    async def campaign(name: str = "") -> None:
        await shown(name, lambda: CampaignPage(workspace, name).show())


def warm_up() -> None:
    """So that the first fit is as quick as the later ones."""
    for module in ("scipy.optimize", "scipy.special", "scipy.linalg"):
        import_module(module)
