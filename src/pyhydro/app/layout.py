"""What all pages share: the frame, messages, and work that runs beside the page."""

from __future__ import annotations

import asyncio
import io
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.resources import files
from typing import Any, TypeVar
from urllib.parse import urlencode

from nicegui import ui

from pyhydro._version import VERSION
from pyhydro.app.workspace import Workspace
from pyhydro.common.jobs import Job
from pyhydro.errors import PyhydroError
from pyhydro.report.text import Table

_Out = TypeVar("_Out")


def box(classes: str = "", tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


def text(words: str, classes: str = "", tag: str = "p") -> ui.label:
    """Whatever it holds stays text."""
    label = ui.label(words).classes(classes)
    label.tag = tag
    return label


def button(
    label: str, action: Callable[..., Any] | None, icon: str | None = None, look: str = "flat"
) -> ui.button:
    return ui.button(label, on_click=action, icon=icon).props(f"no-caps {look}")


def named(element: Any, label: str) -> Any:
    """For those who cannot see it. The label may be a user's text, so it is not parsed."""
    element.props["aria-label"] = label
    return element


def address(page: str, **query: str) -> str:
    return f"/{page}?{urlencode(query)}"


@contextmanager
def frame(workspace: Workspace, *trail: str) -> Iterator[None]:
    ui.colors(primary="#00629b", negative="#b3261e", positive="#1b7f4d")
    ui.add_css(files("pyhydro.app").joinpath("page.css").read_text(encoding="utf-8"))
    with box("bar", "header"), box("trail", "nav"):
        ui.link("pyhydro", "/").classes("brand")
        ui.link(workspace.root.name or "Projects", "/")
        for part in trail:
            text(part, "here", "span")
        text(f"version {VERSION}", "version", "span")
    with box("page", "main"):
        yield


@contextmanager
def card(heading: str = "", classes: str = "") -> Iterator[None]:
    with box(f"card {classes}", "section"):
        if heading:
            text(heading, tag="h2")
        yield


@contextmanager
def dialog(heading: str, classes: str = "") -> Iterator[ui.dialog]:
    """It is open, and belongs to the page, so that it outlives the part that has opened it."""
    with (
        ui.context.client.content,
        ui.dialog(value=True) as own,
        ui.card().classes(f"dialog {classes}"),
    ):
        text(heading, tag="h2")
        yield own


def tabs(labels: Mapping[str, str]) -> ui.tabs:
    """By their names. The first is chosen."""
    with ui.tabs().props("no-caps dense align=left outside-arrows active-color=primary") as own:
        for name, label in labels.items():
            ui.tab(name, label)
    own.value = next(iter(labels))
    return own


def mark(field: ui.element, fault: str) -> None:
    """An empty fault takes the mark away."""
    field.props.update({"error": bool(fault), "error-message": fault})


def alert(words: str = "", classes: str = "fault") -> ui.label:
    """It takes no room while it is empty."""
    return text(words, classes).props("role=alert")


def message(workspace: Workspace, error: Exception) -> str:
    words = workspace.without_root(str(error)).removeprefix("the project: ")
    return (
        words if isinstance(error, PyhydroError) else f"unexpected {type(error).__name__}: {words}"
    )


@contextmanager
def reporting(workspace: Workspace) -> Iterator[None]:
    try:
        yield
    except PyhydroError as error:
        ui.notify(
            message(workspace, error),
            type="negative",
            multi_line=True,
            close_button=True,
            timeout=0,
        )


def started(workspace: Workspace, work: Callable[[], _Out]) -> Job[_Out]:
    with workspace.confined():
        return Job(work)


async def finished(job: Job[_Out]) -> _Out:
    return await asyncio.wrap_future(job.future)


async def beside(workspace: Workspace, work: Callable[[], _Out]) -> _Out:
    return await finished(started(workspace, work))


def plain_table(table: Table, headings: Sequence[str] = ()) -> None:
    """`headings` stand in a row above the header."""
    with box("scroll").props("tabindex=0"), box("plain", "table"):
        with box(tag="thead"):
            for classes, cells in (("role", headings), ("", table.header)):
                with box(classes, "tr"):
                    _cells(cells, table.text_columns, "th")
        with box(tag="tbody"):
            for row in table.rows:
                with box(tag="tr"):
                    _cells(row, table.text_columns, "td")
    if table.note:
        text(table.note, "hint")


def _cells(cells: Sequence[str], text_columns: int, tag: str) -> None:
    for index, cell in enumerate(cells):
        text(cell, "words" * (index < text_columns), tag)


def download_archive(stem: str, contents: Mapping[str, str | bytes | None]) -> None:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, own in contents.items():
            if own is not None:
                archive.writestr(name, own)
    ui.download.content(data.getvalue(), f"{stem}.zip", "application/zip")


def code(words: str) -> None:
    with box("code"):
        text(words, tag="pre").props("tabindex=0")
        named(
            button("", lambda: ui.clipboard.write(words), "content_copy", "flat round dense"),
            "Copy",
        )
