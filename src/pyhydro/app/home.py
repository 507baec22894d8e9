"""The first page: ways to start, and the project manager."""

from __future__ import annotations

import time
from functools import partial
from pathlib import Path

from nicegui import events, ui

from pyhydro.app.cells import new_cells
from pyhydro.app.contents import Item, contents, last_result, result_line
from pyhydro.app.layout import (
    address,
    alert,
    beside,
    box,
    button,
    card,
    dialog,
    frame,
    mark,
    message,
    named,
    reporting,
    text,
)
from pyhydro.app.workspace import Workspace
from pyhydro.common import limits
from pyhydro.errors import InputError
from pyhydro.io.examples import EXAMPLES, STARTS, copy_example
from pyhydro.io.project.kinds import kind_of

_HEADINGS = {"project": "Projects", "campaign": "Campaigns", "table": "Tables of readings"}
_SHOWN = 100


class Home:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._deleted: list[tuple[str, Path]] = []
        self._items: list[tuple[Item, str]] = []

    async def show(self) -> None:
        with frame(self._workspace):
            text("Soil hydraulic properties from your readings", tag="h1")
            with box("starts"):
                self._add_drop()
                self._add_others()
            self._fault = alert()
            with box("heading"):
                self._undo = box("actions").props("role=status")
                self._search = ui.input("Search", on_change=self._draw).props(
                    "outlined dense clearable"
                )
            self._lists = box("stack")
        await self._reload()

    def _add_drop(self) -> None:
        def rejected() -> None:
            self._fault.text = (
                f"Files may have {limits.TABLE_BYTES // limits.MB} MB together, at most."
            )

        with box("drop"):
            upload = ui.upload(
                multiple=True,
                auto_upload=True,
                max_total_size=limits.TABLE_BYTES,
                on_multi_upload=self._receive,
                on_rejected=rejected,
            ).props("flat")
            with box("invitation"):
                ui.icon("upload_file", size="42px")
                text("Drop a file here", tag="h2")
                text(
                    "A field sheet, a station's record, a laboratory table, a DISC.IN, a HYPROP "
                    "export, or a project with its files",
                    "hint",
                )
                with box("actions"):
                    pick = f"() => getElement({upload.id}).$refs.qRef.pickFiles()"
                    button("Choose a file", None, look="unelevated").on("click", js_handler=pick)
                    button(
                        "Paste cells", partial(new_cells, self._workspace, "pasted"), look="outline"
                    )

    def _add_others(self) -> None:
        with card("Or start from nothing"):
            text("Type your readings, and describe the run step by step.", "hint")
            with box("actions"):
                for start, label in (
                    ("disc", "Disc"),
                    ("ring", "Ring"),
                    ("curves", "Laboratory curves"),
                ):
                    button(label, partial(new_cells, self._workspace, start), "add", "outline")
            text("Or from an example", tag="h2")
            choices = {name: EXAMPLES[name][0] for name in STARTS}
            ui.select(
                choices, label="Example", on_change=lambda e: self._open_example(e.value)
            ).props("outlined dense")

    async def _receive(self, event: events.MultiUploadEventArguments) -> None:
        """Several files belong together, and so get a folder."""
        workspace, self._fault.text = self._workspace, ""
        event.sender.run_method("reset")
        try:
            is_hydrus = any(file.name.upper() == "SELECTOR.IN" for file in event.files)
            folder = (
                workspace.unused("hydrus" if is_hydrus else "dropped")
                if is_hydrus or len(event.files) > 1
                else ""
            )
            names = [workspace.add(file.name, await file.read(), folder) for file in event.files]
            first = min(names, key=lambda name: not name.lower().endswith((".toml", ".json")))
            self._open(folder if is_hydrus else first)
        except InputError as error:
            self._fault.text = message(workspace, error)
            await self._reload()

    def _open_example(self, example: str) -> None:
        workspace, (file, typed) = self._workspace, STARTS[example]
        with reporting(workspace), workspace.confined():
            folder = workspace.unused(example)
            copy_example(example, workspace.path(folder))
            name = f"{folder}/{file}".rstrip("/")
            workspace.remember("forms", name, typed)
            if example == "campaign":
                ui.navigate.to(address("campaign", name=name))
            else:
                self._open(name)

    def _open(self, name: str) -> None:
        with self._workspace.confined():
            is_table = kind_of(self._workspace.path(name)) == "table"
        ui.navigate.to(address("table" if is_table else "project", name=name))

    async def _reload(self) -> None:
        def read() -> list[tuple[Item, str]]:
            return [
                (
                    item,
                    result_line(last_result(self._workspace, item.name))
                    if item.kind == "project"
                    else "",
                )
                for item in contents(self._workspace)
            ]

        self._items = await beside(self._workspace, read)
        self._draw()

    def _draw(self) -> None:
        wanted = (self._search.value or "").casefold()
        self._search.set_visibility(len(self._items) > 6)
        with self._undo.clear():
            for name, _ in self._deleted[-1:]:
                text(f"{name} was deleted.", tag="span")
                button("Undo", self._restore, "undo", "outline").props("autofocus")
        with self._lists.clear():
            for kind, heading in _HEADINGS.items():
                own = [
                    p
                    for p in self._items
                    if p[0].kind == kind and wanted in f"{p[0].name} {p[0].title}".casefold()
                ]
                if own or kind == "project":
                    with card(heading), box("items", "ul"):
                        for item, result in own[:_SHOWN]:
                            self._add_item(item, result)
                        if not own:
                            text("There are none here yet.", "hint", "li")
                        if len(own) > _SHOWN:
                            text(f"Search to find the other {len(own) - _SHOWN}.", "hint", "li")

    def _add_item(self, item: Item, result: str) -> None:
        with box("item", "li"):
            with box("what"):
                ui.link(item.name, address(item.kind, name=item.name))
                text(" · ".join(filter(None, [item.experiment, item.title])), "hint")
            with box("result"):
                text(result)
                text(time.strftime("%Y-%m-%d %H:%M", time.localtime(item.changed)), "hint")
            with box("actions"):
                for verb, icon, action in (
                    ("Copy", "content_copy", self._copy),
                    ("Rename", "edit", self._rename),
                    ("Delete", "delete_outline", self._delete),
                ):
                    own = button(
                        "", partial(action, item.name), icon, "flat round dense color=grey-8"
                    )
                    named(own.tooltip(verb), f"{verb} {item.name}")

    async def _copy(self, name: str) -> None:
        with reporting(self._workspace):
            self._workspace.copy(name)
        await self._reload()

    async def _delete(self, name: str) -> None:
        with reporting(self._workspace):
            self._deleted.append((name, self._workspace.delete(name)))
        await self._reload()

    async def _restore(self) -> None:
        with reporting(self._workspace):
            self._workspace.restore(*self._deleted.pop())
        await self._reload()

    def _rename(self, name: str) -> None:
        async def rename() -> None:
            try:
                self._workspace.rename(name, field.value)
            except InputError as error:
                mark(field, message(self._workspace, error))
            else:
                asked.close()
                await self._reload()

        with dialog(f"Rename {name}", "narrow") as asked:
            field = ui.input("New name", value=Path(name).stem).props("outlined autofocus")
            field.on("keydown.enter", rename)
            with box("actions"):
                button("Rename", rename, look="unelevated")
                button("Cancel", asked.close)
