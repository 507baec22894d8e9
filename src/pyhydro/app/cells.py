"""Typing or pasting the cells of a table."""

from __future__ import annotations

from collections.abc import Awaitable, Callable

from nicegui import ui

from pyhydro.app.layout import address, alert, box, button, dialog, message, reporting
from pyhydro.app.workspace import Workspace
from pyhydro.common import limits
from pyhydro.errors import InputError, PyhydroError
from pyhydro.io.files import read_text

_TOO_LONG = f"over {limits.PAGE_LETTERS:,} letters cannot be pasted; add them as a file"
# The browser would otherwise cut the text, and say nothing.
_REFUSE_LONG_TEXT = f"""event => {{
    const box = event.target;
    const replaced = event.clipboardData ? box.selectionEnd - box.selectionStart : 0;
    const added = (event.clipboardData || event.dataTransfer).getData("text").replaceAll("\\r", "");
    if (box.value.length - replaced + added.length > {limits.PAGE_LETTERS}) {{
        event.preventDefault();
        emit();
    }}
}}"""
_STARTS = {
    "pasted": ("Paste cells", "Copy them from a spreadsheet, with their headers.", ""),
    "disc": (
        "A new disc run",
        "Type a row for each reading.",
        "time (min), volume (mL), tension (cm)\n",
    ),
    "ring": (
        "A new ring run",
        "Type a row for each reading.",
        "time (min), cumulative volume (mL)\n",
    ),
    "curves": (
        "New laboratory points",
        "Type a row for each point. K may be left empty.",
        "suction (cm), theta, K (cm/d)\n",
    ),
}


def new_cells(workspace: Workspace, start: str) -> None:
    async def keep(cells: str) -> None:
        name = workspace.add(f"{start}.csv", cells.encode())
        if start == "ring":
            workspace.remember("forms", name, {"apparatus": "ring"})
        ui.navigate.to(address("table", name=name, kind="points" if start == "curves" else ""))

    _dialog(workspace, *_STARTS[start], keep)


def edit_cells(workspace: Workspace, name: str, then: Callable[[], Awaitable[None]]) -> None:
    """Or the lines of any other text file."""

    async def keep(cells: str) -> None:
        workspace.save(name, cells, version)
        await then()

    with reporting(workspace), workspace.confined():
        version, cells = workspace.version(name), read_text(workspace.path(name))
        if len(cells) > limits.PAGE_LETTERS:
            raise InputError(
                f"{name} has over {limits.PAGE_LETTERS:,} letters, the most for this page; use "
                "a text editor"
            )
        _dialog(
            workspace,
            name,
            "The file is changed when you continue. Its former text is kept.",
            cells,
            keep,
        )


def _dialog(
    workspace: Workspace, title: str, help: str, cells: str, keep: Callable[[str], Awaitable[None]]
) -> None:
    async def go_on() -> None:
        try:
            if len(area.value.strip().splitlines()) < 2:
                raise InputError("give a row of headers, and rows of readings below it")
            await keep(area.value)
        except PyhydroError as error:
            fault.text = message(workspace, error)
        else:
            asked.close()

    with dialog(title) as asked:
        asked.props("no-backdrop-dismiss")
        area = ui.textarea("Cells", value=cells).classes("typed")
        area.props("outlined autofocus stack-label rows=14 spellcheck=false")
        area.props.update({"hint": help, "maxlength": limits.PAGE_LETTERS})
        fault: ui.label = alert()
        for event in ("paste", "drop"):
            area.on(event, lambda: fault.set_text(_TOO_LONG), js_handler=_REFUSE_LONG_TEXT)
        with box("actions"):
            button("Continue", go_on, look="unelevated")
            button("Cancel", asked.close)
